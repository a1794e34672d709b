"""Majority as two levels of gates (Shooman 2002, section 4.6), for any odd number of lanes."""

from collections.abc import Callable, Sequence
from itertools import combinations, product

from amaranth.hdl import Value

from ..parts.gates import Gates

__all__ = ["and_or", "minterm", "nand", "outvoted_lanes"]

Row = tuple[int, ...]


def minterm(gates: Gates, lanes: Sequence[Value]) -> Value:
    """One AND for each row of the truth table that gives 1."""
    rows = [row for row in product((0, 1), repeat=len(lanes)) if _majority(row)]
    return gates.or_("y", *_decode(gates, gates.and_, lanes, rows).values())


def and_or(gates: Gates, lanes: Sequence[Value]) -> Value:
    """One AND for each smallest majority."""
    return gates.or_("y", *_quorums(gates.and_, "all", lanes))


def nand(gates: Gates, lanes: Sequence[Value]) -> Value:
    """The AND-OR form after De Morgan's law."""
    return gates.nand("y", *_quorums(gates.nand, "not_all", lanes))


def outvoted_lanes(gates: Gates, lanes: Sequence[Value]) -> list[Value]:
    """For each lane, a two-level NAND form of the rows in which it is outvoted."""
    rows = [row for row in product((0, 1), repeat=len(lanes)) if len(set(row)) > 1]
    terms = _decode(gates, gates.nand, lanes, rows, prefix="not_row")
    return [
        gates.nand(f"e{lane}", *(terms[row] for row in rows if row[lane] != _majority(row)))
        for lane in range(len(lanes))
    ]


def _majority(row: Row) -> int:
    return int(2 * sum(row) > len(row))


def _quorums(gate: Callable[..., Value], prefix: str, lanes: Sequence[Value]) -> list[Value]:
    return [
        gate("_".join([prefix, *map(str, quorum)]), *(lanes[lane] for lane in quorum))
        for quorum in combinations(range(len(lanes)), len(lanes) // 2 + 1)
    ]


def _decode(
    gates: Gates,
    gate: Callable[..., Value],
    lanes: Sequence[Value],
    rows: Sequence[Row],
    prefix: str = "row",
) -> dict[Row, Value]:
    literals = [(gates.not_(f"not_x{index}", lane), lane) for index, lane in enumerate(lanes)]
    return {
        row: gate(
            f"{prefix}_{''.join(map(str, row))}",
            *(literal[bit] for literal, bit in zip(literals, row, strict=True)),
        )
        for row in rows
    }
