"""Pins what programs may rely on. Lines may be added to the stored list, but never changed."""

import argparse
import dataclasses
import inspect
from pathlib import Path

import sofcrd
from sofcrd import results
from sofcrd.cli.arguments import parser

PINNED = Path(__file__).parent / "stored" / "public.txt"
# Reached through results' fields.
PARTS = sorted(set(results.__all__) - set(sofcrd.__all__) - {"KINDS"})


def parameters(name, function):
    yield name
    for position, each in enumerate(inspect.signature(function).parameters.values()):
        place = "keyword" if each.kind == each.KEYWORD_ONLY else f"position {position}"
        default = "required" if each.default is each.empty else f"default {each.default!r}"
        yield f"{name}({each.name}): {place}, {default}"


def described(name, thing):
    if inspect.ismodule(thing):
        for member in thing.__all__:
            yield from described(f"{name}.{member}", getattr(thing, member))
    elif inspect.isclass(thing):
        bases = [base.__name__ for base in thing.__mro__ if base.__module__ == "builtins"]
        yield f"{name}: {bases[0]}"
        if dataclasses.is_dataclass(thing):
            yield from parameters(name, thing)
        for member, value in inspect.getmembers(thing, inspect.isfunction):
            if not member.startswith("_"):
                yield from parameters(f"{name}.{member}", value)
    elif callable(thing):
        yield from parameters(name, thing)
    else:
        yield name


def flags():
    commands = next(a for a in parser()._actions if isinstance(a, argparse._SubParsersAction))
    for command, own in commands.choices.items():
        positional = [action for action in own._actions if not action.option_strings]
        for position, action in enumerate(positional):
            yield f"sofcrd {command} {position}: {action.metavar}, count {action.nargs or 1}"
        for action in own._actions:
            for flag in action.option_strings:
                takes = "no value" if action.nargs == 0 else f"default {action.default}"
                yield f"sofcrd {command} {flag}: {takes}"


def surface():
    parts = (line for name in PARTS for line in described(name, getattr(results, name)))
    return sorted({*described("sofcrd", sofcrd), *parts, *flags()})


def test_nothing_promised_is_gone_or_changed():
    lines = set(surface())
    # An argument that was required may have got a default.
    lines |= {f"{line.split(', default ')[0]}, required" for line in lines if ", default " in line}
    assert set(PINNED.read_text("utf-8").splitlines()) - lines == set()


def test_nothing_is_made_public_by_accident():
    assert set(surface()) - set(PINNED.read_text("utf-8").splitlines()) == set()


if __name__ == "__main__":
    lines = {*surface(), *PINNED.read_text("utf-8").splitlines()}
    PINNED.write_text("".join(f"{line}\n" for line in sorted(lines)), "utf-8")
