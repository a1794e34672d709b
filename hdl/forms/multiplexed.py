"""Three-way voters that steer one lane to the output through a multiplexer."""

from collections.abc import Sequence

from amaranth.hdl import Value

from ..parts.gates import Gates

__all__ = ["ban_naviner", "kshirsagar_patrikar"]


def ban_naviner(gates: Gates, lanes: Sequence[Value]) -> Value:
    """Ban and Naviner (2010): where the first two lanes differ, the third decides."""
    first, second, third = lanes
    return gates.mux("y", gates.xor("differ_0_1", first, second), second, third)


def kshirsagar_patrikar(gates: Gates, lanes: Sequence[Value]) -> Value:
    """Kshirsagar and Patrikar (2009): two comparisons, a priority encoder and a multiplexer."""
    first, second, third = lanes
    differ = gates.xor("differ_0_1", first, second)
    others_agree = gates.not_("agree_1_2", gates.xor("differ_1_2", second, third))
    return gates.mux("y", gates.and_("x0_outvoted", differ, others_agree), first, third)
