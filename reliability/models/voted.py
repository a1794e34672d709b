"""Any redundancy with a voter or switch whose faults are classed."""

import math
from dataclasses import dataclass

from ...common.number_checks import check_size, check_whole
from ..model import MAX_STAGES, Model
from ..numerics.counting import Count, with_latent_faults
from ..numerics.hazard import Floats, Number, scaled
from .permanent import PartlyPermanent, Quorum

__all__ = ["Voted"]


@dataclass(frozen=True, kw_only=True)
class Voted(PartlyPermanent):
    """The module cut into `stages`, each with the redundancy of `core` and a voter over `lanes`.

    Each voter has critical faults at `voter_complexity` times the whole module's rate, and latent
    ones at `latent_complexity` times that rate. `permanent_rate` is for a core that only votes.
    """

    core: Model
    lanes: Count = 3
    stages: Count = 1
    latent_complexity: Number = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_whole("stages", self.stages, 1, MAX_STAGES)
        check_size("latent_complexity", self.latent_complexity)

    @property
    def _quorum(self) -> Quorum:
        lanes = int(self.lanes)
        return Quorum(lanes, lanes // 2 + 1, int(self.stages), float(self.latent_complexity))

    def _redundancy(self, module: Floats, time: Floats) -> Floats:
        part = module - math.log(self.stages)
        latent = scaled(self._module_hazard(time), self.latent_complexity)
        stage = with_latent_faults(
            self.core._redundancy(part, time), scaled(part, self.lanes), latent
        )
        return scaled(stage, self.stages)

    def _in_series(self, time: Floats) -> Floats:
        return scaled(self._voter_hazard(time), self.stages)
