"""Tables from many offices are read as meant. Only a real doubt gets a notice or a refusal."""

import pytest

import sofcrd
from offices import estimates, exports, layouts, plain, remarks

CASES = [*plain.CASES, *estimates.CASES, *layouts.CASES, *remarks.CASES, *exports.CASES]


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
