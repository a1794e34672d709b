"""The state machines that Yosys rebuilt, from its log. It keeps nothing of their illegal codes."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

from ...netlist.graph import Kind, Netlist

__all__ = ["StateMachine", "rebuilt_state_machines"]

_EXTRACTED = re.compile(r"^Extracting FSM `\\?(\S+)' from module .*\n((?: .*\n)*)", re.MULTILINE)
_CODE = re.compile(r"found (?:state code|reset state): \d+'([01]+)")


@dataclass(frozen=True)
class StateMachine:
    """`nets` are its flip-flops, in the order of each code's bits."""

    name: str
    nets: tuple[int, ...]
    codes: tuple[list[int], ...]

    @property
    def distance(self) -> int:
        pairs = combinations(self.codes, 2)
        return min(sum(a != b for a, b in zip(*pair, strict=True)) for pair in pairs)


def rebuilt_state_machines(log: str, source: Netlist) -> Iterator[StateMachine]:
    words = defaultdict(dict)
    for net, node in enumerate(source.nodes):
        if node.kind is Kind.DFF and (bit := re.fullmatch(r"(.*)\[(\d+)\]", node.name)):
            words[bit[1]][int(bit[2])] = net
    for name, details in dict(_EXTRACTED.findall(log)).items():
        codes = [[int(bit) for bit in code] for code in dict.fromkeys(_CODE.findall(details))]
        if len(codes) < 2 or "fsm extraction failed" in details:
            continue
        # Where the script keeps the hierarchy, the log has no instance's path.
        for word in [name] if name in words else [w for w in words if w.endswith(f".{name}")]:
            places = sorted(words[word], reverse=True)
            # The source has no flip-flop for a constant bit.
            lowest = max(places[0] + 1 - len(codes[0]), 0)
            if places[-1] >= lowest:
                kept = tuple([code[~(place - lowest)] for place in places] for code in codes)
                yield StateMachine(word, tuple(words[word][place] for place in places), kept)
