"""Generates the blocks of an architecture, and measures their size and fault classes."""

import random
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..hdl import Hybrid, Voter
from ..netlist import Netlist, from_component
from ..sim import Patterns, inject

__all__ = ["Measured", "measure_hybrid", "measure_voter"]

_ORDERS = 24
_CYCLES_A_STEP = 3
_AGREEING_CYCLES = 64


@dataclass(frozen=True)
class Measured:
    """`size` counts gates and flip-flops. `exact` says that the classes hold for all inputs."""

    size: int
    faults: int
    critical: int
    latent: int
    exact: bool

    @property
    def harmless(self) -> int:
        return self.faults - self.critical - self.latent

    @property
    def critical_share(self) -> float:
        return self.critical / self.faults

    @property
    def latent_share(self) -> float:
        """A fault that merely did not show in simulation is taken to be latent."""
        return (self.latent if self.exact else self.faults - self.critical) / self.faults


@lru_cache(maxsize=64)
def measure_voter(bits: int, modules: int, form: str) -> Measured:
    found = inject(Voter(bits=bits, modules=modules, form=form))
    return Measured(found.netlist.gates, found.faults, found.critical or 0, found.latent or 0, True)


@lru_cache(maxsize=64)
def measure_hybrid(bits: int, spares: int, scheme: str) -> Measured:
    """Critical faults spoil `y` while all modules agree; latent ones while modules fail in turn."""
    netlist = from_component(Hybrid(bits=bits, spares=spares, scheme=scheme))
    total, rng = 3 + spares, random.Random(0)
    failures: list[list[int] | None] = []
    for _ in range(_ORDERS):
        order = rng.sample(range(total), spares + 1)
        steps = [order[:count] for count in range(len(order) + 1)]
        failures += [None, *(dead for dead in steps for _ in range(spares + _CYCLES_A_STEP))]
    critical = _spoils_y(netlist, bits, total, [None, *[[]] * _AGREEING_CYCLES])
    latent = _spoils_y(netlist, bits, total, failures) & ~critical
    size = netlist.gates + netlist.flip_flops
    return Measured(size, len(critical), int(critical.sum()), int(latent.sum()), False)


def _spoils_y(
    netlist: Netlist, bits: int, total: int, failures: list[list[int] | None]
) -> np.ndarray:
    """`failures` has the failed modules of each cycle, or `None` for a cycle in reset."""
    words = np.random.default_rng(0).integers(0, 2, (len(failures), 1, bits), np.uint8)
    wrong = np.array([[module in (dead or ()) for module in range(total)] for dead in failures])
    resets = [[dead is None] for dead in failures]
    rows = np.hstack([resets, (words ^ wrong[..., None]).reshape(len(failures), -1)])
    campaign = inject(netlist, Patterns(rows), data="y")
    return np.array([row["safety"].startswith("dangerous") for row in campaign.fault_list])
