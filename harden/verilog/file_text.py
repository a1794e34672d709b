"""The whole hardened file: its header, the top, the replica, their modules, and the voter."""

import re
from collections.abc import Sequence
from functools import partial

from ...hdl.export import protection
from ...hdl.export.names import Namespace, is_identifier
from ...hdl.export.verilog import comment, escape, gate_expression
from ...netlist.graph import Kind, Netlist
from ...netlist.words.design import Design, Scope
from ...netlist.words.parameters import TopParameter
from .hierarchy import Hierarchy
from .literals import attributes_text, value_text
from .module_text import ModuleText

__all__ = ["FileText"]

# What is written here means just what the source did, in widths that Yosys made explicit.
_WAIVED = (
    "WIDTH",
    "LITENDIAN",
    "UNSIGNED",
    "CMPCONST",
    "CASEOVERLAP",
    "UNOPTFLAT",
    "LATCH",
    "COMBDLY",
    "INITIALDLY",
    "MULTIDRIVEN",
    "SYMRSVDWORD",
)


class FileText:
    """Every module's name starts with the top's, so that the file can stand beside its source."""

    def __init__(self, name: str, taken: list[str]) -> None:
        self.name, self._space = name, Namespace([name, *taken])
        self.voter = self._space.claim(f"{name}_voter")
        self._modules: dict[tuple[str, str], str] = {}
        # For the replica and for the single part, as `ModuleText` fills them.
        self.replica_names: dict[object, str] = {}
        self.single_names: dict[object, str] = {}
        self._top = ""

    def add_replica(self, design: Design, hierarchy: Hierarchy) -> str:
        """The result is its module's name."""
        return self._define(design, hierarchy, True, ())

    def add_top(self, design: Design, parameters: Sequence[TopParameter]) -> None:
        hierarchy = Hierarchy(design, fixed=True)
        define = partial(self._define, design, hierarchy, False)
        values = {
            name: str(value) if is_expression else value_text(value)
            for name, value, is_expression in parameters
            if value is not None and is_identifier(name)
        }
        reals = {parameter.name for parameter in parameters if parameter.is_expression}
        ports, body = ModuleText(
            design,
            hierarchy,
            (),
            define,
            self.single_names,
            voter=self.voter,
            protected=False,
            reserved=[self.name, *values],
        ).text()
        declared = ",\n".join(
            f"  parameter {'real ' if name in reals else ''}{name} = {text}"
            for name, text in values.items()
        )
        head = f"module {escape(self.name)} " + f"#(\n{declared}\n) " * bool(values)
        checks = "".join(_parameter_check(self.name, name, text) for name, text in values.items())
        checks = f"  generate\n{checks}  endgenerate\n\n" * bool(values)
        attributes = attributes_text(design.instances[()].module_attributes)
        self._top = f"{attributes}{head}(\n{ports}\n);\n{checks}{body}\nendmodule\n"

    def text(self, header: str, voter: Netlist) -> str:
        modules = [
            f"{before}module {name} {body}"
            for (before, body), name in reversed(self._modules.items())
        ]
        waivers = "".join(f"// verilator lint_off {warning}\n" for warning in _WAIVED)
        parts = "\n".join([self._top, *modules, _voter_text(self.voter, voter)])
        waived = f"// verilator lint_save\n{waivers}\n{parts}// verilator lint_restore\n"
        return comment(header) + waived

    def _define(self, design: Design, hierarchy: Hierarchy, protected: bool, scope: Scope) -> str:
        define, instance = (
            partial(self._define, design, hierarchy, protected),
            design.instances[scope],
        )
        names = self.replica_names if protected else self.single_names
        ports, body = ModuleText(
            design, hierarchy, scope, define, names, voter=self.voter, protected=protected
        ).text()
        before = attributes_text(instance.module_attributes) if scope else f"{protection.MODULE}\n"
        key = before, f"(\n{ports}\n);\n{body}\nendmodule\n"
        if key not in self._modules:
            stem = instance.module + "_single" * (not protected) if scope else "replica"
            self._modules[key] = self._space.claim(f"{self.name}_{stem}")
        return self._modules[key]


def _parameter_check(module: str, name: str, text: str) -> str:
    """No such module exists, which stops any tool, with its name as the message."""
    other = f"{name} != ({text})" if " " in text and text[0] != '"' else f"{name} != {text}"
    if re.fullmatch(r"\d+'\w+", text):
        other += f" && {name} != $signed({text})"
    value = re.sub(r"^\d+'[db]?", "", text).replace("-", "minus_").strip('"')[-40:]
    # Verilator stops at a missing module with two underscores in a row, even in a dead branch.
    message = re.sub(r"[\W_]+", "_", f"{module}_was_hardened_with_{name}_{value}")
    missing = Namespace().claim(message)
    return f"    if ({other}) begin : other_{name}\n      {missing} stop ();\n    end\n"


def _voter_text(name: str, voter: Netlist) -> str:
    nodes, lines = voter.nodes, []
    for net, node in enumerate(nodes):
        if node.kind is not Kind.INPUT:
            lines += [f"  wire [WIDTH-1:0] {node.name};"] * (net not in voter.outputs)
            bit = "[i]" * (node.kind is Kind.MUX)
            value = gate_expression(node.kind, [nodes[source].name + bit for source in node.inputs])
            statement = f"assign {node.name}{bit} = {value};"
            body = f"begin : {node.name}_bits {statement} end"
            loop = f"generate for (i = 0; i < WIDTH; i = i + 1) {body} endgenerate"
            lines += ["  genvar i;"] * (bool(bit) and "  genvar i;" not in lines) + [
                f"  {loop if bit else statement}"
            ]
    lanes = ", ".join(nodes[net].name for net in voter.inputs)
    return (
        f"// The bitwise majority.\nmodule {name} #(parameter WIDTH = 1) (\n"
        f"  input  wire [WIDTH-1:0] {lanes},\n  output wire [WIDTH-1:0] y\n);\n"
        + "\n".join(lines)
        + "\nendmodule\n"
    )
