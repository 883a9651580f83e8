"""Every kind of result, as plain data that can print and save itself."""

from .certificate import Certificate
from .comparison import Comparison
from .estimate import Estimate, Statistic
from .explanation import Alternative, Decision, Difference, Explanation, Interaction
from .frontier import Frontier
from .next_round import NextRound
from .portfolio import History, Interrupted, Result
from .priorities import Priorities, Tier
from .rounds import Outlook, Waiting
from .spending import Spending

__all__ = [
    "KINDS",
    "Alternative",
    "Certificate",
    "Comparison",
    "Decision",
    "Difference",
    "Estimate",
    "Explanation",
    "Frontier",
    "History",
    "Interaction",
    "Interrupted",
    "NextRound",
    "Outlook",
    "Priorities",
    "Result",
    "Spending",
    "Statistic",
    "Tier",
    "Waiting",
]

# By what a saved file calls them.
KINDS = {
    kind._kind: kind
    for kind in (
        Result,
        Estimate,
        Certificate,
        Frontier,
        Explanation,
        Comparison,
        Priorities,
        NextRound,
    )
}
