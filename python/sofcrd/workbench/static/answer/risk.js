// The attitude to risk, which is the objective.

import { amountInput } from "../amount.js";
import { h } from "../dom.js";
import { amend, store } from "../store.js";
import { ATTITUDES, capital, measureName } from "../words.js";

export function riskControl(problem) {
  const choices = new Map([...ATTITUDES, ["chance", ["Target", "best chance to hit it"]]]);
  const kindOf = (objective) => (objective.startsWith("chance") ? "chance" : objective);
  if (!choices.has(kindOf(problem.objective))) {
    choices.set(problem.objective, ["The file's", measureName(problem.objective, problem)]);
  }
  const choose = (objective) =>
    amend({ objective: objective === problem.objective ? null : objective });
  const aim = (amount) => choose(`chance(target=${amount})`);
  const target = amountInput("Target value", aim, { least: -Infinity });
  const targetRow = h(
    "label.target",
    h("span", problem.sense === "minimize" ? "At most" : "At least"),
    target.input,
    problem.unit && h("span", problem.unit),
  );
  let lastTarget = null;
  let median = 0;

  const radios = [...choices].map(([value]) =>
    h("input", {
      type: "radio",
      name: "risk",
      value,
      onchange: () =>
        value === "chance" ? aim(lastTarget ?? Number(median.toPrecision(3))) : choose(value),
    }),
  );
  const element = h(
    "section",
    { role: "radiogroup", "aria-label": "Attitude to risk" },
    h("h3", "Attitude to risk"),
    [...choices].map(([value, [name, meaning]], index) => [
      h(
        "label.choice",
        { title: value === "chance" ? null : capital(measureName(value, problem)) },
        radios[index],
        h("strong", name),
        h("span.muted", meaning),
      ),
      value === "chance" && targetRow,
    ]),
  );

  function update(answer) {
    const objective = store.question.objective ?? problem.objective;
    median = answer.latest("portfolio")?.estimate.percentiles[50] ?? median;
    for (const radio of radios) radio.checked = radio.value === kindOf(objective);
    targetRow.hidden = kindOf(objective) !== "chance";
    if (!targetRow.hidden) target.show((lastTarget = Number(/[(=]([^=]*)\)/.exec(objective)?.[1])));
  }
  return { element, update };
}
