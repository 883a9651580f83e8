// The three headlines: what to fund, what to expect, and how sure that is.

import { fill, h, spinner } from "../dom.js";
import { byLimit, count, money, scaleOf } from "../format.js";
import { store } from "../store.js";
import { capital, measureName } from "../words.js";

export function summaryPanel(problem) {
  const [funding, value, status] = ["funding", "value", "status"].map((id) =>
    h("div.card.headline", { id }),
  );
  const costs = new Map(problem.projects.map(({ name, cost }) => [name, cost]));
  let shown = null;
  let shownStatus = null;

  function update(answer) {
    const portfolio = answer.latest("portfolio");
    for (const card of [funding, value]) card.classList.toggle("stale", !answer.has("portfolio"));
    if (portfolio !== shown) {
      shown = portfolio;
      fill(funding, h("h2", "Fund"), portfolio && fundingOf(portfolio, problem, costs));
      fill(value, portfolio ? valueOf(portfolio.estimate, problem) : h("h2", "Expect"));
    }
    const words = statusOf(answer);
    if (shownStatus !== (shownStatus = words.join())) {
      const [title, text, isBusy] = words;
      fill(
        status,
        h("h2", "Is it the best?"),
        h("p.big", isBusy && spinner(), title),
        h("p", { title: text }, text),
      );
    }
  }
  status.setAttribute("role", "status");
  return { element: h("div.summary", funding, value, status), update };
}

function fundingOf(portfolio, problem, costs) {
  const limits = byLimit(portfolio.budget ?? store.question.budget ?? problem.budget);
  const spending = limits
    .map(([limit, most]) => {
      const spent = portfolio.funded.reduce(
        (sum, name) => sum + (limit ? (costs.get(name)[limit] ?? 0) : costs.get(name)),
        0,
      );
      return `${money(spent)} of ${money(most)}${limit && ` (${limit})`}`;
    })
    .join(", ");
  const chance = portfolio.estimate.within_budget;
  const risk =
    chance == null
      ? ""
      : ` on average; ${money(Math.floor(1000 * chance) / 10)}% chance of keeping within it`;
  return [
    h(
      "p.big",
      money(portfolio.funded.length),
      h("small", ` of ${count(problem.projects.length, "project")}`),
    ),
    h("p", { title: spending + risk }, `Spends ${spending}${risk}`),
  ];
}

function valueOf(estimate, problem) {
  const { objective, percentiles } = estimate;
  const scale = scaleOf(objective.name, problem.unit);
  const plain = scaleOf("mean", problem.unit);
  const direction = problem.sense === "minimize" && scale.factor === 1 ? "lower" : "higher";
  const text = [
    objective.name === "mean"
      ? `${plain.bare(estimate.baseline)} if nothing is funded`
      : `Average ${plain.bare(estimate.mean)}`,
    percentiles[10] < percentiles[90] &&
      `80% of outcomes: ${plain.span([percentiles[10], percentiles[90]])}`,
  ]
    .filter(Boolean)
    .join(" · ");
  const error = objective.stderr ? `95% interval ${scale.span(objective.interval)}` : null;
  return [
    h(
      "h2",
      capital(measureName(objective.name, problem)),
      h("span.aside", ` · ${direction} is better`),
    ),
    h(
      "p.big",
      { title: error },
      h("span.number", scale.bare(objective.value)),
      h("small", scale.unit && scale.factor === 1 ? ` ${scale.unit}` : scale.unit),
    ),
    h("p", text),
  ];
}

/** A title, a sentence, and whether work goes on. */
function statusOf(answer) {
  const result = answer.fresh("answer");
  if (!result) {
    if (answer.has("error"))
      return [
        "No answer",
        answer.latest("portfolio") ? "The figures on show are from before." : "",
        false,
      ];
    if (answer.has("preview"))
      return ["Best so far", "The search goes on, so this may change.", true];
    return ["Searching", "No answer to this question yet.", true];
  }
  if (result.status === "optimal") {
    return ["Yes, proven", "No portfolio that keeps the rules is better.", false];
  }
  const certificate = answer.fresh("certificate");
  if (certificate?.gap != null) {
    const gap = `${money(Math.ceil(1000 * certificate.gap) / 10 || 0.1)}%`;
    const confidence = `${money(100 * certificate.confidence)}% confidence`;
    return [`Within ${gap}`, `With ${confidence}, no portfolio beats its average by more.`, false];
  }
  const found =
    result.status === "sample_optimal"
      ? "It beat all others on a sample of outcomes"
      : "The search found nothing better";
  const isChecking =
    !certificate && !answer.has("done") && result.estimate.objective.name === "mean";
  return [
    "Best found",
    found + (isChecking ? ". Working out a bound." : ", which is no proof."),
    isChecking,
  ];
}
