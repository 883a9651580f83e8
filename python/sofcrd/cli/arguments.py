"""The subcommands and their flags."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from decimal import Decimal, InvalidOperation
from typing import Any

from .._core import __version__
from ..problem.money import Money
from ..solving.estimation import DEFAULT_SAMPLES
from ..solving.methods import METHODS
from . import commands


def parser() -> argparse.ArgumentParser:
    # Without abbreviations, a new flag cannot break a script.
    top = argparse.ArgumentParser(
        prog="sofcrd",
        description="With this budget, which R&D projects should we fund?",
        allow_abbrev=False,
    )
    top.add_argument("--version", action="version", version=f"sofcrd {__version__}")
    subcommands = top.add_subparsers(required=True, metavar="COMMAND")

    def subcommand(command: Callable[[argparse.Namespace], None]) -> argparse.ArgumentParser:
        summary = command.__doc__
        made = subcommands.add_parser(
            command.__name__, help=summary, description=summary, allow_abbrev=False
        )
        made.set_defaults(command=command)
        return made

    optimize = subcommand(commands.optimize)
    _add_problem(optimize)
    optimize.add_argument(
        "--method",
        default="auto",
        metavar="M",
        help=f"{', '.join(METHODS)}, or one with settings: 'sgpo(iterations=5000)' (default: auto)",
    )
    optimize.add_argument("--time-limit", type=float, metavar="S", help="seconds for the whole run")
    optimize.add_argument(
        "--evaluations", type=count, metavar="N", help="cap on the search's evaluations"
    )
    _add_running(optimize, samples=None)

    evaluate = subcommand(commands.evaluate)
    _add_problem(evaluate)
    evaluate.add_argument("projects", nargs="*", metavar="PROJECT", help="the projects to fund")
    _add_running(evaluate, samples=DEFAULT_SAMPLES)

    examples = subcommand(commands.examples)
    examples.add_argument("name", nargs="?", metavar="NAME", help="the example to copy out")
    examples.add_argument(
        "to", nargs="?", default=".", metavar="TO", help="a file or folder (default: here)"
    )
    return top


def _add_problem(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the problem file")
    parser.add_argument(
        "--budget", type=budget, metavar="B", help="replaces the file's: 12, or year1=6,year2=4"
    )
    parser.add_argument(
        "--objective",
        metavar="O",
        help="mean, 'percentile(90)', 'cvar(tail=0.1)', 'blend(tail=0.1, weight=0.5)' or 'chance(target=5)'",
    )
    parser.add_argument(
        "--function", metavar="FILE.py:NAME", help="the Python function of a simulator model"
    )


def _add_running(parser: argparse.ArgumentParser, samples: int | None) -> None:
    parser.add_argument(
        "--samples",
        type=count,
        default=samples,
        metavar="N",
        help=f"outcomes for the estimate (default: {DEFAULT_SAMPLES:,})",
    )
    parser.add_argument(
        "--seed", type=int, default=0, metavar="N", help="fixes the result (default: 0)"
    )
    parser.add_argument("--threads", type=int, metavar="N", help="default: one for each core")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def count(written: str) -> Any:
    """Takes 1e6 as well as 1000000."""
    return int(written) if written.isdigit() else float(written)


def budget(written: str) -> Money:
    try:
        if "=" not in written:
            return Decimal(written)
        pairs = [part.rsplit("=", 1) for part in written.split(",")]
        return {name.strip(): Decimal(amount) for name, amount in pairs}
    except (InvalidOperation, ValueError):
        reason = f"{written!r} is not a budget. Write 2500000, or year1=6,year2=4."
        raise argparse.ArgumentTypeError(reason) from None
