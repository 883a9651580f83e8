"""Technologies that cannot be built together, and the designs that remain."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias

from .. import checks, limits
from ..errors import ProblemError
from .layout import Technologies, components_by_technology

Incompatible: TypeAlias = Mapping[str, Sequence[str]]
# For each component, some of its technologies. Every design made of them can be built.
Family: TypeAlias = dict[str, frozenset[str]]

# Splitting may run into dead ends, and is given up after this many for each family allowed.
_STEPS_PER_FAMILY = 20


def checked_incompatible(value: object) -> Incompatible:
    if isinstance(value, list | tuple):
        reason = 'must give each technology a list of those that it cannot go with: A1 = ["E2"]'
        raise ProblemError(reason, "incompatible")
    return checks.table(value, checks.names, "incompatible")


def families(
    incompatible: Incompatible, technologies: Technologies, used: Mapping[str, Sequence[str]]
) -> list[Family]:
    """Each buildable design is in exactly one. `used` has the components that the model uses."""
    homes = components_by_technology(technologies)
    clashes: dict[str, set[str]] = {name: set() for name in homes}
    for name, others in incompatible.items():
        checks.choice(name, "technology", homes, "incompatible")
        for other in others:
            checks.choice(other, "technology", homes, "incompatible", name)
            _check_pair(name, other, homes, used)
            clashes[name].add(other)
            clashes[other].add(name)
    if not any(clashes.values()):
        return []
    everything = {component: frozenset(members) for component, members in used.items()}
    if found := [*_split(everything, clashes)]:
        return found
    # Leave out each component that has no part in it.
    for component in used:
        fewer = {c: members for c, members in everything.items() if c != component}
        if next(_split(fewer, clashes), None) is None:
            everything = fewer
    raise ProblemError(
        f"no design can be built: every choice for {checks.listing(everything)} holds one of "
        "these pairs. Remove a pair, or add a technology.",
        "incompatible",
    )


def _check_pair(
    name: str, other: str, homes: Mapping[str, str], used: Mapping[str, object]
) -> None:
    if homes[name] == homes[other]:
        reason = (
            f"{name} and {other} are both for {homes[name]}, and a design has only one of those. "
            "To keep two projects apart, use an at_most_one rule."
        )
        raise ProblemError(reason, "incompatible", name)
    for each in (name, other):
        if homes[each] not in used:
            reason = f"{each} is for {homes[each]}, which the model does not use, so never chooses"
            raise ProblemError(reason, "incompatible", name)


def _split(whole: Family, clashes: Mapping[str, set[str]]) -> Iterator[Family]:
    """Again and again, parts the component with the most clashes by what its members clash with."""
    waiting, count = [whole], 0
    for _ in range(_STEPS_PER_FAMILY * limits.DESIGN_FAMILIES):
        if not waiting:
            return
        family = waiting.pop()
        present = frozenset().union(*family.values())
        foes = {name: present & clashes[name] for name in present}
        counts = Counter({c: sum(len(foes[n]) for n in members) for c, members in family.items()})
        component, most = counts.most_common(1)[0]
        if not most:
            if (count := count + 1) > limits.DESIGN_FAMILIES:
                break
            yield family
            continue
        alike: dict[frozenset[str], set[str]] = {}
        for name in sorted(family[component]):
            alike.setdefault(foes[name], set()).add(name)
        for barred, members in alike.items():
            part = {c: names - barred for c, names in family.items()}
            if all(part.values()):
                waiting.append(part | {component: frozenset(members)})
    raise ProblemError(
        f"these pairs split the designs into more than {limits.DESIGN_FAMILIES:,} families, too "
        "many to solve in every outcome. Leave out those of technologies that cannot win.",
        "incompatible",
    )
