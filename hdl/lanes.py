"""Numbered ports (`x0`, `x1`, ...), and what a voter's ports mean."""

from dataclasses import dataclass

from amaranth.hdl import Signal
from amaranth.lib import wiring

__all__ = ["Voting", "numbered", "signals"]


@dataclass(frozen=True)
class Voting:
    """The roles of a combinational voter's ports, by name, for classing its faults."""

    lanes: tuple[str, ...]
    output: str = "y"
    lane_errors: tuple[str, ...] = ()


def numbered(prefix: str, count: int, member: wiring.Member) -> dict[str, wiring.Member]:
    return {f"{prefix}{index}": member for index in range(count)}


def signals(component: wiring.Component, prefix: str, count: int) -> tuple[Signal, ...]:
    return tuple(getattr(component, f"{prefix}{index}") for index in range(count))
