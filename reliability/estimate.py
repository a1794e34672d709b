"""A probability estimated by sampling."""

from dataclasses import dataclass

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
        from scipy.special import betaincinv

        tail, survivors = (1 - confidence) / 2, self.trials - self.failures
        low = betaincinv(self.failures, survivors + 1, tail) if self.failures else 0.0
        high = betaincinv(self.failures + 1, survivors, 1 - tail) if survivors else 1.0
        return float(low), float(high)
