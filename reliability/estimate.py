"""A probability estimated by sampling."""

from dataclasses import dataclass

from ..common.intervals import clopper_pearson

__all__ = ["Estimate"]


@dataclass(frozen=True)
class Estimate:
    """`failures` in `trials` independent runs."""

    failures: int
    trials: int

    @property
    def unreliability(self) -> float:
        return self.failures / self.trials

    def interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """Clopper and Pearson's bounds on the unreliability, which also hold for no failures."""
        return clopper_pearson(self.failures, self.trials, confidence)
