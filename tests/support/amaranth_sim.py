"""Amaranth's own simulator, as a plain function."""

from amaranth.lib import wiring
from amaranth.sim import Simulator


def run_component(component, steps, *, clocked=False):
    """Apply each step's {input: value}, and return each step's {output: value}."""
    members = component.signature.members
    outputs = [name for name, member in members.items() if member.flow == wiring.Out]
    seen = []

    async def bench(context):
        for step in steps:
            for name, value in step.items():
                context.set(getattr(component, name), value)
            seen.append({name: context.get(getattr(component, name)) for name in outputs})
            if clocked:
                await context.tick()

    simulator = Simulator(component)
    if clocked:
        simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return seen
