"""Writes a netlist as a Verilog-2005 module, with an assignment for each gate."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..hdl.export import protection
from ..hdl.export.names import Namespace
from ..hdl.export.verilog import escape, gate_expression, wrap
from ..netlist.graph import CONSTANTS, Kind, Netlist, Node, Port

__all__ = ["Instance", "check_port_name", "write_module"]

# Tools' preprocessors act on these even inside an escaped name.
_UNSAFE = re.compile(r'[^!-~]|[`"]|//|/\*|\*/')


@dataclass(frozen=True)
class Instance:
    """A replica. `pins` maps its ports to the names of nets; its own nodes have `name` as scope."""

    module: str
    name: str
    clock: str | None
    pins: Mapping[str, object]


def check_port_name(name: str) -> None:
    if _UNSAFE.search(name):
        raise ValueError(f"the port {name!r} has a name that Verilog cannot hold safely; rename it")


def write_module(
    netlist: Netlist,
    *,
    clocks: Sequence[str] = (),
    clock_position: int = 0,
    instances: Sequence[Instance] = (),
    is_replica: bool = False,
) -> str:
    """Nodes at the top must have plain, unique names. Its own flip-flops use the first clock."""
    nodes, inside = netlist.nodes, {instance.name for instance in instances}
    texts = {net: node.name for net, node in enumerate(nodes) if node.scope not in inside}
    for port in netlist.ports:
        if port.is_input:
            texts |= dict(zip(port.nets, _bits(port), strict=True))
    nets = {node.name: net for net, node in enumerate(nodes)} if instances else {}
    space = Namespace([*texts.values(), *(port.name for port in netlist.ports), *clocks, *inside])
    crossing = [
        net
        for instance in instances
        for name in instance.pins.values()
        if (net := nets[str(name)]) not in texts
    ]
    texts |= {net: space.claim(nodes[net].name) for net in dict.fromkeys(crossing)}

    own = [
        net
        for net, node in enumerate(nodes)
        if node.scope not in inside and node.kind not in (Kind.INPUT, *CONSTANTS)
    ]
    # A replica's output is the net itself, so that its flip-flops keep their names.
    direct = {port.nets[0] for port in netlist.ports if is_replica and not port.is_input}
    header = [
        _declaration(nodes[port.nets[0]], is_replica, "output ")
        if port.nets[0] in direct and not port.is_input
        else _port(port)
        for port in netlist.ports
    ]
    header[clock_position:clock_position] = [f"input  wire {escape(clock)}" for clock in clocks]
    edge = "posedge" if netlist.clock is None or netlist.clock.rising else "negedge"
    sections = [
        [f"  {_declaration(nodes[net], is_replica)};" for net in own if net not in direct],
        [f"  {protection.WIRE} wire {texts[net]};" for net in dict.fromkeys(crossing)],
        *(
            [
                _instance(
                    instance, {pin: texts[nets[str(name)]] for pin, name in instance.pins.items()}
                )
            ]
            for instance in instances
        ),
        [_assign(nodes[net], texts) for net in own if nodes[net].kind is not Kind.DFF],
        [
            _always(nodes[net], f"{edge} {escape(clocks[0])}", texts, is_replica)
            for net in own
            if nodes[net].kind is Kind.DFF
        ],
        [
            f"  assign {bit} = {texts[net]};"
            for port in netlist.ports
            if not (port.is_input or is_replica)
            for bit, net in zip(_bits(port), port.nets, strict=True)
        ],
    ]
    body = "\n\n".join("\n".join(section) for section in sections if section)
    attributes = f"{protection.MODULE}\n" if is_replica else ""
    return (
        f"{attributes}module {netlist.name} (\n  "
        + ",\n  ".join(header)
        + f"\n);\n{body}\nendmodule\n"
    )


def _bits(port: Port) -> list[str]:
    return [escape(port.name) + name.removeprefix(port.name) for name in port.bit_names]


def _port(port: Port) -> str:
    span = f"[{port.span[0]}:{port.span[1]}] " if port.span else ""
    kind = ("input " if port.is_input else "output") + " wire" + " signed" * port.signed
    return f"{kind} {span}{escape(port.name)}"


def _declaration(node: Node, is_replica: bool, direction: str = "") -> str:
    if node.kind is not Kind.DFF:
        return f"{direction}wire {node.name}"
    attributes = f"{protection.REGISTER} " if is_replica else ""
    return f"{attributes}{direction}reg  {node.name}" + (
        "" if node.init is None else f" = 1'b{node.init}"
    )


def _assign(node: Node, texts: dict[int, str]) -> str:
    expression = gate_expression(node.kind, [texts[net] for net in node.inputs])
    return wrap(f"assign {node.name} = {expression};")


def _instance(instance: Instance, pins: dict[str, str]) -> str:
    clock = {"clk": escape(instance.clock)} if instance.clock else {}
    connections = ",\n".join(f"    .{pin}({net})" for pin, net in (clock | pins).items())
    return f"  {protection.INSTANCE}\n  {instance.module} {instance.name} (\n{connections}\n  );"


def _always(node: Node, edge: str, texts: dict[int, str], is_replica: bool) -> str:
    # Without this, Yosys merges a replica's flip-flops that happen to have the same input.
    start = "  (* keep *) always" if is_replica else "  always"
    load = f"{node.name} <= {texts[node.inputs[0]]};"
    if len(node.inputs) == 1:
        return f"{start} @({edge}) {load}"
    reset, high = texts[node.inputs[1]], node.reset_level
    return (
        f"{start} @({edge} or {'posedge' if high else 'negedge'} {reset})\n"
        f"    if ({'' if high else '!'}{reset}) {node.name} <= 1'b{node.reset_value};\n"
        f"    else {load}"
    )
