// What the second round is likely to fund, and how the first round's results move that.

import { fill, h, select } from "../dom.js";
import { amounts, chance } from "../format.js";

export function secondRoundPanel({ second_round: round }) {
  const [given, body, note] = [h("label.given"), h("div.scroller"), h("p.footnote")];
  const element = h(
    "section.card.project-list",
    { id: "second-round" },
    h("div.bar", h("h2", "Likely to be funded next")),
    given,
    body,
    note,
  );
  let outlook;
  let result = null;

  function render() {
    const results = Object.keys(outlook.after);
    if (!results.includes(result)) result = results[0];
    const choose = (chosen) => {
      result = chosen;
      render();
    };
    fill(
      given,
      result && [
        "If",
        select(
          results.map((each) => [each, each]),
          result,
          choose,
          { "data-focus": "given" },
        ),
      ],
    );
    const cell = (share) => {
      const bar = h("span.meter");
      bar.style.width = `${100 * share}%`;
      return h("td.share", chance(share), h("span.track", bar));
    };
    const rows = Object.entries(outlook.chances).map(([name, share]) =>
      h(
        "tr",
        { "data-later": name },
        h("th.project", { scope: "row" }, h("span", { title: name }, name)),
        cell(share),
        result && cell(outlook.after[result][name]),
      ),
    );
    const heading = (kind, text) => h(`th.${kind}`, { scope: "col" }, text);
    fill(
      body,
      rows.length
        ? h(
            "table.projects",
            h(
              "thead",
              h(
                "tr",
                heading("project", "Project"),
                heading("share", "Overall"),
                result && heading("share", "If so"),
              ),
            ),
            h("tbody", rows),
          )
        : h("p.more.muted", "Nothing, whatever the results."),
    );
    const budget = amounts(round.budget) + (round.carry_over ? " and what the first leaves" : "");
    note.textContent = `The second round has ${budget}. On average it spends ${amounts(outlook.spent)}.`;
  }

  function update(answer) {
    const latest = answer.latest("portfolio")?.estimate.second_round;
    body.classList.toggle("stale", !answer.has("portfolio"));
    if (latest === outlook) return;
    outlook = latest;
    render();
  }
  return { element, update };
}
