import random

import pytest

from outvote.fpga import synthesize
from outvote.hdl import VotedMemory, to_verilog
from outvote.netlist import from_component
from outvote.sim import Patterns, inject, simulate
from support import icarus
from support.circuits import as_text


def accesses(depth, count=300):
    rng, steps = random.Random(depth), [(0, 0, 0, 1, 0)]
    while len(steps) < count:
        step = rng.random() < 0.3, rng.randrange(depth), rng.randrange(16), rng.random() < 0.6
        steps += [(*step, rng.randrange(depth))] * rng.choice([1, 1, 3, 4])
    return steps


def as_patterns(netlist, steps):
    names = ["write_en", "write_address", "write_data", "read_en", "read_address"]
    ports = [port for port in netlist.ports if port.is_input]
    rows = [dict(zip(names, step, strict=True)) for step in steps]
    return ["".join(f"{row.get(p.name, 0):0{len(p.nets)}b}" for p in ports) for row in rows]


@pytest.mark.parametrize(
    ("port", "depth", "modules"),
    [("shared", 8, 3), ("shared", 5, 5), ("own", 6, 3), ("none", 8, 3)],
)
def test_it_is_a_plain_ram_and_masks_every_upset(port, depth, modules, tmp_path):
    block = VotedMemory(bits=4, depth=depth, modules=modules, scrub_port=port)
    netlist, steps = from_component(block), accesses(depth)
    words, shown, expected = [0] * depth, 0, []
    for writing, target, data, reading, source in steps:
        expected.append(f"{shown:04b}")
        shown = words[source] if reading else shown
        words[target] = data if writing else words[target]
    patterns = as_patterns(netlist, steps)
    assert as_text(simulate(netlist, Patterns(patterns))) == expected
    found = icarus.responses(tmp_path, to_verilog(block, name="ram"), "ram", netlist, patterns)
    icarus.assert_same(found[1:], expected[1:])
    assert inject(netlist, Patterns(patterns), faults="upset", at=range(0, 200, 3)).failed == 0


@pytest.mark.parametrize("port", ["shared", "own", "none"])
def test_a_pass_heals_an_idle_memory(port):
    netlist = from_component(VotedMemory(bits=4, depth=8, scrub_port=port))
    idle = Patterns(as_patterns(netlist, [(0, 0, 0, 0, 0)] * 60))
    found = inject(netlist, idle, faults="upset", sites="replica?.words[*][*]", at=range(20))
    assert found.faults == 3 * 32 * 20
    assert found.unrecovered == (found.faults if port == "none" else 0)
    assert port == "none" or 16 <= found.max_recovery_cycles <= 17


def test_generated_and_synthesised(outvote, tmp_path):
    assert outvote("generate memory --bits 16 --depth 256 --name ram -o ram.v").status == 0
    result = synthesize(tmp_path / "ram.v", target="ice40", top="ram", folder=tmp_path)
    assert (result.cells["SB_RAM40_4K"], result.redundancy_intact) == (3, True)
