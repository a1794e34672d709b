"""Reads a design's inputs from the VCD file of its test bench.

A clocked design gets the values just before each active clock edge, and a combinational one those
after each change. x and z are taken as 0, with a note.
"""

import io
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from vcd.reader import TokenKind, VCDParseError, tokenize

from ...common.files import StrPath, read_lines
from ...common.notes import Note, Topic
from ...netlist.graph import Netlist, bit_names
from ...netlist.resets import asynchronous_resets

__all__ = ["VcdInputs"]

# A bit in the file: the variable's code, its width, and the bit's place from the left.
_Place = tuple[str, int, int]


class VcdInputs:
    """Iterates over the patterns; `notes` is complete after that."""

    def __init__(self, path: StrPath, netlist: Netlist, scope: str | None) -> None:
        self.path, self.netlist, self.scope = path, netlist, scope
        self.notes: list[str] = []
        self._names = [netlist.nodes[net].name for net in netlist.inputs]
        self._names += [netlist.clock.name] if netlist.clock else []

    def __iter__(self) -> Iterator[str]:
        tokens = tokenize(io.BufferedReader(_Utf8Stream(self.path)))
        try:
            yield from self._sample(self._rows(tokens, self._candidates(tokens)))
        except VCDParseError as error:
            cause = str(error).partition(": ")[2]
            raise ValueError(f"{self.path}:{error.loc.line}: not valid VCD: {cause}") from None

    def _candidates(self, tokens: Iterator[Any]) -> dict[str, list[_Place]]:
        """For each scope that has all the inputs, where their bits are."""
        scopes: dict[str, dict[str, _Place]] = defaultdict(dict)
        path: list[str] = []
        for token in tokens:
            if token.kind is TokenKind.ENDDEFINITIONS:
                break
            if token.kind is TokenKind.SCOPE:
                path.append(token.scope.ident)
            elif token.kind is TokenKind.UPSCOPE:
                del path[-1:]
            elif token.kind is TokenKind.VAR:
                scopes[".".join(path)] |= _bits(token.var)
        else:
            raise ValueError(f"{self.path}: there is no $enddefinitions; is the file truncated?")
        if self.scope is not None:
            scopes = {self.scope: scopes.get(self.scope, {})}
        missing = {name: [n for n in self._names if n not in bits] for name, bits in scopes.items()}
        if all(missing.values()):
            nearest = min(missing, key=lambda name: len(missing[name]), default="")
            absent = missing.get(nearest, self._names)[0]
            raise ValueError(
                f"{self.path}: scope {nearest!r} has no signal for the input {absent!r}"
            )
        whole = {name: bits for name, bits in scopes.items() if not missing[name]}
        # The design's own scope has its outputs too, which a neighbour with like inputs has not.
        own = {
            n: bits for n, bits in whole.items() if bits.keys() >= set(self.netlist.output_names)
        }
        return {name: [bits[n] for n in self._names] for name, bits in (own or whole).items()}

    def _rows(self, tokens: Iterator[Any], candidates: dict[str, list[_Place]]) -> Iterator[str]:
        """The inputs (and the clock) at the end of each moment in which one changed."""
        widths = {code: width for places in candidates.values() for code, width, _ in places}
        values, changed = {code: "x" * width for code, width in widths.items()}, False

        def row() -> str:
            rows = {
                "".join([values[code][place] for code, _, place in places]): name
                for name, places in candidates.items()
            }
            if len(rows) > 1:
                first, second, *_ = rows.values()
                raise ValueError(
                    f"{self.path}: scopes {first!r} and {second!r} both have the design's inputs, "
                    "with different values; choose one with `vcd_scope`"
                )
            return next(iter(rows))

        for token in tokens:
            if token.kind is TokenKind.CHANGE_TIME and changed:
                changed = False
                yield row()
            elif token.kind in (TokenKind.CHANGE_SCALAR, TokenKind.CHANGE_VECTOR):
                code, value = token.data
                if code in widths:
                    text = format(value, "b") if isinstance(value, int) else value.lower()
                    text = text.rjust(widths[code], "0" if text[0] == "1" else text[0])[
                        -widths[code] :
                    ]
                    changed |= text != values[code]
                    values[code] = text
        if changed:
            yield row()

    def _sample(self, rows: Iterator[str]) -> Iterator[str]:
        count = unknown = 0
        for pattern in self._at_edges(rows) if self.netlist.clock else rows:
            count += 1
            if pattern.strip("01"):
                unknown += 1
                pattern = "".join("1" if bit == "1" else "0" for bit in pattern)
            yield pattern
        if count == 0:
            what = f"edge of {self._names[-1]}" if self.netlist.clock else "input value"
            raise ValueError(f"{self.path}: the file has no {what}")
        if unknown:
            self.notes.append(
                Note(
                    Topic.UNKNOWN_VALUES,
                    f"x or z inputs were taken as 0 in {unknown:,} of {count:,} patterns.",
                )
            )

    def _at_edges(self, rows: Iterator[str]) -> Iterator[str]:
        edge = "01" if self.netlist.clock and self.netlist.clock.rising else "10"
        resets = {
            self.netlist.inputs.index(net): str(level)
            for net, level in asynchronous_resets(self.netlist).items()
        }
        before, sampled = "x", "x" * len(self._names)
        pulsed: set[int] = set()
        missed: set[int] = set()
        for row in rows:
            if before[-1] + row[-1] == edge:
                missed |= {bit for bit in pulsed if resets[bit] not in (before[bit], sampled[bit])}
                pulsed, sampled = set(), before
                yield before[:-1]
            pulsed |= {bit for bit, level in resets.items() if row[bit] == level}
            before = row
        self.notes += [
            Note(
                Topic.RESET,
                f"The reset {self._names[bit]} pulses between two clock edges, "
                "which is not simulated.",
            )
            for bit in sorted(missed)
        ]


def _bits(variable: Any) -> dict[str, _Place]:
    name, index, width = variable.reference.removeprefix("\\"), variable.bit_index, variable.size
    span = (index, index) if isinstance(index, int) else index or (width - 1, 0)
    places = {
        bit_name: (variable.id_code, width, place)
        for place, bit_name in enumerate(bit_names(name, span)[:width])
    }
    return places | ({name: (variable.id_code, 1, 0)} if width == 1 and index is None else {})


class _Utf8Stream(io.RawIOBase):
    """A text file in any encoding, as the bytes that the VCD reader takes."""

    def __init__(self, path: StrPath) -> None:
        self._lines, self._rest = read_lines(path, max_bytes=None), b""

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if not self._rest and (line := next(self._lines, None)) is not None:
            self._rest = line.encode("ascii", "backslashreplace") + b"\n"
        piece, self._rest = self._rest[: len(buffer)], self._rest[len(buffer) :]
        buffer[: len(piece)] = piece
        return len(piece)
