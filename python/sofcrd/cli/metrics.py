"""The subcommand that weighs a metric. A function's docstring is its help."""

from __future__ import annotations

from argparse import Namespace

from ..api import tradeoffs
from .common import deliver, problem_of, running


def tradeoff(options: Namespace) -> None:
    """weigh the objective against a metric"""
    found = tradeoffs.tradeoff(
        problem_of(options),
        options.metric,
        evaluations=options.evaluations,
        time_limit=options.time_limit,
        **running(options),
    )
    deliver(options, found)
