"""Numbered ports (`x0`, `x1`, ...), and what a voter's ports mean."""

from collections.abc import Sequence
from dataclasses import dataclass

from amaranth.hdl import Module, Signal, Value
from amaranth.lib import wiring

__all__ = ["Voting", "connect_lanes", "numbered", "signals"]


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
