// What only some answers have: metrics, verdicts, amounts, and the worth of waiting or knowing.

import { fill, h } from "../dom.js";
import { figure, money, scaleOf } from "../format.js";
import { verdictOf } from "../verdicts.js";
import { capital, measureName, metricUnit, worthOfWaiting } from "../words.js";

export function factsPanel(problem) {
  const element = h("div.facts", { id: "facts" });
  let shown = [];

  function update(answer) {
    const portfolio = answer.latest("portfolio");
    element.classList.toggle("stale", !answer.has("portfolio"));
    const base = answer.fresh("change")?.metrics;
    if (portfolio === shown[0] && base === shown[1]) return;
    shown = [portfolio, base];
    fill(
      element,
      portfolio && [metrics, amounts, waiting, knowing].map((of) => of(portfolio, problem, base)),
    );
  }
  return { element, update };
}

const fact = (name, title, ...children) =>
  h("div.card.fact", { "data-fact": name }, h("h2", { title }, title), children);

function metrics({ estimate }, problem, base = {}) {
  const verdicts = (name) => (estimate.requirements ?? []).filter(({ metric }) => metric === name);
  const all = Object.entries(estimate.metrics ?? {});
  if (verdicts("objective").length) all.push(["objective", estimate]);
  // There may not be room for all, so what is missed comes first.
  const isMissed = ([name]) => verdicts(name).some(({ status }) => status === "missed");
  return all
    .sort((a, b) => isMissed(b) - isMissed(a))
    .map(([name, { mean }]) =>
      fact(
        name,
        name === "objective" ? "Required of the outcome" : `Average ${name}`,
        name !== "objective" &&
          h("p.number", scaleOf("mean", metricUnit(name, problem)).value(mean)),
        Object.hasOwn(base, name) &&
          base[name] !== mean &&
          h("p.muted", `base case ${figure(base[name])}`),
        h(
          "div.verdicts",
          verdicts(name).map((verdict) => verdictOf(verdict, problem)),
        ),
      ),
    );
}

const amounts = (portfolio) =>
  Object.entries(portfolio.amounts ?? {}).map(([scale, amount]) =>
    fact(scale, `Amount for ${scale}`, h("p.number", money(amount))),
  );

function waiting(portfolio, problem) {
  const { waiting: found, estimate } = portfolio;
  if (!found) return null;
  const scale = scaleOf(estimate.objective.name, problem.unit);
  return fact(
    "waiting",
    "Waiting for the results is worth",
    h("p.number", worthOfWaiting(portfolio, problem)),
    h("p.muted", `Fixing both rounds today gives ${scale.value(found.value)}`),
  );
}

function knowing({ cost_of_not_knowing: cost, if_budget_known: known, estimate }, problem) {
  if (!cost || known == null) return null;
  const scale = scaleOf(estimate.objective.name, problem.unit);
  const isClear = cost.interval[0] > 0;
  const measure = measureName(estimate.objective.name, problem);
  return fact(
    "knowing",
    "Not knowing the budget costs",
    h("p.number", isClear ? scale.size(cost.value) : "nothing clear"),
    isClear && h("p.muted", `${capital(measure)} if it were known first: ${scale.value(known)}`),
  );
}
