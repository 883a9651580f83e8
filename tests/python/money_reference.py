"""Small random problems about uncertain money, and their answers by plain enumeration."""

import functools
import itertools
from types import SimpleNamespace

import numpy as np

import sofcrd
from builders import keeps_rules

FORMULA = "(cell.price + frame.price) / min(cell.life, frame.life)"
MODELS = {
    "formula": sofcrd.Formula(FORMULA),
    "maximised": sofcrd.Formula(f"-({FORMULA})", sense="maximize"),
    "python": sofcrd.Simulator(
        lambda d: (d["cell.price"] + d["frame.price"]) / np.minimum(d["cell.life"], d["frame.life"])
    ),
}
COMPONENTS = {"cell": ["c1", "c2"], "frame": ["f1", "f2"]}


def system(random, costs, *, certain=False, model="formula"):
    """The fields of a problem in which projects compete and complement each other."""
    technologies = {
        component: {
            name: {"price": random.uniform(80, 120), "life": random.uniform(9, 12)}
            for name in names
        }
        for component, names in COMPONENTS.items()
    }
    names = [name for names in COMPONENTS.values() for name in names]
    projects = {
        f"p{n}": sofcrd.Project(
            cost,
            success=1 if certain else round(random.uniform(0.4, 0.9), 2),
            multiply={
                names[n % 4]: {"price": random.uniform(0.6, 1.1), "life": random.uniform(0.9, 1.7)}
            },
        )
        for n, cost in enumerate(costs)
    }
    return {"model": MODELS[model], "technologies": technologies, "projects": projects}


def table(random, costs):
    """The fields of a problem in which values add up. Some are below zero."""
    projects = {
        f"p{n}": sofcrd.Project(cost, add={"today": {"value": round(random.uniform(-3, 12), 2)}})
        for n, cost in enumerate(costs)
    }
    return {
        "model": sofcrd.Formula("plant.value", sense="maximize"),
        "technologies": {"plant": {"today": {"value": 0}}},
        "projects": projects,
    }


def some_rules(random, count):
    """Each kind of rule turns up in about a third of the draws."""
    a, b, c, d, e, f = (f"p{n}" for n in random.permutation(count)[:6])
    options = [
        ("mandatory", [a]),
        ("excluded", [f]),
        ("at_most_one", [[b, c, f]]),
        ("exactly_one", [[d, e]]),
        ("requires", {b: [d], e: [c]}),
        ("groups", {"g": sofcrd.Group([a, b, c, e], min_count=1, max_count=2)}),
    ]
    return sofcrd.Rules(**{key: rule for key, rule in options if random.random() < 0.35})


class Reference:
    """Works with costs, which are the model's values turned round if it maximises them."""

    def __init__(self, problem):
        self.problem = problem
        self.sign = -1 if problem.model.sense == "maximize" else 1
        self.outcomes = functools.cache(self._outcomes)
        self.keeps_rules = functools.cache(self._keeps_rules)

    def _keeps_rules(self, funded):
        """All but the budget."""
        projects = {
            name: SimpleNamespace(cost=0 if "(" in str(project.cost) else project.cost)
            for name, project in self.problem.projects.items()
        }
        free = SimpleNamespace(projects=projects, rules=self.problem.rules, budget=1e99)
        return keeps_rules(free, funded)

    def _outcomes(self, funded):
        """Each possible cost, and its chance."""
        projects = [self.problem.projects[name] for name in funded]
        if "plant" in self.problem.technologies:
            return np.array([-sum(p.add["today"]["value"] for p in projects)]), np.ones(1)
        cases = [[True] if p.success == 1 else [True, False] for p in projects]
        succeeds = np.array([*itertools.product(*cases)])
        chances = np.ones(len(succeeds))
        values = {
            (name, parameter): np.full(len(succeeds), today)
            for members in self.problem.technologies.values()
            for name, parameters in members.items()
            for parameter, today in parameters.items()
        }
        for project, own in zip(projects, succeeds.T, strict=True):
            chances *= np.where(own, project.success, 1 - project.success)
            for name, factors in project.multiply.items():
                for parameter, factor in factors.items():
                    values[name, parameter] *= np.where(own, factor, 1)
        designs = [
            (values[c, "price"] + values[f, "price"])
            / np.minimum(values[c, "life"], values[f, "life"])
            for c, f in itertools.product(*COMPONENTS.values())
        ]
        return np.min(designs, axis=0), chances

    def score(self, mixture, objective="mean"):
        """Of portfolios that are each funded with some chance. Less is better."""
        parts = [(self.outcomes(frozenset(funded)), chance) for funded, chance in mixture.items()]
        costs = np.concatenate([costs for (costs, _), _ in parts])
        chances = np.concatenate([own * chance for (_, own), chance in parts])
        kind, _, rest = objective.partition("(")
        if kind == "mean":
            return costs @ chances
        level = float(rest.rstrip(")").split("=")[-1])
        if kind == "chance":
            return chances[costs > self.sign * level].sum()
        order = np.argsort(costs)
        costs, below = costs[order], np.cumsum(chances[order])
        if kind == "percentile":
            share = level / 100 if self.sign > 0 else 1 - level / 100
            return costs[np.searchsorted(below, share - 1e-12)]
        return costs @ np.diff(np.maximum(below, 1 - level), prepend=1 - level) / level

    def reported(self, estimate):
        """An estimate's objective, as a score."""
        value = estimate.objective.value
        return 1 - value if estimate.objective.name.startswith("chance") else self.sign * value

    def spend(self, funded):
        costs = [named(self.problem.projects[name].cost) for name in funded]
        return {limit: sum(c.get(limit, 0) for c in costs) for cost in costs for limit in cost}

    def funded_by(self, order, reach):
        """What the list may fund, with the chances. `reach` gives the chance of covering a spend."""
        reaches = [1, *(reach(self.spend(order[: n + 1])) for n in range(len(order))), 0]
        chances = {frozenset(order[:n]): reaches[n] - reaches[n + 1] for n in range(len(order) + 1)}
        return {funded: chance for funded, chance in chances.items() if chance > 1e-12}

    def best_list(self, reach, objective="mean"):
        """The least score of any list, by trying them all."""
        mandatory = [*self.problem.rules.mandatory]
        others = [name for name in self.problem.projects if name not in mandatory]
        scores = {}
        for size in range(len(others) + 1):
            for rest in itertools.permutations(others, size):
                mixture = self.funded_by([*mandatory, *rest], reach)
                if (key := tuple(mixture)) not in scores and all(map(self.keeps_rules, mixture)):
                    scores[key] = self.score(mixture, objective)
        return min(scores.values())

    def best_mean_list(self, reach):
        """The same for the mean, by recursion over sets, which reaches larger problems."""

        @functools.cache
        def rest(funded):
            own = reach(self.spend(funded))
            value = self.score({funded: 1}) if self.keeps_rules(funded) else np.inf
            best = own * value
            for name in self.problem.projects.keys() - funded:
                if (more := reach(self.spend(funded | {name}))) > 0:
                    here = (own - more) * value if own - more > 1e-12 else 0
                    best = min(best, here + rest(funded | {name}))
            return best

        return rest(frozenset(self.problem.rules.mandatory))

    def portfolios(self):
        names = [*self.problem.projects]
        subsets = (s for n in range(len(names) + 1) for s in itertools.combinations(names, n))
        return [*filter(self.keeps_rules, map(frozenset, subsets))]


def named(money):
    return money if isinstance(money, dict) else {"": money}


def fits(spend, budget):
    return all(amount <= named(budget)[limit] + 1e-9 for limit, amount in spend.items())


def by_scenarios(problem):
    scenarios = problem.budget_scenarios
    total = sum(scenario.weight for scenario in scenarios)
    return lambda spend: sum(s.weight for s in scenarios if fits(spend, s.budget)) / total
