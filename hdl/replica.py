"""Marks logic that is redundant on purpose, so that synthesis must keep it apart."""

from amaranth.hdl import Elaboratable, Module, Signal

__all__ = ["MARK", "mark_replica", "replica"]

MARK = "outvote_replica"


def mark_replica(module: Module) -> Module:
    # Amaranth passes on the attributes of signals, but has none for modules.
    module.d.comb += Signal(name=MARK, attrs={MARK: 1}).eq(0)
    return module


def replica(inner: Elaboratable, name: str) -> Module:
    """A marked module that holds only `inner`."""
    module = mark_replica(Module())
    module.submodules[name] = inner
    return module
