"""The limits on a block's size."""

from ...common.option_checks import check_count

__all__ = ["check_input_bits", "check_lanes"]

MAX_BITS = 4096
MAX_MODULES = 1001
# Amaranth numbers all of a design's input bits in 16 bits.
MAX_INPUT_BITS = 65_000


def check_lanes(bits: int, modules: int, *, most: int = MAX_MODULES) -> None:
    """Check the width and the number of a block's voting lanes."""
    check_count("bits", bits, 1, MAX_BITS)
    check_count("modules", modules, 3, most)
    if modules % 2 == 0:
        raise ValueError(f"`modules` must be odd, so that a vote cannot tie, not {modules}")
    check_input_bits(bits, modules)


def check_input_bits(bits: int, words: int) -> None:
    if bits * words > MAX_INPUT_BITS:
        raise ValueError(
            f"{words:,} inputs of {bits:,} `bits` are past the limit of {MAX_INPUT_BITS:,} bits"
        )
