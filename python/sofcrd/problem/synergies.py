"""What two projects do only together."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from fractions import Fraction

from .. import checks
from ..distributions import _quantity
from ..errors import ProblemError, dotted, within
from . import money
from .layout import Technologies, components_by_technology
from .models import Formula, Model
from .projects import Change, Parameters, Project, Quantity, checked_parameters
from .rules import Rules
from .scales import FundingScale

SYNERGY_EFFECTS = ("add", "multiply")


@dataclass(frozen=True)
class Synergy:
    """What funding both of two projects does, beyond what each does alone.

    `saving` comes off their cost as soon as both are funded. The rest applies only where both
    succeed: `add` and `multiply` as in a `Project`, and in a table of values, `value`, which is
    negative if the two overlap.

    >>> Synergy(["Seal", "Coating"], value=150, saving=40).between
    ('Seal', 'Coating')
    """

    between: Sequence[str]
    _: KW_ONLY
    value: Quantity = 0
    saving: money.Money = 0
    add: Mapping[str, Parameters] = field(default_factory=dict)
    multiply: Mapping[str, Parameters] = field(default_factory=dict)

    def __post_init__(self) -> None:
        between = checks.names(self.between, "between")
        if len(between) != 2:
            reason = f"must name two projects, not {len(between)}. Give each pair its own synergy."
            raise ProblemError(reason, "between")
        with within("value"):
            value = _quantity(self.value)
        with within("saving"):
            saving = money.checked(self.saving) or 0
        effects = {e: checks.table(vars(self)[e], checked_parameters, e) for e in SYNERGY_EFFECTS}
        checks.settle(self, between=between, value=value, saving=saving, **effects)


def checked_synergies(value: object) -> tuple[Synergy, ...]:
    if isinstance(value, Mapping):
        raise ProblemError("must be a list; in a file, head each with [[synergies]]", "synergies")
    return checks.sequence(value, lambda entry: checks.record(Synergy, entry), "synergies")


def saves_money(synergies: Sequence[Synergy]) -> bool:
    return any(any(money.by_name(synergy.saving).values()) for synergy in synergies)


def joint_changes(synergy: Synergy, model: Model, technologies: Technologies) -> list[Change]:
    """In an order that does not depend on how they were written."""
    made = [
        Change(effect, technology, parameter, amount)
        for effect in SYNERGY_EFFECTS
        for technology, parameters in vars(synergy)[effect].items()
        for parameter, amount in parameters.items()
    ]
    if synergy.value != 0:
        total = Change("add", *_total(model, technologies), synergy.value)
        if any(change[:3] == total[:3] for change in made):
            raise ProblemError(f"is {dotted(*total[:3])}, which is given too. Keep one.", "value")
        made.append(total)
    return sorted(made)


def _total(model: Model, technologies: Technologies) -> tuple[str, str]:
    """The technology and parameter that are the model's whole value."""
    if isinstance(model, Formula):
        component, _, parameter = model.objective.strip().partition(".")
        members = [*technologies.get(component, {}).items()]
        if len(members) == 1 and parameter in members[0][1]:
            return members[0][0], parameter
    raise ProblemError(
        "is for a table of values. In another model, say what changes, with add or multiply.",
        "value",
    )


def check_synergies(
    synergies: Sequence[Synergy],
    model: Model,
    technologies: Technologies,
    projects: Mapping[str, Project],
    scales: Mapping[str, FundingScale],
) -> None:
    levels = {level: name for name, scale in scales.items() for level in scale.levels}
    homes = components_by_technology(technologies) if synergies else {}
    seen: set[frozenset[str]] = set()
    for position, synergy in enumerate(synergies):
        with within("synergies", position):
            for name in synergy.between:
                checks.choice(name, "project", projects, "between")
                if name in levels:
                    raise ProblemError(
                        f"{name} is a level of the scale {levels[name]}, and a level can have no "
                        "synergy. For the levels alone, replace the scale by an at_most_one rule.",
                        "between",
                    )
            made = joint_changes(synergy, model, technologies)
            if not (made or synergy.saving):
                continue
            if (pair := frozenset(synergy.between)) in seen:
                reason = f"{checks.listing(synergy.between)} have a synergy already. Join the two."
                raise ProblemError(reason, "between")
            seen.add(pair)
            for effect, technology, parameter, _ in made:
                home = homes[checks.choice(technology, "technology", homes, effect)]
                known = technologies[home][technology]
                checks.choice(parameter, "parameter", known, effect, technology)


def savings(
    synergies: Sequence[Synergy], budgets: Collection[str]
) -> Iterator[tuple[int, str, Fraction]]:
    """Each synergy's position, with each budget on which it saves and the amount."""
    for position, synergy in enumerate(synergies):
        if synergy.saving:
            amounts = money.against(synergy.saving, budgets, "synergies", position, "saving")
            yield from ((position, name, amount) for name, amount in amounts.items() if amount)


def rebates(
    synergies: Sequence[Synergy], budgets: Collection[str], funded: Collection[str]
) -> list[money.Money]:
    """What pairs of the funded projects save, as negative costs."""
    kept = set(funded)
    shared = [each for each in synergies if each.saving and kept.issuperset(each.between)]
    return [{budget: -amount} for _, budget, amount in savings(shared, budgets)]


def check_savings(
    synergies: Sequence[Synergy],
    budgets: Collection[str],
    projects: Mapping[str, Project],
    rules: Rules,
) -> None:
    """Funding one more project must never lower the spending, which every search relies on."""
    if not saves_money(synergies):
        return
    rivals = {name: tuple(g) for g in (*rules.at_most_one, *rules.exactly_one) for name in g}
    # Of partners that exclude each other, only the one that saves most counts.
    most: dict[tuple[str, str], dict[object, tuple[Fraction, str]]] = defaultdict(dict)
    totals: dict[tuple[str, str], Fraction] = defaultdict(Fraction)
    for position, budget, amount in savings(synergies, budgets):
        one, other = synergies[position].between
        for name, partner in [(one, other), (other, one)]:
            own, group = most[name, budget], rivals.get(partner, partner)
            if amount > (before := own.get(group, (Fraction(0), ""))[0]):
                own[group] = amount, partner
                totals[name, budget] += amount - before
            cost = money.against(projects[name].cost, budgets).get(budget, Fraction(0))
            if totals[name, budget] > cost:
                partners = checks.listing(partner for _, partner in own.values())
                raise ProblemError(
                    f"with {partners}, {name} would save {money.written(totals[name, budget])}"
                    f"{' of ' + budget if budget else ''}, more than its cost of "
                    f"{money.written(cost)}. Where several projects share an expense, make it a "
                    "project that they require.",
                    *("synergies", position, "saving"),
                )
