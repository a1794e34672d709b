"""`inject_config`: every configuration bit of a synthesised design, wrong until a scrub."""

import logging
from collections import Counter, defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ...common.files import StrPath, check_writable, write_files
from ...common.intervals import clopper_pearson
from ...common.name_patterns import Names, as_patterns, select
from ...common.notes import Note, Topic, without
from ...netlist.lowering.lower import lower
from ...netlist.lowering.raw import RawDesign
from ...netlist.yosys.flattening import flatten
from ...sim.campaigns.totals import output_watches
from ...sim.faults.sampling import choose
from ...sim.injection import check_counts, patterns_for
from ...sim.running.workers import Workers
from ...sim.simulator import Simulator
from ...sim.stimulus.kinds import Stimulus
from ...sim.survey import survey
from ..placement import Placement
from ..replicas import Replicas
from ..synthesis import Synthesis
from .bits import Subject
from .bitstream_bits import BitstreamBits
from .chip_database import read_chip
from .fabric import Fabric
from .mapped_bits import mapped_bits
from .port_copies import join_copies
from .results import ConfigCampaign, Die, add_up
from .routes import Routes
from .simulation import simulate_bits

__all__ = ["check_board", "inject_config"]

_MAPPED_MODEL = (
    "After mapping there are only look-up tables and open inputs, each held at 0 and at 1. Bridges "
    "and control bits, which are what joins replicas, need `board` icebreaker."
)
_BITSTREAM_MODEL = (
    "An open wire is unknown, and so are joined nets from when they first differ. An output that "
    "may be wrong has failed. No board or beam has confirmed this model."
)


def inject_config(
    synthesis: Synthesis,
    stimulus: Stimulus | None = None,
    *,
    at: int | range | None = None,
    sites: Names = None,
    sample: int | None = None,
    seed: int = 0,
    data: Names = None,
    alarms: Names = None,
    low_alarms: Names = None,
    group_depth: int | None = None,
    triplicated_ports: bool = False,
    upset_rate: float | None = None,
    chipdb: StrPath | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[float], None] | None = None,
) -> ConfigCampaign:
    """Upset each configuration bit: of the bitstream if `synthesis` had a board, else of its cells.

    - `at`: the cycles in which the bit is wrong, after which it is scrubbed. By default all.
    - `triplicated_ports`: `NAME_0`, `NAME_1`, … are one port, fed alike or voted off the chip.
    - `upset_rate`: for each bit, an hour. It gives `failure_rate` and `fit`.
    - `chipdb`: IceStorm's `chipdb-5k.txt`, if it is not where packages install it.

    The rest are as for `outvote.sim.inject`. With a board, the bitstream and its pins are written
    beside the mapped netlist.
    """
    check_board(synthesis.board, chipdb)
    check_counts(seed, sample, group_depth)
    if upset_rate is not None and not 0 < upset_rate < float("inf"):
        raise ValueError(f"`upset_rate` must be above 0, not {upset_rate}")
    workers, design = Workers(jobs, scheduler, progress), _flattened(synthesis)
    if triplicated_ports:
        join_copies(design)
    reference = Simulator(lower(design, keep_x=True))
    source = patterns_for(reference.netlist, stimulus)
    wrong = range(source.count) if at is None else range(at, at + 1) if isinstance(at, int) else at
    if not wrong or wrong.step != 1 or wrong[0] < 0 or wrong[-1] >= source.count:
        raise ValueError(f"`at` must name consecutive cycles from 0 to {source.count - 1}")
    watches = output_watches(reference, *map(as_patterns, (data, alarms, low_alarms)))
    good = survey(reference, source)
    for warning in good.warnings:
        logging.getLogger(__package__).warning(warning)
    notes = [*good.warnings, *synthesis.notes, *source.notes, *good.notes]

    replicas, files, of_board = (
        Replicas.of(synthesis._modules, synthesis.top, synthesis.source),
        {},
        {},
    )
    if synthesis.board is None:
        subject = mapped_bits(_flattened(synthesis, probed=True), replicas)
    else:
        subject, of_board, files = _of_bitstream(synthesis, replicas, chipdb, notes)
    notes.append(Note(Topic.COVERAGE, _BITSTREAM_MODEL if of_board else _MAPPED_MODEL))
    if triplicated_ports:
        join_copies(subject.design)
    bits = subject.bits
    if patterns := as_patterns(sites):
        names, scopes = [bit.site for bit in bits], [bit.instance for bit in bits]
        bits = [bits[place] for place in select("sites", patterns, names, scopes)]
    if not bits:
        raise ValueError(f"{synthesis.top} has no logic left after synthesis, so no bits to upset")
    population, bits = len(bits), [bits[place] for place in choose(len(bits), sample, seed)]

    found = simulate_bits(subject, bits, reference, source, watches, wrong, workers)
    scrub = wrong.stop if wrong.stop < source.count else None
    values = add_up(bits, found, population, scrub, group_depth, notes)
    if upset_rate is not None:
        harmful, all_bits = values["failed"] + values["unknown"], upset_rate * population
        rate = all_bits * harmful / len(bits)
        values |= {"failure_rate": rate, "fit": rate * 1e9}
        if len(bits) < population:
            values["failure_rate_at_most"] = all_bits * clopper_pearson(harmful, len(bits))[1]
    if of_board:
        fatal = found.detected[min(1, len(watches) - 1)]
        of_board["_die"].fatal.update(b.tile for b, f in zip(bits, fatal, strict=True) if f)
    write_files(files)
    return ConfigCampaign(
        netlist=reference.netlist,
        fault_model="config",
        target=synthesis.target,
        stimulus=source.description,
        exhaustive=source.exhaustive,
        patterns=source.count,
        notes=tuple(notes),
        _asked=(*good.values, "reading_confirmed"),
        reading_confirmed=synthesis.reading_confirmed,
        reading_check=synthesis.reading_check,
        **(good.values | values | of_board),
    )


def check_board(board: str | None, chipdb: StrPath | None) -> None:
    """So that a command can refuse before it synthesises."""
    if board is None and chipdb is not None:
        raise ValueError("`chipdb` needs `board`")
    if board is not None and board.lower() != "icebreaker":
        raise ValueError("only an iCE40's bitstream is modelled: give `board` icebreaker, or none")
    if board is not None:
        read_chip(chipdb)


def _flattened(synthesis: Synthesis, *, probed: bool = False) -> RawDesign:
    return flatten(
        synthesis._modules, synthesis.top, "the mapped netlist", mapped=False, probed=probed
    )


def _of_bitstream(
    synthesis: Synthesis, replicas: Replicas, chipdb: StrPath | None, notes: list[str]
) -> tuple[Subject, dict[str, Any], dict[Path, str | bytes]]:
    """(the subject, the campaign's fields, the files to write)."""
    routing, design, chip = synthesis._routing, _flattened(synthesis), read_chip(chipdb)
    assert routing is not None
    placement = Placement(routing.placement, replicas)
    strange = [f"the {box.module} {box.path}" for box in design.boxes]
    strange += [f"the tri-state pad of {name}" for name in placement.unusual_pads()]
    if strange:
        raise ValueError(f"{strange[0]} is not modelled in a bitstream; leave out `board`")
    fabric = Fabric(Routes(chip, routing.layout), placement, design.ports)
    listing = BitstreamBits(fabric, placement)
    stem, cells = synthesis.netlist.with_suffix(".config"), defaultdict(list)
    for cell in placement.cells:
        cells[cell.tile].append(cell.replica)
    fields = {
        "board": synthesis.board,
        "fmax_mhz": synthesis.fmax_mhz,
        "bitstream": f"{stem}.bin",
        "pin_file": f"{stem}.pcf",
        "undocumented_bits": listing.undocumented(),
        "_die": Die(chip.tiles, dict(cells), Counter()),
    }
    text = (
        f"IceStorm knows no function for {fields['undocumented_bits']:,} further bits in these "
        "tiles. They are taken to have none."
    )
    notes.append(Note(Topic.NOT_CHECKED, text))
    if synthesis.bitstream is None:
        text = f"{stem}.bin has pins that nextpnr chose, and is not for a board."
        notes[:] = without(notes, Topic.PINS)
        notes.append(Note(Topic.PINS, text))
    numbers = {((int(x), int(y)), int(z)): pin for pin, x, y, z in chip.lines("pins", "sg48")}
    pins = [f"set_io {n} {numbers[pad.tile, pad.place]}\n" for n, pad in placement.pads.items()]
    contents = {"bin": routing.bitstream, "asc": routing.layout, "pcf": "".join(sorted(pins))}
    files = {Path(f"{stem}.{suffix}"): content for suffix, content in contents.items()}
    for path in files:
        check_writable(path, inputs=synthesis._inputs)
    return Subject(fabric.design, listing.all(), rails=2), fields, files
