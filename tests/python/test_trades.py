"""Tables from many trades are read as their authors mean them, or the reader says why not."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

import sofcrd
from trade_tables import TABLES


def is_as_meant(problem, meant):
    names, costs, worths = [*problem.projects], [], []
    for project in problem.projects.values():
        cost, value = project.cost, project.add["total"]["value"]
        costs += [cost.get(n, 0) for n in meant.budget] if isinstance(cost, Mapping) else [cost]
        worths.append(project.success * (value.mean() if hasattr(value, "mean") else value))
    flat = [part for cost in meant.costs for part in (cost if type(cost) is tuple else [cost])]
    if costs != pytest.approx(flat) or worths != pytest.approx(meant.worths):
        return False

    def named(places):
        if isinstance(places, dict):
            return {names[place]: named(others) for place, others in places.items()}
        return names[places] if isinstance(places, int) else [*map(named, places)]

    rules = sofcrd.Rules(**{kind: named(places) for kind, places in meant.rules.items()})
    return problem.rules == rules and meant.first in ("", names[0])


def outcome(meant, folder):
    """One of: right, right with a notice, doubted, refused, misread. And what was said."""
    try:
        problem = sofcrd.load(meant.write(folder), budget=meant.budget)
    except sofcrd.ProblemError as error:
        return "refused", str(error)
    said = " | ".join(problem.notices)
    if is_as_meant(problem, meant):
        return ("right with a notice" if said else "right"), said
    return ("doubted" if meant.doubt and meant.doubt in said else "misread"), said


# Each says what cannot be read as one problem, and the refusal names the cause.
REFUSED = {
    "finance_two_rates.csv": '--column "NPV @ 10%=value"',
    "finance_tbd.csv": "not 'TBD'",
    "aero_cost_range.csv": "--budget-confidence",
    "charity.csv": '--column "People reached=value"',
    "broken_lookup.xlsx": "#N/A",
    "divisions.xlsx": "'North' and 'South'",
}


@pytest.mark.parametrize("meant", TABLES, ids=lambda meant: meant.file)
def test_a_table_is_never_misread_in_silence(meant, tmp_path):
    kind, said = outcome(meant, tmp_path)
    if meant.file in REFUSED:
        assert kind == "refused"
        assert REFUSED[meant.file] in said
    else:
        assert kind.startswith("right") or kind == "doubted", said
        assert meant.doubt in said
        assert said.count(" | ") < 2


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        found = {meant.file: outcome(meant, Path(folder)) for meant in TABLES}
    for file, (kind, said) in found.items():
        print(f"{file}: {kind}: {said.replace(folder, '')}")
    print(Counter(kind for kind, _ in found.values()))
