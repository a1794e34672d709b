"""Sizing studies, checks of a design against its model, and their reports."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .design import Candidate, DesignReview, review_design
    from .missions import MissionCheck, check_missions
    from .sweep_plot import plot_sweep
    from .verification import Verification, verify_hardening
    from .voters import VoterResult, VoterReview, review_voters

__all__ = [
    "Candidate",
    "DesignReview",
    "MissionCheck",
    "Verification",
    "VoterResult",
    "VoterReview",
    "check_missions",
    "plot_sweep",
    "review_design",
    "review_voters",
    "verify_hardening",
]

_MODULES = {
    "design": ("Candidate", "DesignReview", "review_design"),
    "missions": ("MissionCheck", "check_missions"),
    "sweep_plot": ("plot_sweep",),
    "verification": ("Verification", "verify_hardening"),
    "voters": ("VoterResult", "VoterReview", "review_voters"),
}


def __getattr__(name: str) -> Any:
    """Load on first use, so that a plot needs no Numba, and a study no Matplotlib."""
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
