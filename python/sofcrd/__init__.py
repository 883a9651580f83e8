"""Choose which R&D projects to fund when outcomes are uncertain and projects interact.

The names below are the public interface. Every other module is internal.
"""

from . import distributions, plots
from ._core import __version__
from .analysis.explanation import explain
from .analysis.findings import Explanation, Frontier
from .analysis.sweep import frontier
from .errors import Interrupted, ProblemError
from .examples import example
from .export.saved import load_result
from .files import load, save
from .problem.correlation import Correlation
from .problem.definition import Problem
from .problem.models import SOFC, Formula, Simulator
from .problem.projects import Project
from .problem.rules import Group, Rules
from .reporting.evidence import report
from .results import Certificate, Estimate, History, Result, Statistic
from .solving.certification import certify
from .solving.estimation import evaluate
from .solving.methods import EPI, SGPO, Annealing, Exact
from .solving.optimization import optimize
from .solving.simulation import simulate
from .studies.comparison import Comparison
from .studies.paper import reproduce
from .studies.running import compare
from .studies.trial import Trial

__all__ = [
    "EPI",
    "SGPO",
    "SOFC",
    "Annealing",
    "Certificate",
    "Comparison",
    "Correlation",
    "Estimate",
    "Exact",
    "Explanation",
    "Formula",
    "Frontier",
    "Group",
    "History",
    "Interrupted",
    "Problem",
    "ProblemError",
    "Project",
    "Result",
    "Rules",
    "Simulator",
    "Statistic",
    "Trial",
    "__version__",
    "certify",
    "compare",
    "distributions",
    "evaluate",
    "example",
    "explain",
    "frontier",
    "load",
    "load_result",
    "optimize",
    "plots",
    "report",
    "reproduce",
    "save",
    "simulate",
]
