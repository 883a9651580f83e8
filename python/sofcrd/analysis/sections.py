"""A frontier and an explanation in words and tables, for a terminal, a notebook and the report."""

from __future__ import annotations

import html
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from .. import display
from ..display import Scale
from ..problem import money

if TYPE_CHECKING:
    from .findings import Alternative, Difference, Explanation, Frontier

_NAMES_SHOWN = 8
_DRIVERS_SHOWN = 10
_ROWS_PRINTED = 30


class Section(NamedTuple):
    title: str
    text: str
    # The first row is the header.
    cells: Sequence[Sequence[str]] = ()


class Sectioned:
    name: str

    def _sections(self) -> dict[str, Section]:
        raise NotImplementedError

    def __repr__(self) -> str:
        parts = [display.printable(self.name)] if self.name else []
        for title, text, cells in self._sections().values():
            lines = [display.wrapped(f"{title}. {text}")]
            if cells:
                lines.append(display.as_columns(cells[: _ROWS_PRINTED + 1]))
            if (hidden := len(cells) - _ROWS_PRINTED - 1) > 0:
                lines.append(f"and {hidden:,} more, which a saved file holds")
            parts.append("\n".join(lines))
        return "\n\n".join(parts)

    def _repr_html_(self) -> str:
        return "".join(
            display.html_table(
                ("".join(f"<td>{html.escape(cell)}</td>" for cell in row) for row in cells),
                f"{title}. {text}",
            )
            for title, text, cells in self._sections().values()
        )


def frontier_sections(frontier: Frontier) -> dict[str, Section]:
    first = frontier.points[0].estimate
    scale = Scale.of(first.objective.name, first.unit)
    error = max(point.estimate.objective.stderr for point in frontier.points)
    top = money.by_budget(frontier.points[-1].budget)[frontier.limit]
    # A round amount, so that a budget in millions does not show gains in millionths.
    lot = 10 ** max(len(str(int(top))) - 2, 0)
    least = max(frontier.returns, default=0) * lot / 100
    header = scale.titled(first.objective.name), f"next {lot:,} gains"
    cells = [["budget", "spent", *header, "change"]]
    before: set[str] = set()
    for point, gain in zip(frontier.points, [*frontier.returns, None], strict=True):
        change = _change(
            [n for n in point.funded if n not in before], sorted(before - {*point.funded})
        )
        value = scale.number(point.estimate.objective.value, error)
        buys = "" if gain is None else scale.number(gain * lot, least)
        cells.append([amounts(point.budget), amounts(point.spent), value, buys, change])
        before = set(point.funded)
    text = f"The best portfolio found at each budget, and what a further {lot:,} "
    text += f"of {frontier.limit or 'budget'} gains on the way to the next."
    sections = {"frontier": Section("Budgets", text, cells)}

    groups = {"always": frontier.always, "sometimes": frontier.sometimes, "never": frontier.never}
    sections["membership"] = Section(
        "Projects",
        "Which are funded, across these budgets.",
        [
            ["funded", "projects"],
            *([key, _some(names, 40) or "none"] for key, names in groups.items()),
        ],
    )
    if frontier.target is not None:
        goal = f"{first.objective.name} of {scale.factor * frontier.target:,.10g}{scale.suffix}"
        text = f"No budget was found that reaches a {goal}."
        if cheapest := frontier.cheapest:
            text = f"The least budget found to reach a {goal} is {amounts(cheapest.budget)}. "
            text += f"It funds {_some(cheapest.funded, 40) or 'nothing'}."
        sections["target"] = Section("Target", text)
    return sections | _warnings(frontier.warnings)


def explanation_sections(explanation: Explanation) -> dict[str, Section]:
    scale = Scale.of(explanation.objective, explanation.unit)
    measure = f"the {explanation.objective}" + (
        f", in {scale.of_differences}" if scale.of_differences else ""
    )

    def figure(difference: Difference | None) -> str:
        if difference is None:
            return ""
        reach = difference.interval[1] - difference.value
        value = scale.number(difference.value, reach or abs(difference.value) / 1000)
        return f"{value} ± {scale.number(reach, reach)}" if reach else value

    def turned(other: Alternative | None, name: str = "") -> list[str]:
        if other is None:
            return ["not possible", ""]
        added, dropped = ([n for n in names if n != name] for names in (other.added, other.dropped))
        return [figure(other.loss), _change(added, dropped)]

    def loss(other: Alternative | None) -> float:
        return other.loss.value if other else float("inf")

    decisions = sorted(explanation.decisions.items(), key=lambda item: loss(item[1].reversal))
    funded = [
        [name, amounts(d.cost), figure(d.contribution), *turned(d.reversal, name)]
        for name, d in reversed(decisions)
        if d.funded
    ]
    unfunded = [
        [name, amounts(d.cost), figure(d.alone), *turned(d.reversal, name)]
        for name, d in decisions
        if not d.funded
    ]
    named = {"your plan": explanation.plan, "ranking by gain per cost": explanation.ranking}
    named |= {f"runner-up {n}": other for n, other in enumerate(explanation.runners_up, 1)}
    others = [[label, amounts(o.spent), *turned(o)] for label, o in named.items() if o]
    broken = explanation.plan.broken_rules if explanation.plan else ()
    pairs = [
        [" and ".join(each.projects), each.kind, figure(each.synergy)]
        for each in explanation.interactions
    ]
    built = [
        [component, _some([f"{name} {display.share(s)}" for name, s in shares.items()])]
        for component, shares in explanation.designs.items()
    ]
    drivers = [[label, display.share(share)] for label, share in explanation.drivers.items()]

    def section(
        title: str, text: str, header: list[str], rows: list[list[str]], empty: str
    ) -> Section:
        return Section(title, text, [header, *rows]) if rows else Section(title, empty)

    return {
        "funded": section(
            "Funded projects",
            f"What dropping each would lose in {measure}, with 95% intervals: first with nothing in "
            "its place, then with its money spent as well as could be found.",
            ["project", "cost", "loss if dropped", "loss if replaced", "by"],
            funded,
            "There are none.",
        ),
        "unfunded": section(
            "Other projects",
            "What each would gain if it alone were funded, and what forcing it into the portfolio "
            "would lose. The closest calls come first.",
            ["project", "cost", "gain alone", "loss if forced in", "other changes"],
            unfunded,
            "There are none.",
        ),
        "others": section(
            "Other portfolios",
            "How much worse each is. A negative loss means that it is better."
            + "".join(f" Your plan breaks a rule: {rule}." for rule in broken),
            ["portfolio", "spent", "loss", "change"],
            others,
            "",
        ),
        "interactions": section(
            "Pairs",
            "Complements gain more together than apart, and substitutes less.",
            ["projects", "are", "extra gain together"],
            pairs,
            "No two projects were found to strengthen or weaken each other.",
        ),
        "designs": Section(
            "What gets built",
            "The share of outcomes in which the best design uses each technology.",
            [["component", "technologies"], *built],
        ),
        "drivers": section(
            "What drives the spread",
            "The share of the variance that each uncertainty explains by itself.",
            ["uncertainty", "share"],
            drivers[:_DRIVERS_SHOWN],
            "No uncertainty stands out.",
        ),
    } | _warnings(explanation.warnings)


def amounts(amount: money.Money) -> str:
    parts = money.by_budget(amount).items()
    return "; ".join(f"{name}{': ' if name else ''}{money.written(a)}" for name, a in parts)


def _change(added: Sequence[str], dropped: Sequence[str]) -> str:
    parts = [
        f"{verb} {_some(names)}" for verb, names in [("add", added), ("drop", dropped)] if names
    ]
    return "; ".join(parts) or "none"


def _some(names: Sequence[str], most: int = _NAMES_SHOWN) -> str:
    more = f" and {len(names) - most + 1:,} more" if len(names) > most else ""
    return ", ".join(names[: most - 1] if more else names) + more


def _warnings(warnings: Sequence[str]) -> dict[str, Section]:
    return {"warnings": Section("Warning", " ".join(warnings))} if warnings else {}
