// How an answer stands to its requirements.

import { h } from "./dom.js";
import { capital, limitScale, statisticName } from "./words.js";

const STANDINGS = {
  met: ["met", "✓ Met"],
  missed: ["missed", "✕ Missed"],
  "too close to call": ["close", "? Too close to call"],
};

/** How an answer stands to one requirement. */
export function verdictOf(verdict, problem) {
  const [kind, label] = STANDINGS[verdict.status];
  const scale = limitScale(verdict, problem);
  const end = /at (most|least)(?= \S+$)/.exec(verdict.requirement)[0];
  const written = (value, digits) => scale.bare(value, digits) + (scale.factor === 1 ? "" : "%");
  const limit = `${end} ${written(verdict.limit, 8)}`;
  const isAverage = verdict.statistic === "mean" && verdict.metric !== "objective";
  return h(
    `p.standing.${kind}`,
    {
      title: `${capital(verdict.requirement)}.${verdict.stderr ? ` 95% interval ${scale.span(verdict.interval)}.` : ""}`,
    },
    h("strong", label),
    isAverage
      ? `: ${limit}`
      : `: ${statisticName(verdict, problem)} ${limit} (it is ${written(verdict.value)})`,
  );
}

export const misses = ({ estimate }) =>
  (estimate.requirements ?? []).some(({ status }) => status === "missed");

/** Why a difference is no reason to choose, if a side of it misses a requirement. */
export function caveatOf({ misses: [own, other] }, reference) {
  const text = own && other ? "Both miss" : own ? "This misses" : other && `${reference} misses`;
  return text && h("p.standing.missed", h("strong", `${text} a requirement`));
}
