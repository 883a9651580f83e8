import pytest

import fuzzing


@pytest.mark.parametrize("seed", range(25))
def test_a_random_problem_survives_a_workbook_and_toml(seed, tmp_path):
    fuzzing.try_round_trip(seed, tmp_path)


@pytest.mark.parametrize(
    ("case", "count"),
    [
        (fuzzing.try_formula, 400),
        (fuzzing.try_distribution, 400),
        (fuzzing.try_table, 150),
        (fuzzing.try_toml, 100),
        (fuzzing.try_workbook, 40),
    ],
)
def test_damaged_input_is_read_or_refused_with_our_own_error(case, count, tmp_path):
    # Both must happen, or the damage is too light or too heavy to test much.
    assert {case(seed, tmp_path) for seed in range(count)} == {True, False}
