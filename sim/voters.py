"""Checks a voter against its truth table, and classes its faults.

A *critical* fault makes `y` wrong although all lanes agree. A *latent* one does so only once a
lane dissents. A *harmless* one never changes `y`.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..hdl.lanes import Voting
from ..netlist.graph import Netlist
from .patterns import Bits, PatternSource, StoredPatterns
from .results import CheckFailed
from .simulator import Simulator
from .stimulus import Exhaustive
from .tally import FALLING, RISING
from .witnesses import Witnesses

__all__ = ["VoterFaults", "check_truth_table", "classify"]

Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class VoterFaults:
    critical: Flags
    latent: Flags
    false_alarm: Flags
    hides_alarm: Flags


def classify(
    simulator: Simulator, voting: Voting, faults: NDArray[np.int64], witnesses: Witnesses
) -> VoterFaults:
    """The classes hold for all inputs, whatever stimulus the campaign itself was given."""
    netlist = simulator.netlist
    source = Exhaustive().patterns(netlist)
    check_truth_table(simulator, voting, source)
    data = simulator.watch((voting.output,))
    alarms = [simulator.watch(voting.lane_errors, edges) for edges in (RISING, FALLING)]

    # Each bit is voted in a cone of its own, so two patterns cover every way to agree.
    rows = np.repeat(np.array([[0], [1]], np.uint8), len(netlist.inputs), axis=1)
    agreeing = StoredPatterns(rows, "all lanes agree")
    critical = simulator.stuck_at(faults, agreeing, [data])
    witnesses.offer(agreeing, critical.first[0])
    anywhere = simulator.stuck_at(faults, source, [data, *alarms])
    for first in anywhere.first:
        witnesses.offer(source, first)
    wrong, false_alarm, hides_alarm = anywhere.detected
    return VoterFaults(
        critical.detected[0], wrong & ~critical.detected[0], false_alarm, hides_alarm
    )


def check_truth_table(simulator: Simulator, voting: Voting, source: PatternSource) -> None:
    netlist = simulator.netlist
    for inputs, outputs in simulator.responses(source):
        given = _by_port(netlist, inputs, is_input=True)
        found = _by_port(netlist, outputs, is_input=False)
        for port, expected in _expected(voting, [given[lane] for lane in voting.lanes]).items():
            wrong = np.flatnonzero((found[port] != expected).any(axis=1))
            if len(wrong):
                pattern = "".join(map(str, inputs[wrong[0]][:96]))
                raise CheckFailed(
                    f"{netlist.name} fails its truth table: {port} is wrong for inputs {pattern}"
                )


def _expected(voting: Voting, lanes: list[Bits]) -> dict[str, Any]:
    majority = 2 * np.sum(lanes, axis=0, dtype=np.int16) > len(lanes)
    errors = {port: lanes[index] != majority for index, port in enumerate(voting.lane_errors)}
    return {voting.output: majority, **errors}


def _by_port(netlist: Netlist, bits: Bits, *, is_input: bool) -> dict[str, Bits]:
    ports = [port for port in netlist.ports if port.is_input == is_input]
    ends = np.cumsum([len(port.nets) for port in ports])
    return dict(zip([port.name for port in ports], np.split(bits, ends[:-1], axis=1), strict=True))
