"""A sequential and-inverter graph, and the model checker of the bundled Yosys's ABC for it."""

import re
from collections.abc import Iterable
from contextlib import suppress

from ...common.files import working_folder
from ...netlist.yosys.tools import ToolError, Yosys

__all__ = ["FALSE", "TRUE", "Aig", "TooLarge"]

TRUE, FALSE = 1, -1
_MOST_NODES = 600_000
# Yosys only starts ABC for a design with a gate in it.
_ANY_GATE = "module gate(input a, b, output y); assign y = a & b; endmodule\n"
# Registers and nets are matched by induction, and reachability settles what is left.
_SCRIPT = """backup
read_aiger miter.aig; scleanup; lcorr; scorr -C 2000; dc2; scleanup; write_aiger reduced.aig
pdr -T 5; write_status status.txt
restore
"""


class TooLarge(Exception):
    """There is no hope of a proof."""


class Aig:
    """A literal is a node's number, negative when inverted. Equal gates are one node."""

    def __init__(self) -> None:
        self._size = 1
        self._inputs: list[int] = []
        self._gates: dict[tuple[int, int], int] = {}
        # For each latch, which starts at 0, its next value.
        self.latches: dict[int, int] = {}

    def _node(self) -> int:
        self._size += 1
        if self._size > _MOST_NODES:
            raise TooLarge
        return self._size

    def input(self) -> int:
        self._inputs.append(self._node())
        return self._size

    def latch(self, init: int) -> int:
        self.latches[self._node()] = FALSE
        return -self._size if init else self._size

    def set_next(self, latch: int, literal: int) -> None:
        self.latches[abs(latch)] = literal if latch > 0 else -literal

    def both(self, first: int, second: int) -> int:
        if FALSE in (first, second) or first == -second:
            return FALSE
        if first in (TRUE, second) or second == TRUE:
            return second if first == TRUE else first
        key = (first, second) if first < second else (second, first)
        if key not in self._gates:
            self._gates[key] = self._node()
        return self._gates[key]

    def all_of(self, literals: Iterable[int]) -> int:
        result = TRUE
        for literal in literals:
            result = self.both(result, literal)
        return result

    def any_of(self, literals: Iterable[int]) -> int:
        return -self.all_of(-literal for literal in literals)

    def can_rise(self, output: int) -> bool | None:
        """Whether some inputs ever make `output` high; `None` if that is not settled."""
        if abs(output) == TRUE:
            return output == TRUE
        with working_folder() as folder:
            (folder / "miter.aig").write_bytes(self._binary(output))
            (folder / "gate.v").write_text(_ANY_GATE)
            (folder / "prove.abc").write_text(_SCRIPT)
            # Where no latch is left, the last commands fail.
            with suppress(ToolError):
                steps = ["read_verilog gate.v", "techmap", "abc -script prove.abc"]
                Yosys(bundled=True).run(folder, steps)
            reduced, status = (
                path.read_bytes() if path.exists() else b""
                for path in (folder / "reduced.aig", folder / "status.txt")
            )
        if re.match(rb"aig \d+ \d+ 0 1 0\n0\n", reduced) or status.startswith(b"snl_UNSAT"):
            return False
        return status.startswith(b"snl_SAT") or None

    def _binary(self, output: int) -> bytes:
        """In the AIGER format. With a spare input and latch, since ABC wants both."""
        spare = self.latch(0)
        self.set_next(spare, self.input())
        order = [*self._inputs, *self.latches, *self._gates.values()]
        numbers = {node: 2 * place for place, node in enumerate(order, 1)} | {TRUE: 1}

        def code(literal: int) -> int:
            return numbers[abs(literal)] ^ (literal < 0)

        sizes = len(order), len(self._inputs), len(self.latches), 1, len(self._gates)
        lines = [
            "aig " + " ".join(map(str, sizes)),
            *map(code, self.latches.values()),
            code(output),
        ]
        data = bytearray("".join(f"{line}\n" for line in lines).encode())
        for pair, node in self._gates.items():
            low, high = sorted(map(code, pair))
            for step in (numbers[node] - high, high - low):
                while step > 127:
                    data.append(step & 127 | 128)
                    step >>= 7
                data.append(step)
        return bytes(data)
