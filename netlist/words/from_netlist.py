"""Makes a word-level design of a netlist: one whose words are one bit wide."""

from ..graph import CONSTANTS, GATES, STORAGE, Kind, Netlist, Node
from ..lowering.raw import UNKNOWN
from .design import Array, Cell, Design, Instance, Register, Wire, Word

__all__ = ["design_of_gates"]


def design_of_gates(netlist: Netlist) -> Design:
    """It is flat, and each net keeps its whole path as its name."""
    if special := [port.name for port in netlist.ports if port.border or port.enable]:
        raise ValueError(
            f"{special[0]!r} is a pad or a black box's pin in a netlist of gates, which cannot be "
            "written back; give the design as Verilog"
        )
    design, nodes = Design(netlist.name), netlist.nodes
    design.instances[()] = Instance(netlist.name)
    bits = [
        int(node.kind is Kind.ONE) if node.kind in CONSTANTS else net
        for node, net in zip(nodes, design.new_word(len(nodes)), strict=True)
    ]
    for port in netlist.ports:
        word = tuple(bits[net] for net in reversed(port.nets))
        design.wires.append(
            Wire(
                port.name, (), word, port.span, "input" if port.is_input else "output", port.signed
            )
        )
    implicit = design.new_word(1)
    for clock in netlist.clocks:
        word = implicit if clock.net is None else (bits[clock.net],)
        design.wires.insert(clock.position, Wire(clock.name, (), word, direction="input"))

    arrays = [Array(memory.name, (), memory) for memory in netlist.memories]
    rising, reads = int(netlist.clock is None or netlist.clock.rising), {}
    writes: list[tuple[int, Cell]] = []
    for net, node in enumerate(nodes):
        inputs = tuple([bits[source] for source in node.inputs])
        cell = Cell("gate", (), {"A": inputs}, {"Y": (bits[net],)}, name=node.name)
        edge, clock = (rising, implicit) if node.edge is None else (node.edge, inputs[-1:])
        inputs = inputs[: len(inputs) - (node.edge is not None)]
        if node.kind in GATES:
            cell.settings["operator"] = node.kind
        elif node.kind in STORAGE:
            cell.kind, cell.inputs = "register", {"D": inputs[:1], "C": clock, "R": inputs[1:]}
            cell.settings = {"register": _register(node, cell.output, edge), "kept": True}
        elif node.access is None:
            continue
        elif node.kind is Kind.READ_BIT:
            word = reads[node.inputs[0]].output
            reads[node.inputs[0]].outputs["Y"] = (
                *word[: node.access.number],
                bits[net],
                *word[node.access.number + 1 :],
            )
            continue
        else:
            array = arrays[node.access.memory]
            cell.kind, cell.name, cell.settings = str(node.kind), "", {"array": array, "edge": edge}
            if node.kind is Kind.WRITE:
                address, pins = inputs[: -node.access.data_pins], inputs[-node.access.data_pins :]
                enables = tuple(pins[array.memory.width + number] for number in node.access.enables)
                cell.inputs, cell.outputs = (
                    {"A": address, "D": pins[: len(enables)], "E": enables, "C": clock},
                    {},
                )
                writes.append((node.access.number, cell))
                continue
            cell.outputs["Y"], reads[net] = design.new_word(array.memory.width), cell
        design.cells.append(cell)
    design.cells += [cell for _, cell in sorted(writes, key=lambda write: write[0])]
    return design


def _register(node: Node, output: Word, edge: int) -> Register:
    loads = tuple((level, (value,)) for _, level, value in node.controls)
    init = (UNKNOWN if node.init is None else node.init,)
    return Register(
        Wire(node.name, (), output), 0, (node.name,), init, edge, node.kind is Kind.LATCH, loads
    )
