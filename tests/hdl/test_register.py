import random

import pytest

from outvote.hdl import VotedRegister
from outvote.netlist import from_component
from support import naive
from support.blocks import decode, encode, run_block


@pytest.mark.parametrize("modules", [3, 5])
def test_it_is_a_register(modules, tmp_path):
    rng = random.Random(modules)
    steps = [
        {"d": rng.randrange(16), "en": rng.random() < 0.3, "rst": rng.random() < 0.1}
        for _ in range(99)
    ]
    expected = [9]
    for step in steps[:-1]:
        expected.append(9 if step["rst"] else step["d"] if step["en"] else expected[-1])
    rows = run_block(tmp_path, "register", {"bits": 4, "modules": modules, "init": 9}, steps)
    assert [row["q"] for row in rows] == expected


def test_an_upset_in_every_cycle_does_not_pile_up_while_disabled():
    netlist = from_component(VotedRegister(detect=True))
    replicas = [net for net, node in enumerate(netlist.nodes) if node.kind == "dff"]
    patterns = [encode(netlist, {"d": 1, "en": 1})] + [encode(netlist, {})] * 7

    def upset(place, cycle, bit):
        return bit ^ (cycle > 0 and place == ("state", replicas[cycle % 3]))

    trace = naive.run(netlist, patterns, upset)[1:]
    rows = [decode(netlist, "".join(map(str, outputs))) for outputs, _ in trace]
    assert rows == [{"q": 1, "disagree": 1 << cycle % 3} for cycle in range(1, 8)]
