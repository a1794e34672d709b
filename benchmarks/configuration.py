"""Configuration upsets on an iCE40: against icebox_vlog and Icarus, and by kind of protection.

`python benchmarks/configuration.py [BITS]` compares so many bits of each of two designs.
"""

import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from os import cpu_count
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from outvote.fpga import inject_config, synthesize
from outvote.harden import harden
from outvote.netlist import load
from outvote.sim import Patterns, Random, simulate

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from support import icestorm

EXAMPLES = Path(__file__).parents[1] / "examples"
CYCLES = 1000


def built(folder: Path, source: Path, hardening: dict | None, **options: bool) -> object:
    folder.mkdir()
    if hardening is not None:
        text = harden(load(source), **hardening).verilog()
        (source := folder / source.name).write_text(text)
    return synthesize(source, target="ice40", board="icebreaker", folder=folder, **options)


def compare(name: str, synthesis: object, bits: int) -> bool:
    rows = Random(CYCLES).patterns(synthesis.mapped).rows(0, CYCLES)
    patterns, start = ["".join(map(str, row)) for row in rows], time.perf_counter()
    campaign = inject_config(synthesis, Patterns(patterns))
    seconds, start = time.perf_counter() - start, time.perf_counter()
    good = icestorm.outputs(campaign, patterns)
    slow = (time.perf_counter() - start) * campaign.faults
    if not np.array_equal(
        [list(map(int, r)) for r in good], simulate(synthesis.mapped, Patterns(rows))
    ):
        raise SystemExit("Icarus does not agree on the design with no upset")
    sites, found = zip(*icestorm.drawn(campaign, bits, seed=1), strict=True)
    with ThreadPoolExecutor(cpu_count()) as pool:
        fails = [
            run != good for run in pool.map(partial(icestorm.outputs, campaign, patterns), sites)
        ]
    wrong = [
        s for s, row, f in zip(sites, found, fails, strict=True) if not icestorm.agrees(row, f)
    ]
    fatal = Counter(
        f for row, f in zip(found, fails, strict=True) if row and row["outcome"] == "failed"
    )
    print(
        f"| {name} | {campaign.faults:,} | {campaign.unknown / campaign.faults:.2%} "
        f"| {seconds:.1f} s | {slow / seconds:,.0f} × | {len(sites)} | {wrong or 0} "
        f"| {fatal[True]} of {fatal.total()} |",
        flush=True,
    )
    is_quick = name == "plain" or (seconds < 60 and slow > 1000 * seconds)
    return not wrong and campaign.unknown < 0.05 * campaign.faults and is_quick


def protections(folder: Path) -> bool:
    everything, fatal = {"triplicate": ["ports", "clock", "reset"]}, []
    print("| Design | Essential | Fatal | Across replicas | Unknown | MHz | Fatal by kind |")
    for name, hardening, apart in (
        ("plain", None, False),
        ("hardened", {}, False),
        ("triplicated ports", everything, False),
        ("placed apart", everything, True),
    ):
        synthesis = built(folder / name, EXAMPLES / "crc_serial.v", hardening, place_apart=apart)
        found = inject_config(synthesis, Random(CYCLES), triplicated_ports=bool(hardening))
        kinds = ", ".join(
            f"{row['failed']:,} {row['kind']}" for row in found.by_kind if row["failed"]
        )
        print(
            f"| {name} | {found.faults:,} | {found.failed:,} | {found.failed_across_replicas:,} "
            f"| {found.unknown} | {found.fmax_mhz:.0f} | {kinds} |",
            flush=True,
        )
        fatal.append(found.failed)
    return 50 * fatal[-1] <= fatal[0]


def main() -> int:
    bits = int(sys.argv[1]) if sys.argv[1:] else 300
    with TemporaryDirectory() as name:
        met = [protections(Path(name))]
        print("| UART | Essential | Unknown | Time | Ratio | Compared | Wrong | Fatal there too |")
        for title, hardening in (("plain", None), ("hardened", {})):
            synthesis = built(Path(name, f"uart {title}"), EXAMPLES / "uart.v", hardening)
            met.append(compare(title, synthesis, bits))
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
