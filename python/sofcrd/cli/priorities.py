"""The subcommand for a budget that is not yet known. Its docstring is its help."""

from __future__ import annotations

from argparse import Namespace

from .. import display
from ..api import priorities
from ..results import Interrupted
from .common import deliver, problem_of, running, show


def prioritize(options: Namespace) -> None:
    """rank the projects for a budget that is not yet known"""
    try:
        found = priorities.prioritize(
            problem_of(options),
            evaluations=options.evaluations,
            time_limit=options.time_limit,
            **running(options),
        )
    except Interrupted as stopped:
        if stopped.result:
            deliver(options, stopped.result)
        else:
            text = display.printable(f"the best list so far is {', '.join(stopped.funded)}")
            show(options, {"order": stopped.funded, "status": "interrupted"}, text)
        raise
    deliver(options, found)
