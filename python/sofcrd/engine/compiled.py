"""A problem's compiled form, and the checks that need it."""

from __future__ import annotations

import copy
import math
import weakref
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any

from .. import _core, checks
from ..errors import Key, ProblemError
from ..limits import DESIGNS, FORMULA_EXPANSION
from ..problem import money
from ..problem.blends import rules_with
from ..problem.constraints import Constraint, Pair, constraints
from ..problem.definition import (
    WHOLE_PROBLEM_CHECKS,
    Problem,
    has_chance_constraint,
    has_unknown_budget,
    overridden_budget,
)
from ..problem.extensions import check_combination
from ..problem.formula import Step, link
from ..problem.layout import check_changes, check_limits, checked_layout
from ..problem.metrics import OBJECTIVE, programs
from ..problem.models import SOFC, Formula, sign
from ..problem.names import in_name_order
from ..problem.projects import Project, changes
from ..problem.rounds import Stages, pooled_budget
from ..problem.scales import FIRST_AMOUNT, Ladder, ladders
from ..problem.setters import check_setters
from ..problem.synergies import check_savings, check_synergies
from ..problem.uncertain_money import (
    charged_costs,
    check_budget,
    has_uncertain_costs,
    possible_budgets,
)
from .amounts import AmountVariables
from .encoding import draw_loadings, family_specs, formula_spec, problem_spec
from .feasibility import feasible_portfolio, portfolio_within
from .information import check_unused_results
from .metrics import AdditiveMean, CompiledMetrics
from .overruns import Overruns
from .spec import encode, rules_spec

# The public `Problem` is taken from here, so that whoever builds one gets all the checks.
__all__ = ["PLAUSIBLE_TAIL", "Compiled", "Problem", "compiled_form", "with_budget"]

# An unbounded distribution is taken to reach this far: six standard deviations of a normal.
PLAUSIBLE_TAIL = 1e-9
_SOFC_UNSIGNED = ("temperature_stability", "design")

# By the id of each living problem. No entry refers to its problem, so both go together.
_COMPILED: dict[int, Compiled] = {}


def compiled_form(problem: Problem) -> Compiled:
    """Made once for each problem. Raises `ProblemError` if its parts do not fit together."""
    return _COMPILED.get(id(problem)) or _kept(problem, Compiled(problem))


WHOLE_PROBLEM_CHECKS.append(compiled_form)


def with_budget(problem: Problem, budget: money.UncertainMoney) -> Problem:
    """The problem with this budget, or with these limits replaced. Only the rules are redone."""
    variant = object.__new__(Problem)
    new = overridden_budget(problem.budget, budget, problem.budget_scenarios)
    check_budget(new := money.checked_uncertain(new, "budget"))
    checks.settle(variant, **vars(problem) | {"budget": new, "budget_scenarios": ()})
    check_combination(variant)
    _kept(variant, compiled_form(problem).under_rules_of(variant))
    return variant


def as_sum_of_savings(problem: Problem) -> Problem:
    """For a search under a chance constraint: the same choice, with nothing left to sample."""
    compiled = compiled_form(problem)
    assert compiled.savings is not None
    assert compiled.overruns is not None
    projects = {
        name: Project(0, add={"total": {"cost": -saving}})
        for name, saving in zip(compiled.names, compiled.savings, strict=True)
    }
    technologies = {"sum": {"total": {"cost": 0.0}}}
    twin = Problem(
        budget=0, model=Formula("sum.cost"), technologies=technologies, projects=projects
    )
    own = compiled_form(twin)
    own.constraints, own.start = compiled.constraints, compiled.start
    own.core = compiled.overruns.imposed_on(own.core, compiled.constraints, compiled.start)
    return twin


def under_constraints(problem: Problem, rules: list[Constraint], start: list[int]) -> Problem:
    """For the search alone: one round, under these constraints in place of the problem's own."""
    variant, other = object.__new__(Problem), copy.copy(compiled_form(problem))
    checks.settle(variant, **vars(problem) | {"second_round": None})
    other.constraints, other.start, other.stages = rules, start, None
    other.core = other.core.with_rules(encode(rules_spec(rules)))
    _kept(variant, other)
    return variant


def _kept(problem: Problem, compiled: Compiled) -> Compiled:
    _COMPILED[id(problem)] = compiled
    weakref.finalize(problem, _COMPILED.pop, id(problem), None)
    return compiled


class Compiled:
    """A problem with its projects numbered in name order, and the core's copy of it."""

    def __init__(self, problem: Problem) -> None:
        check_combination(problem)
        self._model = problem.model
        formulas = programs(problem.model, problem.metrics)
        self.layout = checked_layout(problem.model, problem.technologies, formulas.values())
        self.names = in_name_order(problem.projects)
        made = {name: changes(project) for name, project in problem.projects.items()}
        check_changes(made, problem.technologies)
        check_limits(problem.limits, problem.technologies)
        check_synergies(
            problem.synergies, problem.model, problem.technologies, problem.projects, problem.scales
        )
        self.sign = sign(problem.model)
        self.numbers = {name: number for number, name in enumerate(self.names)}
        written = {name: position for position, name in enumerate(problem.projects)}
        self.written_positions = [written[name] for name in self.names]
        self.technologies = {c: in_name_order(problem.technologies[c]) for c in self.layout}
        self.ladders = ladders(
            problem.scales, problem.projects, _whole_budget(problem), self.numbers
        )
        self.constraints = self._constraints(problem)
        check_savings(
            problem.synergies, money.by_name(problem.budget), problem.projects, problem.rules
        )
        check_setters(problem, self.numbers, self.constraints)
        model, made = self._model_spec(), {name: made[name] for name in self.names}
        whole = problem_spec(problem, self.layout, self.technologies, made, self.constraints)
        whole["families"] = family_specs(problem, self.technologies)
        self.core = _core.Core(encode(whole), encode(model))
        self._check_designs(problem)
        if isinstance(problem.model, SOFC):
            self._check_fuel_cell_ranges(problem)
        self.start = self._feasible_portfolio(problem)
        self.metrics: CompiledMetrics | None = None
        if problem.metrics or problem.requirements:
            self.metrics = CompiledMetrics(problem, formulas, self.layout, made, self.constraints)
        self._take_requirements(problem)
        self.overruns: Overruns | None = None
        if problem.budget_confidence is not None and has_uncertain_costs(problem.projects):
            self._take_overruns(
                problem, Overruns(problem, self.names, draw_loadings(problem, made))
            )
        self.stages, self.both_rounds = self._stages(problem)

    def under_rules_of(self, variant: Problem) -> Compiled:
        """For a problem that differs from this one in its budget alone."""
        other = copy.copy(self)
        other.constraints = self._constraints(variant)
        other.start = other._feasible_portfolio(variant)
        other.stages, other.both_rounds = other._stages(variant)
        other.core = self.core.with_rules(encode(rules_spec(other.constraints)))
        other._take_requirements(variant)
        if self.overruns:
            other._take_overruns(variant, self.overruns)
        return other

    def additive_mean(self, metric: str) -> AdditiveMean | None:
        """Of a metric, or of the model's own value."""
        if metric != OBJECTIVE:
            return self.metrics.additive.get(metric) if self.metrics else None
        if self.savings is None or self.baseline is None:
            return None
        return AdditiveMean(self.baseline, [-self.sign * saving for saving in self.savings])

    def _take_requirements(self, problem: Problem) -> None:
        """Those on exact means become constraints, which every solver keeps, if they can be met.

        The others are left in `sampled_requirements`, for a search of their own.
        """
        self.sampled_requirements = self.metrics.thresholds if self.metrics else []
        rows = {
            each: mean.row(each.direction, each.limit, each.text)
            for each in self.sampled_requirements
            if each.statistic.kind == "mean" and (mean := self.additive_mean(each.metric))
        }
        # With scales, it takes the amounts between levels too to say whether they can be met.
        if not rows or has_chance_constraint(problem) or self.ladders:
            return
        stricter = [*self.constraints, *rows.values()]
        start = portfolio_within(self.constraints, [*rows.values()], self.start, len(self.names))
        if start is not None:
            self.constraints, self.start = stricter, start
            self.core = self.core.with_rules(encode(rules_spec(stricter)))
            self.sampled_requirements = [r for r in self.sampled_requirements if r not in rows]

    def _take_overruns(self, problem: Problem, overruns: Overruns) -> None:
        budget = possible_budgets(problem.budget, problem.budget_scenarios)[0]
        self.overruns = overruns = overruns.against(budget)
        if overruns.is_chance_constraint:
            self.start = overruns.feasible_portfolio(self.constraints, self.start)
            self.core = overruns.imposed_on(self.core, self.constraints, self.start)
            self.constraints = [*self.constraints, overruns.rule()]

    def allows(self, projects: Iterable[int]) -> bool:
        """Whether the portfolio keeps the budget and every rule."""
        funded = set(projects)
        return all(constraint.holds(funded) for constraint in self.constraints)

    def named(self, projects: Iterable[int]) -> tuple[str, ...]:
        if not self.ladders:
            return tuple(self.names[project] for project in sorted(projects))
        names = (
            self.names[n] if n < FIRST_AMOUNT else self.ladder_of(n).label(n) for n in projects
        )
        return tuple(in_name_order(names))

    def numbered(self, name: str, *path: Key) -> list[int]:
        """The number of a project or of SCALE=AMOUNT, unless that amount is nothing."""
        scale, _, amount = name.rpartition("=")
        if ladder := self.ladders.get(scale.strip()):
            return ladder.read(amount, *path)
        if name in self.ladders and name not in self.numbers:
            raise ProblemError(f"{name} is a scale, so say how much it gets: {name}=AMOUNT", *path)
        return [self.numbers[checks.choice(name, "project", self.numbers, *path)]]

    def ladder_of(self, amount: int) -> Ladder:
        return next(ladder for ladder in self.ladders.values() if ladder.holds(amount))

    def amount_variables(self, problem: Problem) -> AmountVariables:
        return AmountVariables(problem, self.names, self.ladders.values())

    @cached_property
    def savings(self) -> list[float] | None:
        """Each project's exact expected saving, if the savings add up."""
        return self.core.additive_savings()

    @cached_property
    def pairwise_savings(self) -> tuple[list[float], dict[Pair, float]] | None:
        """Likewise if they add up but for synergies, and then what each such pair saves besides."""
        return self.core.pairwise_savings() if self.savings is None else (self.savings, {})

    @cached_property
    def baseline(self) -> float | None:
        """If the savings add up, the model's exact mean when nothing is funded."""
        if self.pairwise_savings is None:
            return None
        return self.core.additive_baseline()

    def unproved_step(self, funded: Iterable[int] = ()) -> Step | None:
        """The part of a formula that is not proved finite with these projects funded, if there is
        one. Every design must then be tried."""
        model = self._model
        if not isinstance(model, Formula):
            return None
        number = self.core.unproved_step(list(funded))
        return None if number is None else link(model.objective, model.define).steps[number]

    def plausible_ranges(
        self, problem: Problem
    ) -> Iterator[tuple[tuple[str, str, str], tuple[float, float]]]:
        """Each component, technology and parameter, with how far funding and chance can move it."""
        excluded = set(problem.rules.excluded)
        ranges = self.core.ranges(PLAUSIBLE_TAIL, [name not in excluded for name in self.names])
        places = [
            (c, t, p) for c, ps in self.layout.items() for t in self.technologies[c] for p in ps
        ]
        return zip(places, ranges, strict=True)

    def _constraints(self, problem: Problem) -> list[Constraint]:
        """If the budget is unknown, they are those of the least that it can be."""
        verb = "of both rounds is" if problem.second_round else "is"
        return constraints(
            _whole_budget(problem),
            rules_with(problem.rules, problem.scales, {}),
            problem.projects,
            self.numbers,
            charged=charged_costs(problem.projects, problem.budget_confidence),
            verb="can be as low as" if has_unknown_budget(problem) else verb,
            synergies=problem.synergies,
        )

    def _feasible_portfolio(self, problem: Problem) -> list[int]:
        if self.allows(()):
            return []
        charged = charged_costs(problem.projects, problem.budget_confidence)
        costs = [charged.get(name, problem.projects[name].cost) for name in self.names]
        try:
            return feasible_portfolio(self.constraints, self.names, costs, _whole_budget(problem))
        except ProblemError:
            if not self.ladders or has_chance_constraint(problem):
                raise
        # A floor on spending may be met only between two levels.
        return self.amount_variables(problem).feasible_portfolio()

    def _stages(self, problem: Problem) -> tuple[Stages | None, list[int]]:
        """With a second round, also a solution of `Stages.at_once`."""
        if (second := problem.second_round) is None:
            return None, []
        check_unused_results(problem, self.layout)
        stages = Stages(
            problem.budget, second, problem.projects, problem.rules, self.numbers, self.constraints
        )
        return stages, feasible_portfolio(stages.at_once(), self.names * 2, [], 0)

    def _model_spec(self) -> dict[str, Any]:
        model = self._model
        if isinstance(model, SOFC):
            return {"sofc": vars(model)}
        if isinstance(model, Formula):
            return {"formula": formula_spec(model, self.layout)}
        return {"simulator": {"sense": model.sense}}

    def _check_designs(self, problem: Problem) -> None:
        if isinstance(problem.model, Formula):
            _check_expansion(self.core.expansion())
        designs = math.prod(map(len, self.technologies.values()))
        if designs > DESIGNS and self.core.tries_every_design():
            advice = "Remove technologies that cannot win"
            if step := self.unproved_step():
                advice += f", or keep {step.text} finite with limits, min or max"
            reason = (
                f"they combine into more than {DESIGNS:,} designs, too many to try in every outcome"
            )
            raise ProblemError(f"{reason}. {advice}.", "technologies")

    def _check_fuel_cell_ranges(self, problem: Problem) -> None:
        for (component, technology, parameter), (low, _) in self.plausible_ranges(problem):
            if parameter in _SOFC_UNSIGNED or low > 0 or (low == 0 and parameter == "cost"):
                continue
            causes = [
                name
                for name in self.names
                if any(c[1:3] == (technology, parameter) for c in changes(problem.projects[name]))
            ]
            bound = "not be negative" if parameter == "cost" else "stay above 0"
            today = problem.technologies[component][technology][parameter]
            if isinstance(today, float) and (not causes or today <= low):
                reason = f"must {bound}, but is {today:g}"
            else:
                reason = (
                    f"must {bound}, but can fall to {low:.6g}"
                    f"{' through ' + checks.listing(causes) if causes else ''}. Narrow the "
                    "distribution, use multiply, or give the parameter a low limit."
                )
            raise ProblemError(reason, "technologies", component, technology, parameter)


def _whole_budget(problem: Problem) -> money.Money:
    least = possible_budgets(problem.budget, problem.budget_scenarios)[0]
    return pooled_budget(least, problem.second_round)


def _check_expansion(size: int) -> None:
    if size > FORMULA_EXPANSION:
        raise ProblemError(
            f"worked out for each technology, it has {size:,} steps, but the most is "
            f"{FORMULA_EXPANSION:,}. Shorten it, or remove technologies that cannot win.",
            *("model", "objective"),
        )
