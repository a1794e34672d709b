"""Counts what a stimulus changes, and tells when it leaves the design stuck."""

import numpy as np
from numpy.typing import NDArray

from ...common.notes import Note, Topic
from ...netlist.graph import STORAGE
from ..engine.good_kernel import ADDRESS, CHANGE, Stretch
from ..engine.memory_layout import locate_all
from ..engine.trace import bits_at, observed
from ..simulator import Simulator
from ..stimulus.patterns import Bits, PatternSource
from .good_run import Survey

__all__ = ["Activity"]

_FEWEST_PATTERNS_JUDGED = 32


class Activity:
    def __init__(self, simulator: Simulator) -> None:
        self.netlist, circuit = simulator.netlist, simulator.circuit
        self.circuit = circuit
        self.stored = circuit.net_points[[node.kind in STORAGE for node in self.netlist.nodes]]
        self.nodes = np.concatenate([self.stored, circuit.graph.outputs])
        # For each of those nodes, the last cycle in which it differs from the cycle before.
        self.last_change = np.zeros(len(self.nodes), np.int64)
        self.written = np.zeros_like(circuit.memories.initial)
        self.before: NDArray[np.uint64] | None = None

    def add(self, stretch: Stretch, patterns: NDArray[np.int64], outputs: Bits) -> None:
        rows, ports = observed(stretch), self.circuit.memories.ports
        writes, numbers = np.nonzero(stretch.accesses[:, :, CHANGE])
        places = locate_all(ports[numbers], stretch.accesses[writes, numbers, ADDRESS])
        np.bitwise_or.at(self.written, places >> 6, stretch.accesses[writes, numbers, CHANGE])
        if len(patterns) == 0:
            return
        values = stretch.values[rows]
        changes = values ^ np.vstack(
            [values[:1] if self.before is None else self.before, values[:-1]]
        )
        self.before = values[-1:]
        later = np.bitwise_or.accumulate(changes[::-1], axis=0)
        moved = np.flatnonzero(bits_at(later[-1:], self.nodes)[0])
        quiet = len(patterns) - bits_at(later, self.nodes[moved]).sum(axis=0, dtype=np.int64)
        self.last_change[moved] = patterns[-1] - quiet

    def report(self, found: Survey, source: PatternSource) -> None:
        states, outputs = np.split(self.last_change, [len(self.stored)])
        changed = int(np.count_nonzero(states) + np.bitwise_count(self.written).sum())
        found.values |= {
            "flip_flops_changed": changed,
            "outputs_changed": int(np.count_nonzero(outputs)),
        }
        # A halted processor's timers run on, and its outputs may follow its inputs.
        moving = [int(outputs.max())] + [int(states.max())] * bool(
            len(states) and not self.written.any()
        )
        last = min(moving)
        if source.count >= _FEWEST_PATTERNS_JUDGED and last < source.count // 4:
            what = "output" if last == moving[0] else "flip-flop"
            found.values["stuck_from"] = last
            text = (
                f"The stimulus leaves the design stuck: no {what} changes after cycle {last:,} of "
                f"{source.count:,}, so the shares describe an idle or halted design. Only "
                f"{changed:,} of {self.netlist.flip_flops:,} flip-flops and "
                f"{found.values['outputs_changed']:,} of {len(outputs):,} outputs ever changed."
            )
            found.notes.append(Note(Topic.ACTIVITY, text))
