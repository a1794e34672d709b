"""Marks logic that is redundant on purpose, so that synthesis must keep it apart."""

from amaranth.hdl import Elaboratable, Module, Signal

from .export.protection import MARK, protect_builds

__all__ = ["mark_replica", "replica"]


class _PlatformHook(Elaboratable):
    """Empty, but Amaranth shows it the platform that is being built for."""

    def elaborate(self, platform: object) -> Module:
        protect_builds(platform)
        return Module()


def mark_replica(module: Module) -> Module:
    # Amaranth passes on the attributes of signals, but has none for modules.
    module.d.comb += Signal(name=MARK, attrs={MARK: 1}).eq(0)
    module.submodules.platform_hook = _PlatformHook()
    return module


def replica(inner: Elaboratable, name: str = "copy") -> Module:
    """A submodule that holds `inner`, and that synthesis will not merge with its like."""
    module = mark_replica(Module())
    module.submodules[name] = inner
    return module
