// The requirements: a slider and a box for each limit.

import { amountInput } from "../amount.js";
import { button, fill, h } from "../dom.js";
import { amend, store } from "../store.js";
import { limitName, limitScale, limitSubject } from "../words.js";

const keyOf = ({ metric, statistic, end }) => JSON.stringify([metric, statistic, end]);

/** The file's limits as the question moves them, and then those that it adds. */
export function currentLimits() {
  const all = [...store.problem.requirements, ...(store.question.requirements ?? [])];
  return [...new Map(all.map((limit) => [keyOf(limit), limit])).values()];
}

/** A value of null goes back to what the file says. */
export function setLimit(limit) {
  const isSame = (other) => keyOf(other) === keyOf(limit);
  const others = (store.question.requirements ?? []).filter((other) => !isSame(other));
  const own = store.problem.requirements.find(isSame);
  const limits = limit.value === null || limit.value === own?.value ? others : [...others, limit];
  amend({ requirements: limits.sort((a, b) => (keyOf(a) < keyOf(b) ? -1 : 1)) });
}

export function requirementsControl(problem) {
  const list = h("div.requirements");
  const element = h("section", h("h3", "Requirements"), list);
  let rows = new Map();

  function update() {
    const limits = currentLimits();
    const keys = limits.map(keyOf);
    if (keys.join() !== [...rows.keys()].join()) {
      rows = new Map(keys.map((key, n) => [key, rows.get(key) ?? limitRow(limits[n], problem)]));
      fill(
        list,
        [...rows.values()].map((row) => row.element),
      );
    }
    for (const limit of limits) rows.get(keyOf(limit)).show(limit.value);
    element.hidden = limits.length === 0;
  }
  return { element, update };
}

function limitRow(limit, problem) {
  const own = problem.requirements.find((each) => keyOf(each) === keyOf(limit));
  const { factor, unit } = limitScale(limit, problem);
  const name = limitName(limit, problem);
  const move = (value) => setLimit({ ...limit, value });
  const rounded = (value, digits) => Number(value.toPrecision(digits));
  // A chance slides from 0 to 100%, and anything else by half of its first value each way.
  const middle = factor === 1 ? (own ?? limit).value : 0.5;
  const step = factor === 1 ? Math.abs(middle) / 100 : 0.01;

  const slider = h("input", {
    type: "range",
    min: -50,
    max: 50,
    "aria-label": `Slide ${name}`,
    hidden: !step,
  });
  slider.oninput = () =>
    move(slider.value === "0" ? middle : rounded(middle + step * slider.value, 4));
  const box = amountInput(name, (value) => move(rounded(value / factor, 15)), { least: -Infinity });
  const undo = button(own ? "Undo" : "Remove", () => move(null), "link", {
    "aria-label": `${own ? "Undo" : "Remove"} ${name}`,
  });
  const element = h(
    "div.requirement",
    h("p", h("span", limitSubject(limit, problem)), undo),
    h(
      "label",
      h("span", limit.end.replace("_", " ")),
      box.input,
      unit && h("span", { title: unit }, unit),
    ),
    slider,
  );

  function show(value) {
    box.show(rounded(factor * value, 15));
    slider.value = step && Math.round((value - middle) / step);
    slider.setAttribute("aria-valuetext", `${box.input.value} ${unit}`);
    undo.hidden = value === own?.value;
  }
  return { element, show };
}
