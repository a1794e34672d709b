"""Replays one fault, and writes the good and the faulty run to a VCD file."""

import io
import re
from collections.abc import Iterator

import numpy as np
from amaranth.lib import wiring
from vcd import VCDWriter

from ..common.files import StrPath, check_writable, write_file
from ..common.name_patterns import select
from ..common.option_checks import check_choice
from ..netlist import Kind, Netlist
from .campaigns.experiments import injections_for
from .engine.detections import NEVER
from .engine.lane_kernel import LaneRun
from .engine.trace import GoodTrace, bits_at
from .injection import FAULT_MODELS, as_netlist, patterns_for
from .simulator import Simulator
from .stimulus.kinds import Stimulus
from .stimulus.patterns import PatternSource

__all__ = ["replay"]

MAX_VALUES = 200_000_000
_PERIOD = 10


def replay(
    design: Netlist | wiring.Component,
    fault: str,
    path: StrPath,
    stimulus: Stimulus | None = None,
    *,
    faults: str = "stuck",
) -> int | None:
    """Write every net and output of both runs; return the first cycle with a wrong output.

    `fault` is `SITE=VALUE` for a stuck-at fault, and `SITE@CYCLE` for an upset or a transient.
    Two with ` & ` between them are a pair. Cycle n starts at 10n ns.
    """
    check_choice("faults", faults, FAULT_MODELS)
    check_writable(path)
    simulator = Simulator(as_netlist(design))
    source = patterns_for(simulator.netlist, stimulus)
    if source.count * simulator.circuit.nodes > MAX_VALUES:
        raise ValueError(
            f"`replay` is limited to {MAX_VALUES:,} nets times cycles; use fewer cycles"
        )
    sites, detail = np.array(
        [_parse(simulator, source, faults, part) for part in fault.split(" & ")]
    ).T
    injections = injections_for(simulator, faults, sites[None], detail[None])
    run = LaneRun(simulator.circuit.graph, injections, simulator.watch()[None], drop=False)
    write_file(path, _dump(simulator, source, run))
    first = int(run.detections().first[0, 0])
    return None if first == NEVER else first


def _parse(simulator: Simulator, source: PatternSource, model: str, text: str) -> tuple[int, int]:
    form = r"(.+)=([01])" if model == "stuck" else r"(.+)@(\d{1,12})"
    match = re.fullmatch(form, text.strip())
    if match is None:
        raise ValueError(
            "`replay` takes SITE=0 or SITE=1, or SITE@CYCLE with `faults` upset or transient; "
            f"not {text!r}"
        )
    sites = simulator.sites
    names = [sites.name(site) for site in range(len(sites))]
    found = [names.index(match[1])] if match[1] in names else select("replay", [match[1]], names)
    if len(found) > 1:
        raise ValueError(
            f"`replay` {match[1]!r} names {len(found)} sites, such as {names[found[0]]!r}"
        )
    is_flip_flop = (
        sites.pins[found[0]] < 0 and simulator.netlist.nodes[sites.nets[found[0]]].kind is Kind.DFF
    )
    if model == "upset" and not is_flip_flop:
        raise ValueError(f"`replay` {match[1]!r} is not a flip-flop")
    if model != "stuck" and int(match[2]) >= source.count:
        raise ValueError(f"`replay` must name a cycle from 0 to {source.count - 1}")
    return found[0], int(match[2])


def _dump(simulator: Simulator, source: PatternSource, run: LaneRun) -> Iterator[str]:
    netlist, circuit, text = simulator.netlist, simulator.circuit, io.StringIO()
    writer = VCDWriter(text, timescale="1 ns", date="")
    nodes = np.concatenate([circuit.net_points, circuit.graph.outputs])
    places = [((), node.name) for node in netlist.nodes]
    places += [(("outputs",), name) for name in netlist.output_names]
    variables = [
        writer.register_var((copy, *scope), name, "wire", 1)
        for copy in ("good", "faulty")
        for scope, name in places
    ]
    wrong = writer.register_var("replay", "output_wrong", "wire", 1)
    clock = netlist.clock and writer.register_var("replay", netlist.clock.name, "wire", 1)
    active = int(bool(netlist.clock and netlist.clock.rising))
    previous = np.full(len(variables), 2, np.uint8)
    for start, good in GoodTrace(circuit.graph, source).stretches():
        both = np.hstack([bits_at(values, nodes) for values in (good, run.replay(start, good))])
        for cycle, row in enumerate(both, start):
            for index in np.flatnonzero(row != previous).tolist():
                writer.change(variables[index], _PERIOD * cycle, int(row[index]))
            outputs = row.reshape(2, -1)[:, len(netlist.nodes) :]
            writer.change(wrong, _PERIOD * cycle, bool((outputs[0] != outputs[1]).any()))
            if clock:
                writer.change(clock, _PERIOD * cycle, active)
                writer.change(clock, _PERIOD * cycle + _PERIOD // 2, 1 - active)
            previous = row
        yield text.getvalue()
        text.seek(0)
        text.truncate()
    writer.flush(_PERIOD * source.count)
    yield text.getvalue()
