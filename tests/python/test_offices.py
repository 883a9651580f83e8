"""Tables from many offices are read as meant. Only a real doubt gets a notice or a refusal."""

import pytest

import sofcrd
from offices import asides, doubts, estimates, exports, layouts, plain, remarks

CASES = [
    case
    for kind in (plain, estimates, layouts, remarks, asides, exports, doubts)
    for case in kind.CASES
]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.file)
def test_a_table_is_read_as_meant_and_doubted_only_with_cause(case, tmp_path):
    path = case.write(tmp_path)
    if case.refusal:
        with pytest.raises(sofcrd.ProblemError) as refusal:
            sofcrd.load(path, budget=case.budget)
        assert case.refusal in str(refusal.value)
        return
    problem = sofcrd.load(path, budget=case.budget)
    notices = [notice.replace(str(path), "") for notice in problem.notices]
    if case.encoding not in ("utf-8", "utf-16"):
        notices = [notice for notice in notices if f"code page {case.encoding}" not in notice]
    assert not case.right or case.faults(problem) == []
    if case.doubt:
        assert case.doubt in " ".join(notices)
        assert len(notices) <= 2
    else:
        assert case.right
        assert notices == []


@pytest.mark.parametrize(
    ("header", "name", "page", "is_doubted"),
    [
        ("Maßnahme;Kosten;Nutzen", "Wärme", "cp1252", False),
        ("Projekt;Rozpočet;Přínos", "Měření", "cp1250", False),
        ("Project;Cost;NPV", "Měření", "cp1250", True),
        ("Project;Cost;NPV", "Chaudière", "cp1252", True),
    ],
)
def test_a_code_page_gets_a_notice_unless_the_text_bears_it_out(
    header, name, page, is_doubted, tmp_path
):
    (path := tmp_path / "a.csv").write_bytes(f"{header}\n{name};3;10\n".encode(page))
    problem = sofcrd.load(path, budget=5)
    assert [*problem.projects] == [name]
    assert [page in notice for notice in problem.notices] == [True] * is_doubted
