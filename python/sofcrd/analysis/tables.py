"""A frontier and an explanation as rows of plain values, for spreadsheets and DataFrames."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..export.tables import Row, Tables, by_limit, estimate_row, listed

if TYPE_CHECKING:
    from ..results import Result
    from .findings import Alternative, Difference, Explanation, Frontier


def frontier_tables(frontier: Frontier) -> Tables:
    def row(point: Result) -> Row:
        money = by_limit("budget", point.budget) | by_limit("spent", point.spent)
        return money | {"funded": listed(point.funded)} | estimate_row(point.estimate)

    returns = [*frontier.returns, None]
    portfolios = [set(point.funded) for point in frontier.points]
    groups = {"always": frontier.always, "sometimes": frontier.sometimes, "never": frontier.never}
    tables: Tables = {
        "budgets": [
            row(point) | {"next_unit_gains": gain}
            for point, gain in zip(frontier.points, returns, strict=True)
        ],
        "projects": [
            {"project": name, "funded": group}
            | {f"at_{number}": name in funded for number, funded in enumerate(portfolios, 1)}
            for group, names in groups.items()
            for name in names
        ],
        "target": [],
    }
    if frontier.target is not None:
        reached = row(frontier.cheapest) if frontier.cheapest else {}
        tables["target"] = [{"target": frontier.target, "reached": bool(reached), **reached}]
    return tables


def explanation_tables(explanation: Explanation) -> Tables:
    named = {"plan": explanation.plan, "ranking": explanation.ranking}
    named |= {f"runner-up {n}": other for n, other in enumerate(explanation.runners_up, 1)}
    return {
        "decisions": [
            {"project": name, "funded": decision.funded}
            | by_limit("cost", decision.cost)
            | _difference("alone", decision.alone)
            | _difference("contribution", decision.contribution)
            | _alternative("reversal_", decision.reversal)
            for name, decision in explanation.decisions.items()
        ],
        "portfolios": [
            {"portfolio": label, **by_limit("spent", other.spent), **_alternative("", other)}
            | {"broken_rules": "; ".join(other.broken_rules)}
            for label, other in named.items()
            if other
        ],
        "interactions": [
            {"project": each.projects[0], "other": each.projects[1], "kind": each.kind}
            | _difference("synergy", each.synergy)
            for each in explanation.interactions
        ],
        "designs": [
            {"component": component, "technology": technology, "share": share}
            for component, shares in explanation.designs.items()
            for technology, share in shares.items()
        ],
        "drivers": [
            {"uncertainty": label, "share": share} for label, share in explanation.drivers.items()
        ],
    }


def _difference(name: str, difference: Difference | None) -> Row:
    values = (difference.value, *difference.interval) if difference else (None, None, None)
    return dict(zip([name, f"{name}_low", f"{name}_high"], values, strict=True))


def _alternative(prefix: str, other: Alternative | None) -> Row:
    return _difference(f"{prefix}loss", other.loss if other else None) | {
        f"{prefix}adds": listed(other.added) if other else None,
        f"{prefix}drops": listed(other.dropped) if other else None,
    }
