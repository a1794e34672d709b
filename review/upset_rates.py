"""A module's failure rate, from a spec's `[upsets]` table."""

import json
from pathlib import Path
from typing import Any

from ..common.files import read_text
from ..common.intervals import clopper_pearson
from ..common.notes import Note, Topic
from ..netlist import Netlist
from ..reliability import upset_rate
from ..sim import Random, inject
from .report.wording import figure

__all__ = ["derived_rate"]

_CYCLES, _SAMPLE = 1000, 20_000


def derived_rate(
    table: dict[str, Any], design: Netlist | None, folder: Path, notes: list[str]
) -> float:
    """A `vulnerability` is a share, `measured`, or the name of a file from `inject --json`."""
    stated, bits, origin = table.pop("vulnerability", 1.0), design and design.flip_flops, "given"
    if stated == "measured":
        if design is None:
            raise ValueError("a measured `vulnerability` needs `files`")
        campaign = inject(design, Random(_CYCLES), faults="upset", sample=_SAMPLE)
        (stated, bits), origin = _of_campaign(campaign.summary()), "measured under random inputs"
    elif isinstance(stated, str):
        origin = f"from {stated}"
        try:
            stated, bits = _of_campaign(json.loads(read_text(folder / stated)))
        except (KeyError, TypeError, json.JSONDecodeError):
            raise ValueError(
                f"{stated} is not what `inject --faults upset --json` prints, nor `--faults config`"
            ) from None
    if not (bits := table.pop("bits", bits)):
        raise ValueError("[upsets] needs `bits`")
    rate = upset_rate(bits, **table, vulnerability=stated)
    if not 0 < rate < 1e300:
        raise ValueError(f"[upsets] gives a failure rate of {rate}; check `vulnerability`")
    text = (
        f"Upsets in {bits:,} bits, with a vulnerability of {figure(stated, 3)} ({origin}), give "
        f"{figure(rate * 1e9)} FIT."
    )
    notes.append(Note(Topic.MEASURED, text))
    return rate


def _of_campaign(found: dict[str, Any]) -> tuple[float, int]:
    """(the upper 95% bound on the share of upsets that failed or still could, the bits)."""
    harmful, bits = found["faults"] - found["masked"], found["flip_flops"]
    if found["fault_model"] == "config":
        # While a bit is wrong, so is the state behind it; the outputs were watched all that time.
        harmful, bits = found["failed"] + found["unknown"], found.get("population", found["faults"])
    if found["fault_model"] not in ("upset", "config") or not 0 <= harmful <= found["faults"]:
        raise TypeError
    return clopper_pearson(harmful, found["faults"])[1], bits
