"""Reliability models: numbers in, numbers out. Times are in hours, and rates are per hour."""

from .cascade import Cascade
from .catalogue import Evaluation, evaluate
from .closed_forms import ErrorRate, Partitioned, Standby, TmrSimplex
from .hazard import OutOfRange
from .k_of_n import KOfN
from .laws import Exponential, Fixed, Law, Weibull
from .markov import Markov, Repairable
from .model import Model
from .sampling import Estimate
from .schedules import RecoveryDistances
from .search import best_schedule, best_size
from .spares import Hybrid, Spares
from .sweeps import Sweep, sweep
from .units import hours, per_hour
from .voter_limit import VoterLimit

__all__ = [
    "Cascade",
    "ErrorRate",
    "Estimate",
    "Evaluation",
    "Exponential",
    "Fixed",
    "Hybrid",
    "KOfN",
    "Law",
    "Markov",
    "Model",
    "OutOfRange",
    "Partitioned",
    "RecoveryDistances",
    "Repairable",
    "Spares",
    "Standby",
    "Sweep",
    "TmrSimplex",
    "VoterLimit",
    "Weibull",
    "best_schedule",
    "best_size",
    "evaluate",
    "hours",
    "per_hour",
    "sweep",
]
