"""The Verilog that surrounds a recommended block in a mission: its modules, crew and receiver.

It is wired by the ports that the block has. So a block that cannot report a failure is never
repaired, and one that cannot reinstate a module gets no use of a scrub.
"""

from ... import hdl
from ..requirement import Spec
from ..search.architecture import Architecture

__all__ = ["bench_verilog"]


def bench_verilog(built: Architecture, spec: Spec) -> str:
    """Module `bench`. `failing` has a bit a part, and one for all; `good` is the right word."""
    members = hdl.make_block(built.block or "", **built.options).signature.members
    bits, parts = spec.output_bits, built.modules * built.stages
    pins = {name: "scrub" if name == "reinstate" else name for name in members}
    lines = [
        f"wire [{m.shape - 1}:0] {name};" for name, m in members.items() if name != "reinstate"
    ]
    if built.switches:
        pins |= {"clk": "clk", "rst": "1'b0"}
    for part in range(parts):
        stage, lane = divmod(part, 3) if built.block == "cascade" else (0, part)
        reported = {
            "disagree": f"disagree[{lane}]",
            f"e{lane}": f"|e{lane}",
            "mismatch": "mismatch",
        }
        alarm = next((text for port, text in reported.items() if port in members), "1'b0")
        causes = [f"failing[{part}]", f"failing[{parts}]"]
        if spec.repair_rate is not None:
            causes.append(f"unreported{part}")
            lines += [
                f"reg unreported{part} = 0;",
                f"always @(posedge clk) unreported{part} <= ({' | '.join(causes)}) & !({alarm});",
            ]
        if lane >= built.lanes and spec.wakes_in:
            causes.append(f"age{part} != {spec.wakes_in}")
            lines += [
                f"reg [{spec.wakes_in.bit_length() - 1}:0] age{part} = 0;",
                "always @(posedge clk)",
                f"age{part} <= active[{part}] ? age{part} + ({causes[-1]}) : 0;",
            ]
        errors = f"{{{bits}{{{' || '.join(causes)}}}}}"
        if built.block == "cascade":
            lines.append(
                f"assign from_{stage}_{lane} = good ^ (to_{stage}_{lane} ^ good | {errors});"
            )
            lines += [f"assign x{lane} = good;"] * (stage == 0)
        else:
            lines.append(f"assign x{lane} = good ^ {errors};")
    seen = "y" if "y" in members else "(y0 & y1 | y1 & y2 | y0 & y2)"
    return "\n".join(
        [
            f"module bench(input clk, scrub, input [{bits - 1}:0] good, input [{parts}:0] failing,",
            "output wrong);",
            *lines,
            f"recommended unit({', '.join(f'.{pin}({net})' for pin, net in pins.items())});",
            f"assign wrong = {seen} != good{' && !mismatch' * ('mismatch' in members)};",
            "endmodule",
        ]
    )
