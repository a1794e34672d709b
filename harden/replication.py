"""Divides a design into its replica, and the single part that holds the copies of that.

A replica's voters read their peers' words through its ports, so that all copies are one module.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from ..hdl.export import protection
from ..netlist.lowering.raw import FLOATING, ZERO
from ..netlist.words.design import Cell, Design, Wire, Word
from ..netlist.words.operators import constant
from .options import Options
from .verilog.hierarchy import Port, Signal, signal_of

__all__ = ["Replication"]

_ERROR_FAN_IN = 64


class Replication:
    """`replica` is complete at once: it is given `given`, and shows `shown`. `whole` builds the
    rest, once the replica's ports are known."""

    def __init__(
        self,
        design: Design,
        single: set[Cell],
        ports: dict[Wire, list[str]],
        lane: Word,
        options: Options,
    ) -> None:
        self.design, self.ports, self.options, self.lane = design, ports, options, lane
        self.outer = [cell for cell in design.cells if cell in single]
        # New nets come from the whole design, so that they are new to both parts.
        self.replica = Design(
            design.name, [c for c in design.cells if c not in single], instances=design.instances
        )
        self.replica.wires = [
            wire for wire in design.wires if wire.scope or wire.direction == "input"
        ]
        self._drivers = self.replica.drivers()
        # For each net from a peer: the net in that peer, and how many replicas on it is.
        self._peers: dict[int, tuple[int, int]] = {}
        self.given = [
            Signal("lane", (), lane),
            *(signal_of(c, pin) for c in self.outer for pin in c.outputs),
        ]
        self.given += [
            Signal(port.name, (), port.bits) for port in ports if port.direction == "inout"
        ]
        outputs = [
            (port, len(names) > 1) for port, names in ports.items() if port.direction != "input"
        ]
        read = [bit for cell in self.outer for bit in cell.read_bits()]
        read += [bit for port, copied in outputs if not copied for bit in port.bits]
        self._voted_outside = [bit for bit in dict.fromkeys(read) if bit in self._drivers]
        self._voted_inside = self._vote_outputs(
            [b for port, copied in outputs if copied for b in port.bits]
        )
        self.shown = [*map(self._unvoted, self._voted_outside), *self._voted_inside.values()]
        self.is_empty = not self.shown and all(c.kind != "instance" for c in self.replica.cells)
        if self.is_empty and all(cell.kind != "read" for cell in self.outer):
            raise ValueError(_nothing_left(design))
        boxes = [
            c for c in self.replica.cells if c.kind == "instance" and c.settings["foreign"].is_box
        ]
        votes = [cell for cell in self.replica.cells if cell.kind == "vote"]
        idle = [cell for cell in self.replica.cells if "kept" in cell.settings]
        self.replica.drop_unused(self.shown, boxes + idle)
        self._error = self._dissent(self.replica, votes, "dissent")
        self.shown += self._error
        self._connect_peers()

    def _unvoted(self, bit: int) -> int:
        cell = self._drivers[bit]
        return cell.inputs["A"][cell.output.index(bit)] if cell.kind == "vote" else bit

    def _by_driver(self, bits: Iterable[int]) -> Iterable[tuple[Signal, Word]]:
        """Each word that has some of these nets, and those nets in its order."""
        wanted, seen = set(bits := list(bits)), set()
        for cell in dict.fromkeys(self._drivers[bit] for bit in bits if bit in self._drivers):
            for pin, word in cell.outputs.items():
                if part := tuple(bit for bit in word if bit in wanted and bit not in seen):
                    seen.update(part)
                    signal = signal_of(cell, pin)
                    yield replace(signal, name=signal.name.removesuffix("_voted")), part

    def _vote_outputs(self, bits: list[int]) -> dict[int, int]:
        voted = {
            bit: bit for bit in bits if bit in self._drivers and self._drivers[bit].kind == "vote"
        }
        for signal, part in self._by_driver(bit for bit in bits if bit not in voted):
            output = self.design.new_word(len(part))
            self.replica.cells.append(
                Cell("vote", (), {"A": part}, {"Y": output}, name=signal.path)
            )
            voted |= dict(zip(part, output, strict=True))
        return voted

    def _dissent(self, part: Design, votes: list[Cell], name: str, flags: Word = ()) -> Word:
        """A net that is high while one of the flags is, or a voter's own input is outvoted."""
        if self.options.error_output is None:
            return ()
        present, by_scope = set(part.cells), defaultdict(list)

        def add(kind: str, scope: tuple[str, ...], name: str = "", **inputs: Word) -> int:
            part.cells.append(Cell(kind, scope, inputs, {"Y": self.design.new_word(1)}, name=name))
            return part.cells[-1].output[0]

        def any_of(bits: list[int], scope: tuple[str, ...]) -> int:
            while len(bits) > _ERROR_FAN_IN:
                bits = [
                    add("reduce_or", scope, A=tuple(bits[k : k + _ERROR_FAN_IN]))
                    for k in range(0, len(bits), _ERROR_FAN_IN)
                ]
            return (
                add("reduce_or", scope, name, A=tuple(bits)) if len(bits) > 1 else [*bits, ZERO][0]
            )

        driven = set(part.drivers())
        for cell in (cell for cell in votes if not cell.settings.get("quiet")):
            if cell not in present and driven.issuperset(cell.inputs["A"]):
                part.cells.append(cell)
            elif cell not in present:
                continue
            by_scope[cell.scope] += [
                add("ne", cell.scope, A=word, B=cell.output) for word in cell.inputs.values()
            ]
        return (any_of([*flags, *(any_of(bits, scope) for scope, bits in by_scope.items())], ()),)

    def _connect_peers(self) -> None:
        for cell in (cell for cell in self.replica.cells if cell.kind == "vote"):
            own = cell.inputs["A"]
            self.shown += own
            for step in range(1, self.options.modules):
                cell.inputs[f"A{step}"] = peer = self.design.new_word(len(own))
                self._peers |= {net: (bit, step) for net, bit in zip(peer, own, strict=True)}
                self.given.append(Signal(f"{cell.name}_peer{step}", cell.scope, peer, cell.low))

    def whole(self, module: str, pins: list[Port]) -> Design:
        """`module` is the replica's, and `pins` are its ports."""
        design, count = self.design, self.options.modules
        whole = Design(
            design.name, list(self.outer), [w for w in design.wires if w.scope], design.instances
        )
        # What stands, in each replica, for a net that is not the same in all.
        copies: list[dict[int, int]] = [
            dict(zip(self.lane, constant(k, len(self.lane)), strict=True)) for k in range(count)
        ]
        differing = [pin.bits for pin in pins if pin.direction == "output"]
        inputs = [
            port
            for port, names in self.ports.items()
            if port.direction == "input" and len(names) > 1
        ]
        for copy in copies:
            for word in (*differing, *(port.bits for port in inputs)):
                copy |= {
                    b: n
                    for b, n in zip(word, design.new_word(len(word)), strict=True)
                    if b > FLOATING and b not in copy
                }

        def seen_by(number: int, bit: int) -> int:
            net, step = self._peers.get(bit, (bit, 0))
            return copies[(number + step) % count].get(net, net)

        def vote(name: str, word: Word, output: Word, low: int = 0) -> Cell:
            lanes = {f"A{k or ''}": tuple(seen_by(k, bit) for bit in word) for k in range(count)}
            whole.cells.append(Cell("vote", (), lanes, {"Y": output}, name=name, low=low))
            return whole.cells[-1]

        for number in range(0 if self.is_empty else count):
            ways = (
                {
                    p.name: tuple(seen_by(number, b) for b in p.bits)
                    for p in pins
                    if p.direction == way
                }
                for way in ("input", "output")
            )
            settings = {
                "module": module,
                "replica": protection.INSTANCE,
                "lows": {p.name: p.low for p in pins},
            }
            whole.cells.append(
                Cell(
                    "instance",
                    (),
                    next(ways),
                    next(ways),
                    name=f"replica{number}",
                    settings=settings,
                )
            )
        votes = []
        for signal, part in self._by_driver(self._voted_outside):
            votes.append(
                vote(
                    signal.path,
                    tuple(map(self._unvoted, part)),
                    part,
                    signal.low * (part == signal.bits),
                )
            )
            votes[-1].settings["quiet"] = self._drivers[part[0]].settings.get("quiet")
        clocks = {bit for cell in self.outer for bit in cell.inputs.get("C", ())}
        for port in inputs:
            if clocks.isdisjoint(port.bits):
                vote(port.name, port.bits, port.bits)
            else:  # The copies of a clock are one clock.
                whole.substitute({bit: copies[0][bit] for bit in port.bits})
        for port, names in self.ports.items():
            for number, name in enumerate(names):
                bits = (
                    [seen_by(number, self._voted_inside.get(b, b)) for b in port.bits]
                    if len(names) > 1
                    else port.bits
                )
                whole.wires.append(replace(port, name=name, bits=tuple(bits)))
        flags = tuple(seen_by(number, bit) for number in range(count) for bit in self._error)
        if error := self._dissent(whole, votes, "any_dissent", flags):
            whole.wires.append(Wire(self.options.error_output or "", (), error, direction="output"))
        kept = [cell for cell in whole.cells if cell.kind in ("instance", "drive")]
        whole.drop_unused(
            (bit for port in whole.ports if port.direction != "input" for bit in port.bits), kept
        )
        _lift_shared_nets(whole)
        return whole


def _nothing_left(design: Design) -> str:
    cells = (cell.settings for cell in design.cells if cell.kind == "instance")
    box = next((settings for settings in cells if settings["foreign"].is_box), None)
    why = f"; instance {box['path']!r} of {box['module']!r} is a black box" if box else ""
    return f"{design.name} has no logic left to protect that reaches an output{why}"


def _lift_shared_nets(whole: Design) -> None:
    """Whatever drives a pad or a tri-state net goes to the top, so that no port is an `inout`."""
    shared = {bit for cell in whole.cells if cell.kind == "drive" for bit in cell.output}
    shared.update(bit for port in whole.ports if port.direction == "inout" for bit in port.bits)
    for cell in whole.cells:
        if cell.kind == "drive" or (
            cell.kind == "instance"
            and "foreign" in cell.settings
            and not shared.isdisjoint(cell.read_bits())
        ):
            cell.name, cell.scope = "_".join([*cell.scope, cell.name or "bus"]), ()
