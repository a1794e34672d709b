"""Sizing studies and their reports."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .sweep_plot import plot_sweep
    from .verification import Verification, verify_hardening
    from .voters import VoterResult, VoterReview, review_voters

__all__ = [
    "Verification",
    "VoterResult",
    "VoterReview",
    "plot_sweep",
    "review_voters",
    "verify_hardening",
]

_MODULES = {
    "plot_sweep": "sweep_plot",
    "Verification": "verification",
    "verify_hardening": "verification",
}


def __getattr__(name: str) -> Any:
    """Load on first use, so that a plot needs no Numba, and a study no Matplotlib."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULES.get(name, 'voters')}", __name__), name)
