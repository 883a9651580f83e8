// The budget: one slider for all limits together, and a box for each.

import { amountInput } from "../amount.js";
import { h } from "../dom.js";
import { amounts, byLimit, percentChange, total } from "../format.js";
import { amend, store } from "../store.js";
import { isSameQuestion } from "../words.js";

export function setBudget(budget) {
  amend({ budget: isSameQuestion(budget, store.problem.budget) ? null : budget });
}

export function budgetControl(problem) {
  const current = () => store.question.budget ?? problem.budget;
  const asBudget = (pairs) =>
    typeof problem.budget === "number" ? pairs[0][1] : Object.fromEntries(pairs);
  const limits = byLimit(problem.budget);
  // A budget of nothing cannot be scaled, so its slider runs up to the cost of everything.
  const halfOfAll = (limit) =>
    problem.projects.reduce((sum, { cost }) => sum + (limit ? (cost[limit] ?? 0) : cost), 0) / 2;
  const middle = total(problem.budget)
    ? limits
    : limits.map(([limit]) => [limit, halfOfAll(limit)]);

  const slider = h("input", { type: "range", min: 0, max: 200, "aria-label": "Slide the budget" });
  slider.oninput = () =>
    setBudget(
      asBudget(
        middle.map(([limit, amount]) => [
          limit,
          slider.value === "100" ? amount : Number(((amount * slider.value) / 100).toPrecision(12)),
        ]),
      ),
    );
  const boxes = limits.map(([limit]) => ({
    limit,
    ...amountInput(`${limit} budget`.trim(), (amount) =>
      setBudget(limit ? { ...problem.budget, ...store.question.budget, [limit]: amount } : amount),
    ),
  }));
  const shift = h("span.shift");
  const element = h(
    "section",
    h("h3", "Budget", shift),
    slider,
    total(problem.budget) > 0 &&
      h(
        "div.ticks",
        { "aria-hidden": true },
        h("span", "0"),
        h("span", "base"),
        h("span", "double"),
      ),
    h(
      "div.limits",
      boxes.map(({ limit, input }) => h("label", limit && h("span", limit), input)),
    ),
  );

  function update() {
    const budget = current();
    const share = total(budget) / total(asBudget(middle));
    slider.value = Math.round(100 * share);
    slider.setAttribute("aria-valuetext", amounts(budget));
    shift.textContent =
      store.question.budget != null && total(problem.budget) ? percentChange(share - 1) : "";
    for (const { limit, show } of boxes) show(limit ? budget[limit] : total(budget));
  }
  return { element, update };
}
