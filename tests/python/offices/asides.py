"""Titles, footnotes, names and comments that bear on the choice, and like ones that do not."""

from .forms import FOUR, SURE, Case

ROWS = [f"{name}|{cost}|{value}" for name, (cost, value, _) in SURE.items()]
RISKY = [f"{name}|{cost}|{value}|{chance}" for name, (cost, value, chance) in FOUR.items()]
HEADER = "Project|Cost|NPV"


def sheet(name, *lines, right=SURE, **rest):
    return Case(f"{name}.xlsx", "\n".join(lines), right, **rest)


def column(name, heading, entries, **rest):
    rows = map("|".join, zip(ROWS, entries.split("|"), strict=True))
    return sheet(name, f"{HEADER}|{heading}", *rows, **rest)


def named(name, names, *lines, **rest):
    right = dict(zip(names.split("|"), SURE.values(), strict=True))
    rows = (f"{name}|{cost}|{value}" for name, (cost, value, _) in right.items())
    return sheet(name, HEADER, *rows, *lines, right=right, **rest)


MARGINS = [
    sheet("title_names_one", "Plan, with Cedar locked in", HEADER, *ROWS, doubt="Cedar locked in"),
    sheet("plain_title", "Capital plan, not final", HEADER, *ROWS, "Source: finance"),
    sheet("note_names_two", HEADER, *ROWS, "Note: Birch or Dune", doubt="'Note: Birch or Dune'"),
    sheet("note_of_duty", HEADER, *ROWS, "Note: the first is contractual", doubt="contractual"),
    named("marked_name", "Lift*|Roof|Gate|Dock", "* Board's wish", doubt="Board's wish"),
    sheet("unused_mark", HEADER, *ROWS, "* Prices of 2026"),
    sheet("denying_section", HEADER, *ROWS[:2], "Not this year:", *ROWS[2:], doubt="Not this year"),
    *(
        sheet(
            f"section_{n}", HEADER, *ROWS[:2], f"@bold {text}", *ROWS[2:], doubt=f"{text}' has no"
        )
        for n, text in enumerate(["Projects on hold", "Deferred", "Approved", "Annulé"])
    ),
    sheet("committed", HEADER, "@bold Committed", *ROWS, doubt="and was not applied"),
    sheet("title_of_rule", "Select one of these", HEADER, *ROWS, doubt="Select one of these"),
    sheet("title_of_colour", "Red rows are cancelled", HEADER, *ROWS, doubt="Red rows"),
    sheet("note_of_rule", HEADER, *ROWS, "Note: at most 2 projects", doubt="at most 2 projects"),
    sheet("chosen_sum", HEADER, *ROWS, "Selected cost|200", doubt="'Selected cost' stands under"),
    sheet("plain_sections", HEADER, "North:", *ROWS[:2], "South:", *ROWS[2:]),
    sheet("unrisked_title", "NPV is not risk-adjusted", f"{HEADER}|PoS", *RISKY, right=FOUR),
    sheet(
        "risked_title",
        "All values are risk-adjusted",
        f"{HEADER}|PoS",
        *RISKY,
        right=FOUR,
        doubt='--column "PoS=ignore"',
    ),
]

REMARKS = [
    column("names_another", "Poznámka", "|až po Aster||", doubt="'až po Aster' for Birch"),
    column("names_itself", "Comment", "Aster is on track|||"),
    column("duty", "Comment", "|Contractual deadline||", doubt="'Contractual deadline' for Birch"),
    *(
        column(f"ruling_{n}", "Notes", f"|{text}||", doubt=f"'{text}' for Birch")
        for n, text in enumerate(
            [
                "Withdrawn by the applicant",
                "On hold until Q3",
                "Projet abandonné",
                "Mutually exclusive with row 4",
            ]
        )
    ),
    column("progress", "Notes", "Closed loop|Design completed in May|Permit required|At most 5 kW"),
    column("denial", "Fit", "Core|Core|Not pursued|Adjacent", doubt="'Not pursued' for Cedar"),
    column("lacks", "Partner", "No partner|Plant No 2|Not for profit|Pas de Calais"),
    column("bonds", "Paid from", "General obligation bonds|Rates|Grant|Rates"),
    column("denying_comment", "Comment", "No news||Quote not in|"),
    column("not_started", "Status", "Not started|In progress|Not yet reviewed|Working on it"),
    column("verdict", "Recommendation", "Fund|Fund|Resubmit|Fund", doubt="'Resubmit' for Cedar"),
    column("bases", "Basis", "per year|one-off|one-off|per year", doubt="per year and one-off"),
    column("one_basis", "Basis", "one-off|one-off|one-off|one-off"),
]

NAMES = [
    named("sizes", "Pump (small)|Pump (large)|Gate|Dock", doubt="like a version of another row"),
    named("bundle", "Pump|Seal|Pump + Seal|Dock", doubt="like a version of another row"),
    named("state_after", "Lift - CANCELLED|Roof|Gate|Dock", doubt="says whether to fund it"),
    named("state_before", "Lift|Mandatory: Roof|Gate|Dock", doubt="says whether to fund it"),
    named("no_state", "Lift - closed loop|Roof: complete rebuild|Deferred tax tool|Dock"),
    named("brackets", "Pump (north)|Seal (north)|R&D hall|Dock - repairs"),
    sheet(
        "worthless",
        HEADER,
        *ROWS,
        "Sundry works|40|0",
        right=SURE | {"Sundry works": (40, 0, 1)},
        doubt="is 0, so the row is never funded",
    ),
    sheet("all_of_them", HEADER, *ROWS, "All sites|450|1665", doubt="'All sites' sums up"),
]

HEADINGS = [
    sheet("tens", f"Line|{HEADER}", *(f"{n}0|{row}" for n, row in enumerate(ROWS, 1))),
    sheet("position", f"Pos.|{HEADER}", *(f"{n}|{row}" for n, row in enumerate(ROWS, 1))),
    column("spans", "When", "|".join(f"2026-0{n}-01 - 2027-01-31" for n in range(1, 5))),
    sheet("request_title", "Request title|Cost|NPV", *ROWS),
    sheet("own_units", "Project|Cost ($K)|NPV ($M)", *ROWS),
    sheet(
        "registration",
        f"{HEADER}|P(Ph3)|P(Reg)",
        *(f"{row}|50%" for row in RISKY),
        right={name: (cost, value, chance / 2) for name, (cost, value, chance) in FOUR.items()},
    ),
    sheet(
        "fallimento",
        "Progetto|Costo|Beneficio|Rischio di fallimento",
        "Forno|200|650|20%",
        right={"Forno": (200, 650, 0.8)},
        doubt="the chance of failure",
    ),
    sheet(
        "each",
        "Item|Quantity|Cost each|Benefit",
        "Forklift|3|40|300",
        right={},
        refusal='--column "Cost each=cost"',
    ),
    sheet("czech_plurals", "Projekt|Výdaje|Přínosy", *ROWS),
    sheet("delay", "Project|Cost|Cost of delay", *ROWS, doubt="was taken for the value"),
    sheet("harm", "Project|Cost of outage|NPV", *ROWS, doubt="was taken for the cost"),
    sheet(
        "shares",
        "Project|Request|Match|Total cost|NPV",
        "Aster|100|20|120|400",
        "Birch|30|50|80|260",
        right={},
        refusal='--column "Request=cost"',
    ),
]

WHOLE = [
    Case(
        "akce.csv",
        """
        Akce;Investice;Výnos;Poznámka
        Kotelna;3400;5200;
        Výtah;900;300;nutné ze zákona
        Střecha;1500;2600;
        """,
        {"Kotelna": (3400, 5200, 1), "Výtah": (900, 300, 1), "Střecha": (1500, 2600, 1)},
        doubt="'nutné ze zákona' for Výtah",
    ),
    Case(
        "signed.csv",
        """
        Project,Cost,NPV,PoS,Comments
        Anode,200,900,40%,Good early data
        Cathode,350,1400,35%,Contract already signed
        Pack cooling,160,450,80%,Vendor quote pending
        """,
        {"Anode": (200, 900, 0.4), "Cathode": (350, 1400, 0.35), "Pack cooling": (160, 450, 0.8)},
        doubt="says 'Contract already signed' for Cathode, which",
    ),
]

CASES = [*MARGINS, *REMARKS, *NAMES, *HEADINGS, *WHOLE]
