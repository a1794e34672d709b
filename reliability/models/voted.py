"""Any redundancy with a voter or switch whose faults are classed."""

import math
from dataclasses import dataclass

import numpy as np

from ...common.number_checks import check_size, check_whole
from ..model import MAX_STAGES, Model
from ..numerics import hazard
from ..numerics.hazard import Floats, Number, scaled
from .k_of_n import Count

__all__ = ["Voted", "with_latent_faults"]


def with_latent_faults(redundancy: Floats, all_needed: Floats, latent: Floats) -> Floats:
    """The redundancy holds until a latent fault; with one, all of the voting modules are needed."""
    sound, spoilt = hazard.log_reliability(latent), hazard.log_unreliability(latent)
    with np.errstate(over="ignore"):
        works, fails = (
            np.logaddexp(sound + share(redundancy), spoilt + share(all_needed))
            for share in (hazard.log_reliability, hazard.log_unreliability)
        )
    return hazard.from_logs(works, fails)


@dataclass(frozen=True, kw_only=True)
class Voted(Model):
    """The module cut into `stages`, each with the redundancy of `core` and a voter over `lanes`.

    Each voter has critical faults at `voter_complexity` times the whole module's rate, and latent
    ones at `latent_complexity` times that rate.
    """

    core: Model
    lanes: Count = 3
    stages: Count = 1
    latent_complexity: Number = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_whole("stages", self.stages, 1, MAX_STAGES)
        check_size("latent_complexity", self.latent_complexity)

    def _redundancy(self, module: Floats, time: Floats) -> Floats:
        part = module - math.log(self.stages)
        latent = scaled(self._module_hazard(time), self.latent_complexity)
        stage = with_latent_faults(
            self.core._redundancy(part, time), scaled(part, self.lanes), latent
        )
        return scaled(stage, self.stages)

    def _in_series(self, time: Floats) -> Floats:
        return scaled(self._voter_hazard(time), self.stages)
