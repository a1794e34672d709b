"""Makes any netlist N-modular."""

import re
from collections import Counter
from dataclasses import dataclass, field
from importlib.metadata import version
from typing import Any

from ..common.garbage_collection import collector_paused
from ..common.name_patterns import Names, as_patterns, select
from ..common.notes import Note, Topic, without
from ..common.option_checks import check_choice
from ..hdl.export.names import Namespace, check_module_name
from ..hdl.export.verilog import comment
from ..hdl.forms import FORMS, choose_inner_form
from ..hdl.parts.limits import check_lanes
from ..hdl.voter import Voter
from ..netlist.component import from_component
from ..netlist.graph import CONSTANTS, MAX_NODES, SOURCES, Kind, Netlist
from ..netlist.resets import find_resets
from .feedback import feedback_flip_flops
from .replication import Plan, Replication
from .verilog import Instance, check_port_name, write_module

__all__ = ["Hardened", "harden"]

MAX_MODULES = 9
PLACEMENTS = ("all", "feedback", "outputs")
COPYABLE = ("ports", "clock", "reset")
_GLITCH_FREE = [name for name, form in FORMS.items() if form.glitch_free]
_MEMORY_BIT = re.compile(r"(.*)\[\d+\]\[\d+\]$")


@dataclass(frozen=True)
class Hardened:
    """The result of `harden`. `netlist` names its nets as the Verilog does: `replica0.count_3`."""

    original: Netlist
    netlist: Netlist
    modules: int
    voters: str
    form: str
    error_output: str | None
    notes: tuple[str, ...]
    _parts: Replication = field(repr=False)
    _clocks: tuple[str, ...] = field(repr=False)
    _settings: str = field(repr=False)

    @collector_paused()
    def verilog(self) -> str:
        parts, clocks, clock = self._parts, self._clocks, self.original.clock
        instances = [
            Instance(
                parts.replica.name, f"replica{k}", clocks[k % len(clocks)] if clocks else None, pins
            )
            for k, pins in enumerate(parts.pins)
        ]
        before = self.original.ports[: clock.position] if clock else ()
        position = sum(len(parts.port_names[port.name, port.is_input]) for port in before)
        maker = f"Outvote {version('outvote')}"
        header = f"{self.original.name}, hardened by {maker} with:\n  {self._settings}"
        top = write_module(
            self.netlist, clocks=clocks, clock_position=position, instances=instances
        )
        replica = write_module(parts.replica, clocks=["clk"] if clocks else [], is_replica=True)
        return f"{comment(header)}{top}\n{replica}"

    def summary(self) -> dict[str, Any]:
        return {
            "module": self.netlist.name,
            "modules": self.modules,
            "voters": self.voters,
            "form": self.form,
            "voted_flip_flops": len(self._parts.plan.voted),
            "original_gates": self.original.gates,
            "original_flip_flops": self.original.flip_flops,
            "original_depth": self.original.depth,
            "gates": self.netlist.gates,
            "flip_flops": self.netlist.flip_flops,
            "depth": self.netlist.depth,
            "notes": self.notes,
        }


@collector_paused()
def harden(
    design: Netlist,
    *,
    name: str | None = None,
    modules: int = 3,
    form: str | None = None,
    voters: str = "all",
    triplicate: Names = None,
    error_output: str | None = None,
    exclude: Names = None,
) -> Hardened:
    """Replicate a design's logic and flip-flops, and vote its state and outputs.

    - `name`: of the new module; by default the design's own.
    - `voters`: after `all` flip-flops, after enough to cut all `feedback`, or at `outputs` only.
    - `triplicate`: any of `ports`, `clock` and `reset`, then given once a replica, as `NAME_k`.
    - `error_output`: the name of an added output that is high while any voter sees a dissent.
    - `exclude`: name patterns of nets, instances or inputs that stay single.
    """
    check_lanes(1, modules, most=MAX_MODULES)
    check_choice("voters", voters, PLACEMENTS)
    form, copied, excluded = (
        choose_inner_form(form, modules),
        as_patterns(triplicate),
        as_patterns(exclude),
    )
    for kind in copied:
        check_choice("triplicate", kind, COPYABLE)
    if (
        design.event_driven
        or any(p.border or p.enable for p in design.ports)
        or any(len(n.inputs) > 2 for n in design.nodes if n.kind is Kind.DFF)
    ):
        raise ValueError(
            "several clock edges, latches, tri-states and black boxes are not hardened"
        )
    if design.memories and design.origin:
        design = design.origin.first_reading()
    nodes, voter = design.nodes, from_component(Voter(modules=modules, form=form))
    if modules * (len(nodes) + voter.gates * design.flip_flops) > MAX_NODES:
        raise ValueError(f"the hardened design would be past the limit of {MAX_NODES:,} nets")
    left_out = set(select("exclude", excluded, [n.name for n in nodes], [n.scope for n in nodes]))
    single = frozenset(net for net in left_out if nodes[net].kind not in (Kind.INPUT, *CONSTANTS))
    voted = {net for net, node in enumerate(nodes) if node.kind is Kind.DFF and net not in single}
    if voters != "all":
        voted = feedback_flip_flops(design, single) if voters == "feedback" else set()
    _check_resets(design, voted, single, form)

    notes = without(design.notes, Topic.INITIAL_VALUES)
    copied_inputs = _copied_inputs(design, copied) - left_out
    port_names, clocks = _port_names(design, modules, copied, copied_inputs, error_output, notes)
    reserved = [n for names in port_names.values() for n in names]
    if name is None:
        name = Namespace(reserved).claim(design.name)
    check_module_name(name, reserved)
    plan = Plan(
        name, voter, single, frozenset(voted), copied_inputs, "ports" in copied, error_output
    )
    parts = Replication(design, plan, port_names)
    settings = [f"--modules {modules} --form {form} --voters {voters} --name {name}"]
    settings += [f"--triplicate {kind}" for kind in copied] + [
        f"--exclude {text!r}" for text in excluded
    ]
    settings += [f"--error-output {error_output}"] if error_output else []
    notes += _warnings(design, voters, modules, voter.gates)
    return Hardened(
        design,
        parts.netlist,
        modules,
        voters,
        form,
        error_output,
        tuple(notes),
        parts,
        clocks,
        " ".join(settings),
    )


def _check_resets(design: Netlist, voted: set[int], single: frozenset[int], form: str) -> None:
    """A glitch from a voter must not reach an asynchronous reset."""
    behind_voter = set(voted)
    for net, node in enumerate(design.nodes):
        protected = [
            n
            for n in node.inputs
            if n not in single and design.nodes[n].kind not in (Kind.INPUT, *CONSTANTS)
        ]
        is_voted_into = net in single and bool(protected)
        if node.kind not in SOURCES and (is_voted_into or not behind_voter.isdisjoint(node.inputs)):
            behind_voter.add(net)
        reset = node.inputs[1] if node.kind is Kind.DFF and len(node.inputs) > 1 else None
        if form not in _GLITCH_FREE and (
            reset in behind_voter or (net in single and reset in protected)
        ):
            raise ValueError(
                f"the asynchronous reset of {node.name!r} would come through a voter, and `form` "
                f"{form} can glitch; use {', '.join(_GLITCH_FREE)}, or `exclude` its source"
            )


def _copied_inputs(design: Netlist, copied: tuple[str, ...]) -> frozenset[int]:
    resets = set(find_resets(design)) if copied else set()
    if "reset" in copied and not resets:
        raise ValueError(f"`triplicate` reset: no input of {design.name} was found to be a reset")
    if "clock" in copied and design.clock is None:
        raise ValueError(f"`triplicate` clock: {design.name} has no clock")
    return frozenset(
        net for net in design.inputs if ("reset" if net in resets else "ports") in copied
    )


def _port_names(
    design: Netlist,
    modules: int,
    copied: tuple[str, ...],
    copied_inputs: frozenset[int],
    error_output: str | None,
    notes: list[str],
) -> tuple[dict[tuple[str, bool], list[str]], tuple[str, ...]]:
    """The new names of each port, by its name and whether it is an input; and the clocks."""

    def copies(name: str, wanted: bool) -> list[str]:
        check_port_name(name)
        return [f"{name}_{copy}" for copy in range(modules)] if wanted else [name]

    names, inputs = {}, {port.name for port in design.ports if port.is_input}
    for port in design.ports:
        wanted = (
            {net in copied_inputs for net in port.nets} if port.is_input else {"ports" in copied}
        )
        if len(wanted) > 1:
            raise ValueError(f"only some bits of the input {port.name!r} would be triplicated")
        name = port.name
        if not port.is_input and name in inputs:
            name += "_out"
            notes.append(
                Note(
                    Topic.HARDENING,
                    f"{port.name} is both an input and an output; the output is now {name}.",
                )
            )
        names[port.name, port.is_input] = copies(name, wanted.pop())
    clocks = copies(design.clock.name, "clock" in copied) if design.clock else []
    if error_output is not None and Namespace().claim(error_output) != error_output:
        raise ValueError(f"`error_output` {error_output!r} is no plain Verilog identifier")
    # Not ports of the original, but their names are as reserved.
    names["", True] = [*clocks, *filter(None, [error_output])]
    counts = Counter(name for group in names.values() for name in group)
    if twice := [name for name, count in counts.items() if count > 1]:
        raise ValueError(f"the hardened design would have two ports named {twice[0]!r}")
    return names, tuple(clocks)


def _warnings(design: Netlist, voters: str, modules: int, voter_gates: int) -> list[str]:
    stored = [node for node in design.nodes if node.kind is Kind.DFF]
    notes = []
    memories = Counter(match[1] for node in stored if (match := _MEMORY_BIT.fullmatch(node.name)))
    for memory, bits in memories.items():
        notes.append(
            Note(
                Topic.HARDENING,
                f"The memory {memory} becomes flip-flops, not RAM: {bits:,} bits, each "
                f"protected one costing {modules} flip-flops and, if voted, "
                f"{modules * voter_gates} voter gates.",
            )
        )
    if voters == "outputs" and stored:
        notes.append(
            Note(
                Topic.HARDENING,
                "With voters at the outputs only, an upset stays in its replica until a reset.",
            )
        )
        if any(node.init is None for node in stored):
            notes.append(
                Note(
                    Topic.INITIAL_VALUES,
                    "Replicas with no initial value may power up out of step; reset them first.",
                )
            )
    return notes
