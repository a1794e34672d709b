"""How one part fails. Times are in hours, and rates are per hour."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from ..common.number_checks import check_probability, check_size
from .numerics.hazard import Floats, Number, log, scaled

__all__ = ["Exponential", "Fixed", "Law", "Weibull"]


def complement(probability: float) -> float:
    """1 - p for p as it was typed: the double nearest to 0.999999999 is 3e-8 off in 1 - p."""
    return float(1 - Decimal(repr(probability)))


class Law(ABC):
    @abstractmethod
    def log_hazard(self, time: Floats) -> Floats:
        """ln(-ln R) at each time."""


class TimedLaw(Law):
    @abstractmethod
    def log_time_at(self, log_hazard: Number) -> Floats:
        """The inverse of `log_hazard`, as ln(hours)."""


@dataclass(frozen=True, kw_only=True)
class Fixed(Law):
    """A probability for the whole mission. Near 1, only `unreliability` keeps its digits."""

    reliability: Number | None = None
    unreliability: Number | None = None

    def __post_init__(self) -> None:
        if (self.reliability is None) == (self.unreliability is None):
            raise ValueError("give one of `reliability` and `unreliability`")
        for option, value in vars(self).items():
            if value is not None:
                check_probability(option, value)

    @np.errstate(divide="ignore")
    def log_hazard(self, time: Floats) -> Floats:
        if self.unreliability is not None:
            hazard = -np.log1p(-np.asarray(self.unreliability, float))
        else:
            hazard = -log(np.asarray(self.reliability))
        return log(np.abs(hazard)) + np.zeros_like(time)


@dataclass(frozen=True)
class Exponential(TimedLaw):
    """A constant failure rate."""

    rate: Number

    def __post_init__(self) -> None:
        check_size("failure_rate", self.rate)

    def log_hazard(self, time: Floats) -> Floats:
        return scaled(log(time), self.rate)

    def log_time_at(self, log_hazard: Number) -> Floats:
        return log_hazard - log(self.rate)


@dataclass(frozen=True, kw_only=True)
class Weibull(TimedLaw):
    """R = exp(-(t / scale)^shape)."""

    shape: Number
    scale: Number

    def __post_init__(self) -> None:
        check_size("weibull_shape", self.shape, zero=False)
        check_size("weibull_scale", self.scale, zero=False)

    def log_hazard(self, time: Floats) -> Floats:
        return self.shape * (log(time) - log(self.scale))

    def log_time_at(self, log_hazard: Number) -> Floats:
        return log_hazard / np.asarray(self.shape) + log(self.scale)
