"""The faults that a run simulates, by site: what the kernels and the checkpoints start from."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..engine.circuit import Circuit
from ..engine.injections import FLIP, HOLD_0, STRIKE, Injections
from .sites import Sites

__all__ = ["FaultSet"]

Integers = NDArray[np.int64]


class FaultSet(NamedTuple):
    """`sites` and `details` are `[experiment, fault]`. A detail is the value of a stuck-at fault,
    or the cycle of an upset or a transient."""

    model: str
    sites: Integers
    details: Integers

    @classmethod
    def stuck_at(cls, faults: Integers) -> "FaultSet":
        """Each fault (`2 * site + value`) on its own."""
        return cls("stuck", faults[:, None] // 2, faults[:, None] % 2)

    def injections(self, sites: Sites, circuit: Circuit) -> Injections:
        points = sites.points(circuit, self.sites, stored=self.model == "upset")
        if self.model == "stuck":
            # At either value, a stuck clock pin sees no edge.
            values = np.where(np.isin(points, circuit.edge_points), HOLD_0, self.details)
            return Injections.of(points, values)
        stored = (self.model == "upset") | (self.sites >= len(sites))
        return Injections.of(points, np.where(stored, STRIKE, FLIP), self.details, self.details + 1)
