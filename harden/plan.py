"""Decides what stays single and what is voted, and adds the voters and scrubbers."""

from ..netlist.graph import STORAGE, Netlist
from ..netlist.words.design import Cell, Design
from .clocks import delay_divided_clocks, refuse_glitches
from .crossings import Domains
from .feedback import feedback_flip_flops
from .memories.expansion import expand_memories
from .memories.protection import MemoryProtection
from .memories.read_registers import Wiring
from .options import Options
from .single import choose_single, excluded_nets, split_registers
from .voting import Voting

__all__ = ["Plan"]


class Plan:
    def __init__(self, design: Design, netlist: Netlist, options: Options) -> None:
        self.design, self.options = design, options
        registers = [cell for cell in design.cells if cell.kind == "register"]
        nets = {
            node: bit
            for cell in registers
            for node, bit in zip(cell.register.nodes, cell.output, strict=True)
        }
        marked = {
            node for cell in registers if _is_synchroniser(cell) for node in cell.register.nodes
        }
        domains = Domains(netlist, marked)
        self.crossings = domains.crossings
        stages = {name for chain in domains.chains for name in chain}
        early = {name for chain in domains.chains for name in chain[:-1]}
        caught = stages - early
        self.excluded = excluded_nets(design, options.exclude) if options.exclude else set()
        if options.crossings == "single":
            self.excluded.update(nets[name] for name in stages if name in nets)
        wanted = self._wanted(netlist, {name for name, bit in nets.items() if bit in self.excluded})

        def is_voted(name: str) -> bool:
            # Replicas may catch an edge in different cycles, and must agree on it at once.
            by_default = name in wanted if name in nets else options.voters != "outputs"
            return name not in early and (name in caught or by_default)

        split_registers(
            design,
            lambda c, k: (
                c.output[k] in self.excluded,
                is_voted(c.register.nodes[k]),
                c.register.nodes[k] in caught,
            ),
        )
        self.single = choose_single(design, options, self.excluded)
        stored = [memory.name for memory in netlist.memories]
        expanded = expand_memories(design, stored, self.single, options)
        voting = Voting(design)
        self.memories = MemoryProtection(voting, self.single, options)
        self.memories.protect(stored, {c.name for c in self.crossings if c.kind == "memory"})
        self.treatments = [*expanded, *self.memories.treatments]

        protected = [
            cell
            for cell in design.cells
            if cell not in self.single and cell not in self.memories.unvoted
        ]
        voted = [
            c
            for c in protected
            if c.kind == "register" and (c in self.memories.voted or is_voted(c.register.nodes[0]))
        ]
        if options.enables == "kept":
            wiring = Wiring(design)
            voting.hold_own(hold for cell in voted for hold in wiring.holds(cell))
        voting.vote_registers(voted, {cell for cell in voted if cell.register.nodes[0] in caught})
        clocks = {
            bit
            for cell in design.cells
            for bit in cell.inputs.get("C", ())
            if cell.kind != "instance"
        }
        for cell in (cell for cell in protected if cell.kind == "instance"):
            foreign = cell.settings["foreign"]
            for pin, word in cell.outputs.items():
                if (
                    word
                    and clocks.isdisjoint(word)
                    and (foreign.is_box or (foreign.stores and options.voters != "outputs"))
                ):
                    voting.vote_after(cell, pin, f"{cell.name}_{pin}")
        voting.apply()
        refuse_glitches(design, self.single, options.form)
        delay_divided_clocks(design, self.single)
        for cell in protected if options.voters == "outputs" else ():
            if (
                cell.kind == "register" and len(cell.output) > 1
            ):  # Ship the state that was verified.
                cell.register.wire.attributes = {
                    "fsm_encoding": "none"
                } | cell.register.wire.attributes

    def _wanted(self, netlist: Netlist, single: set[str]) -> set[str]:
        """The flip-flops that `voters` asks for."""
        nets = {net for net, node in enumerate(netlist.nodes) if node.kind in STORAGE}
        if self.options.voters == "feedback":
            nets = feedback_flip_flops(
                netlist, {net for net in nets if netlist.nodes[net].name in single}
            )
        return (
            set() if self.options.voters == "outputs" else {netlist.nodes[net].name for net in nets}
        )


def _is_synchroniser(cell: Cell) -> bool:
    attributes = {
        name.lower(): str(value).lower() for name, value in cell.register.wire.attributes.items()
    }
    return attributes.get("async_reg", "false").strip("0 ") not in ("", "false")
