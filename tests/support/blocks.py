"""Drives a generated block in Icarus by port name."""

from outvote.hdl import generate, make_block
from outvote.netlist import from_component

from . import icarus


def encode(netlist, step):
    ports = (port for port in netlist.ports if port.is_input)
    return "".join(format(step.get(port.name, 0), f"0{len(port.nets)}b") for port in ports)


def decode(netlist, line):
    found, start = {}, 0
    for port in (port for port in netlist.ports if not port.is_input):
        found[port.name] = int(line[start : start + len(port.nets)], 2)
        start += len(port.nets)
    return found


def run_block(folder, block, options, steps, *, edit=lambda verilog: verilog):
    netlist = from_component(make_block(block, **options))
    verilog = edit(generate(block, name="dut_top", **options))
    patterns = [encode(netlist, step) for step in steps]
    lines = icarus.responses(folder, verilog, "dut_top", netlist, patterns)
    return [decode(netlist, line) for line in lines]


def lanes(words):
    return {f"x{index}": word for index, word in enumerate(words)}


def mask(indices):
    return sum(1 << index for index in set(indices))


def bitwise_majority(words):
    bits = range(max(words).bit_length())
    return mask(bit for bit in bits if 2 * sum(word >> bit & 1 for word in words) > len(words))
