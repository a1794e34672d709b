"""An architecture, as judged against a spec."""

from dataclasses import dataclass, field

from .architectures import Architecture

__all__ = ["Candidate"]


@dataclass(frozen=True)
class Candidate:
    """`risk` is what the target limits: the unreliability, or the unavailability."""

    architecture: Architecture = field(repr=False)
    name: str
    area: int
    unreliability: float
    risk: float
    meets_target: bool
    within_budget: bool
    pareto: bool = False
