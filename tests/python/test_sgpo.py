import numpy as np
import pytest

import sofcrd
from builders import additive, allowed_portfolios, system
from sofcrd import SGPO, Project, Rules


def test_every_iteration_follows_equations_3_to_7():
    rng = np.random.default_rng(5)
    gains = {f"P{n}": rng.uniform(0, 2, 2) for n in range(7)}
    projects = {
        n: Project(int(rng.integers(1, 5)), add={"t": {"x": x, "y": y}})
        for n, (x, y) in gains.items()
    }
    rules = Rules(mandatory=["P6"], at_most_one=[["P0", "P1"]])
    problem = system("10 / (c.x * c.y)", {"x": 1, "y": 1}, projects, budget=9, rules=rules)
    result = sofcrd.optimize(problem, SGPO(iterations=30, warmup=4, step=3, spend_all=False))
    history = result.history

    def cost(funded):
        return 10 / np.prod(
            1 + sum(gains[name] for name, x in zip(gains, funded, strict=True) if x)
        )

    allowed = np.array(
        [[name in funded for name in gains] for funded in allowed_portfolios(problem)]
    )
    smoothed, values = 0, np.zeros(7)
    for n, funded in enumerate(history.funded):
        step = 3 / (3 + n)
        assert (allowed == funded).all(axis=1).any()
        if n >= 4:
            assert funded @ values == pytest.approx((allowed @ values).max())
        for project in range(6):
            turned = allowed[allowed[:, project] != funded[project]]
            best = turned[np.isclose(turned @ values, (turned @ values).max(), rtol=1e-12, atol=0)]
            gradients = [
                (cost(other) - cost(funded)) * (1 if funded[project] else -1) for other in best
            ]
            updates = step * np.array(gradients) + (1 - step) * values[project]
            assert np.isclose(updates, history.marginal_values[n, project]).any()
        assert history.marginal_values[n, 6] == 0
        smoothed, values = step * cost(funded) + (1 - step) * smoothed, history.marginal_values[n]
        assert history.value[n] == pytest.approx(smoothed)

    assert list(result.marginal_values.values()) == list(values)
    assert sum(result.marginal_values[n] for n in result.funded) == pytest.approx(
        (allowed @ values).max()
    )
    assert (result.status, result.evaluations) == ("iterations", 30 * 7)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("spend_all", [False, True])
class TestTheorem1:
    def test_one_project_to_choose(self, seed, spend_all):
        # The mean cost is 1 / (1 + x) averaged over uniform(0, reach), which falls as reach grows.
        projects = {
            f"P{n}": Project(1, add={"t": {"x": f"uniform(0, {1.4**n})"}}) for n in range(8)
        }
        problem = system("1 / c.x", {"x": 1}, projects, budget=1)
        assert sofcrd.optimize(problem, SGPO(spend_all=spend_all), seed=seed, samples=2).funded == (
            "P7",
        )

    def test_an_additive_cost(self, seed, spend_all):
        means = [3, 9, 1, 7, 5, 10, 2, 8, 4, 6]
        problem = additive([f"normal({mean}, 2)" for mean in means], [1] * 10, 4)
        result = sofcrd.optimize(problem, SGPO(spend_all=spend_all), seed=seed, samples=2)
        assert result.funded == ("P1", "P3", "P5", "P7")


def test_spend_all_funds_even_harmful_projects():
    problem = additive([2, -1, -3], [1, 1, 1], 2)
    assert sofcrd.optimize(problem, SGPO(spend_all=False)).funded == ("P0",)
    assert sofcrd.optimize(problem, SGPO(spend_all=True)).funded == ("P0", "P1")


def test_a_long_history_is_thinned_evenly():
    history = sofcrd.optimize(additive([1], [1], 1), SGPO(iterations=120_000)).history
    assert np.array_equal(history.iteration, np.arange(0, 120_000, 4))


@pytest.mark.parametrize(
    "objective", ["percentile(90)", "cvar(tail=0.1)", "blend(tail=0.1, weight=0.5)"]
)
def test_sgpo_says_which_objectives_it_cannot_serve(objective):
    with pytest.raises(sofcrd.ProblemError, match="serves only the objectives mean and chance"):
        sofcrd.optimize(sofcrd.example("hedging"), "sgpo", objective=objective)
