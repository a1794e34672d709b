from dataclasses import replace

import pytest

from outvote.hdl import Switch
from outvote.netlist import from_component
from support import naive
from support.blocks import decode, encode, lanes, mask


def reachable_outputs(netlist, total, core):
    """The outputs in every reachable state. Module i sends 1 << i, so a lane names its sources."""
    words = lanes(1 << module for module in range(total))
    inputs = [encode(netlist, {**words, "replace": bits}) for bits in range(1 << core)]
    start = {net: 0 for net, node in enumerate(netlist.nodes) if node.kind == "dff"}
    seen, waiting = {tuple(start.values())}, [start]
    while waiting:
        state = waiting.pop()

        def from_state(place, cycle, bit, state=state):
            return state[place[1]] if isinstance(place, tuple) and place[0] == "state" else bit

        for pattern in inputs:
            ((outputs, after),) = naive.run(netlist, [pattern], from_state)
            if tuple(after.values()) not in seen:
                seen.add(tuple(after.values()))
                waiting.append(after)
        yield decode(netlist, "".join(map(str, outputs)))


def check_states(netlist, total, core):
    states = 0
    for row in reachable_outputs(netlist, total, core):
        sources = [row[f"lane{lane}"] for lane in range(core)]
        assert all(word.bit_count() == 1 for word in sources), "a lane has not one module"
        assert len(set(sources)) == core, "a module is in two lanes"
        assert row["active"] == (row["sole"] if row["simplex"] else sum(sources))
        assert row["active"] & row["retired"] == 0
        assert row["exhausted"] == ((sum(sources) | row["retired"]) == mask(range(total)))
        states += 1
    return states


@pytest.mark.parametrize(
    ("core", "spares", "scheme", "settle"),
    [
        (3, 0, "B", 0),
        (3, 1, "A", 0),
        (3, 2, "B", 2),
        (3, 3, "A", 0),
        (3, 4, "A", 1),
        (5, 2, "A", 0),
    ],
)
def test_no_module_is_ever_in_two_lanes(core, spares, scheme, settle):
    total = core + spares
    switch = Switch(bits=total, modules=core, spares=spares, scheme=scheme, settle=settle)
    assert check_states(from_component(switch), total, core) > core


def test_the_search_catches_two_lanes_taking_one_spare():
    netlist = from_component(Switch(bits=4))
    nets = {node.name: net for net, node in enumerate(netlist.nodes)}
    nodes = list(netlist.nodes)
    granted = nodes[nets["lane1_granted"]]
    nodes[nets["lane1_granted"]] = replace(granted, inputs=(nets["lane1_used"], nets["exhausted"]))
    with pytest.raises(AssertionError, match="two lanes"):
        check_states(replace(netlist, nodes=tuple(nodes)), 4, 3)
