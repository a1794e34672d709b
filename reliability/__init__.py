"""Reliability models: numbers in, numbers out. Times are in hours, and rates are per hour."""

from .catalogue import Evaluation, evaluate
from .hazard import OutOfRange
from .k_of_n import KOfN
from .laws import Exponential, Fixed, Law, Weibull
from .model import Model
from .voter_limit import VoterLimit

__all__ = [
    "Evaluation",
    "Exponential",
    "Fixed",
    "KOfN",
    "Law",
    "Model",
    "OutOfRange",
    "VoterLimit",
    "Weibull",
    "evaluate",
]
