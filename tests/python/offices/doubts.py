"""Tables with a column or a row that looks harmless, or looks like a rule, and may not be."""

from .forms import SURE, Case

TWO = {name: SURE[name] for name in ("Aster", "Birch")}


def beside(file, heading, first, second, right=TWO, **expected):
    """Two projects, with one column more."""
    text = f"Project;Cost;NPV;{heading}\nAster;120;400;{first}\nBirch;80;260;{second}"
    return Case(file, text, right, **expected)


def under(file, rows, right=TWO, **expected):
    """Two projects, with more rows."""
    return Case(file, f"Project;Cost;NPV\nAster;120;400\nBirch;80;260\n{rows}", right, **expected)


def headed(file, header, right=TWO, **expected):
    return Case(file, f"{header}\nAster;120;400\nBirch;80;260", right, **expected)


CASES = [
    beside("complexity.csv", "Complexity", "High", "Low", doubt="ratings in column D"),
    beside("stars.csv", "Appeal", "***", "*", doubt="ratings in column D"),
    beside("tier.csv", "Tier", "A", "B", doubt="ratings in column D"),
    beside("one_rating.csv", "Complexity", "High", "High"),
    beside("alternative.csv", "Alternative", "Site", "Site", doubt='"Alternative=at_most_one"'),
    beside("own_alternative.csv", "Alternative", "Lease", "Repair"),
    beside("legal.csv", "Legal required", "yes", "no", doubt="yes and no entries were not read"),
    beside("training.csv", "Training mandatory", "yes", "no", doubt="were not read"),
    beside("required.csv", "Required?", "yes", "no", rules={"mandatory": ["Aster"]}),
    beside(
        "already.csv",
        "Already committed",
        "yes",
        "no",
        rules={"mandatory": ["Aster"]},
        doubt="was taken to make Aster mandatory",
    ),
    beside("two_ranks.csv", "Rank", "1", "2", doubt="column D (Rank)"),
    under("contingency.csv", "Contingency (10%);20;0", doubt="is money set aside"),
    under("overheads.csv", "Programme overheads;20;", doubt="is money set aside"),
    under(
        "reserve.csv",
        "Risk reserve;20;5",
        {**TWO, "Risk reserve": (20, 5, 1)},
        doubt="yet was read as a project",
    ),
    under("quoted_reserve.csv", '"""Contingency""";20;5', {**TWO, "Contingency": (20, 5, 1)}),
    under("plan.csv", "Contingency planning;20;5", {**TWO, "Contingency planning": (20, 5, 1)}),
    under("buffer.csv", "Buffer;20;5", {**TWO, "Buffer": (20, 5, 1)}),
    under("signed.csv", "All figures in EUR;;\nPrepared by Finance;;"),
    under(
        "options.csv",
        "Bridge option A;20;50\nBridge option B;30;60",
        {**TWO, "Bridge option A": (20, 50, 1), "Bridge option B": (30, 60, 1)},
        doubt="they may be funded together",
    ),
    headed("by_currency.csv", "Project;Cost;Synergy (EUR)", doubt="was taken for the value"),
    headed("book.csv", "Project;Cost;Book value", doubt="was taken for the value"),
    headed("buchwert.csv", "Projekt;Kosten;Buchwert", doubt="was taken for the value"),
    headed("estimate.csv", "Project;Engineer's estimate;NPV", doubt="was taken for the cost"),
    headed("headcount.csv", "Project;Cost;Headcount", {}, refusal='"Headcount=value"'),
    headed("risk_score.csv", "Project;Cost;Risk score", doubt="was taken for the value"),
    headed("works.csv", "Projet;Coût des travaux;Benefit over 10 years"),
    Case(
        "numbered.csv",
        "No.;Site;Cost;NPV\n1;Aster;120;400\n2;Birch;80;260",
        TWO,
    ),
    Case(
        "points.csv",
        "Projekt;Kosten;Nutzen\nAster;1.200;4.000\nBirch;800;2.600",
        {"Aster": (1200, 4000, 1), "Birch": (800, 2600, 1)},
        doubt="points in numbers were read as thousands marks",
    ),
    Case(
        "millions.csv",
        "Project;Cost;NPV\nAster;1.2m;4m\nBirch;800k;2.6m",
        {"Aster": (1.2e6, 4e6, 1), "Birch": (8e5, 2.6e6, 1)},
        doubt="is read in full",
    ),
    under("one_suffix.csv", "Cedar;3k;910", {}, refusal="Put units in the header"),
    under(
        "margin.csv",
        "Cedar;200;900 +/- 10%",
        {**TWO, "Cedar": (200, "uniform(810, 990)", 1)},
        doubt="is taken for the range uniform(810, 990)",
    ),
]
