"""Numbered ports (`x0`, `x1`, ...), and what a voter's ports mean."""

from collections.abc import Sequence
from dataclasses import dataclass

from amaranth.hdl import Module, Signal, Value
from amaranth.lib import wiring

from .gates import Gates, bits_of

__all__ = ["Voting", "connect_lanes", "lanes_differing", "numbered", "signals"]


@dataclass(frozen=True)
class Voting:
    """The roles of a combinational voter's ports, by name, for classing its faults."""

    lanes: tuple[str, ...]
    output: str = "y"
    lane_errors: tuple[str, ...] = ()
    # Set for a voter of whole words.
    no_majority: str | None = None

    @property
    def alarms(self) -> tuple[str, ...]:
        return (self.no_majority,) if self.no_majority else self.lane_errors


def numbered(prefix: str, count: int, member: wiring.Member) -> dict[str, wiring.Member]:
    return {f"{prefix}{index}": member for index in range(count)}


def signals(component: wiring.Component, prefix: str, count: int) -> tuple[Signal, ...]:
    return tuple(getattr(component, f"{prefix}{index}") for index in range(count))


def connect_lanes(module: Module, ports: Sequence[Signal], values: Sequence[Value]) -> None:
    module.d.comb += [port.eq(value) for port, value in zip(ports, values, strict=True)]


def lanes_differing(gates: Gates, lanes: Sequence[Value], voted: Value) -> list[Value]:
    """For each lane, one bit: it differs from `voted` somewhere."""
    return [
        gates.or_(f"x{index}_differs", *bits_of(gates.xor(f"x{index}_error", lane, voted)))
        for index, lane in enumerate(lanes)
    ]
