"""Hardens seeded Verilog and VHDL designs, and compares each result with its source in a simulator.

The source runs in Icarus or GHDL, and the hardened file in Icarus, as Verilog-2005 for even seeds
and as SystemVerilog for odd ones. Wherever the source has a 0 or a 1, the hardened file must have
the same. The targets: none is wrong, and none ends in "our bug".

Usage: generated_designs.py [verilog|vhdl] [COUNT [FIRST_SEED]]
"""

import subprocess
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from typing import NamedTuple

from verilog_designs import verilog_design
from vhdl_designs import LIBRARIES, vhdl_design

from outvote.harden import harden
from outvote.netlist import load

CYCLES = 200
RESET_CYCLES = 2
LANGUAGES = {"verilog": (verilog_design, "top.v"), "vhdl": (vhdl_design, "top.vhd")}

# A row has rst, given, b, s and e. In a cycle the gate opens and shuts, and then the clock rises.
VERILOG_BENCH = """
module bench;
  reg [20:0] rows [0:{last}];
  reg [20:0] row;
  reg clk = 0, gate = 0;
  wire [{top}:0] y;
  integer cycle;
  {module} dut(clk, row[20], gate, row[19:12], row[11:4], row[3:1], row[0], y);
  initial begin
    $readmemb("rows.txt", rows);
    for (cycle = 0; cycle <= {last}; cycle = cycle + 1) begin
      #1 row = rows[cycle];
      #1 gate = cycle % 3 == 0;
      #1 gate = 0;
      #1 $display("%b", y);
      clk = 1;
      #1 clk = 0;
    end
  end
endmodule
"""
VHDL_BENCH = f"""{LIBRARIES}
use std.textio.all;
entity bench is end;
architecture run of bench is
  signal row : unsigned(20 downto 0) := (others => '0');
  signal clk, gate : std_logic := '0';
  signal y : unsigned({{top}} downto 0);
begin
  dut : entity work.top port map (
    clk, row(20), gate, row(19 downto 12), row(11 downto 4), row(3 downto 1), row(0), y);
  process
    file rows : text open read_mode is "rows.txt";
    variable text_line : line;
    variable bits : std_logic_vector(20 downto 0);
  begin
    for cycle in 0 to {{last}} loop
      readline(rows, text_line);
      read(text_line, bits);
      wait for 1 ns; row <= unsigned(bits);
      wait for 1 ns; if cycle mod 3 = 0 then gate <= '1'; end if;
      wait for 1 ns; gate <= '0';
      wait for 1 ns; write(output, to_string(y) & LF); clk <= '1';
      wait for 1 ns; clk <= '0';
    end loop;
    wait;
  end process;
end;
"""


class Outcome(NamedTuple):
    """`verdict` is `proved`, `simulated`, `unconfirmed`, `refused`, `our bug` or `wrong`; or
    `no reference` if the simulator fails on the source.

    The first three are right, and say how the reading was confirmed.
    """

    seed: int
    verdict: str
    detail: str = ""
    compared: int = 0


def _run(folder: Path, *command: str) -> list[str]:
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stdout + done.stderr)
    return done.stdout.split()


def outputs_in_icarus(folder: Path, file: str, module: str, width: int, year: int) -> list[str]:
    bench = VERILOG_BENCH.format(module=module, top=width - 1, last=CYCLES - 1)
    (folder / "bench.v").write_text(bench)
    _run(folder, "iverilog", f"-g{year}", "-s", "bench", "-o", "bench.vvp", "bench.v", file)
    return _run(folder, "vvp", "-n", "bench.vvp")


def outputs_in_ghdl(folder: Path, file: str, width: int) -> list[str]:
    (folder / "bench.vhd").write_text(VHDL_BENCH.format(top=width - 1, last=CYCLES - 1))
    files = [file, "bench.vhd"]
    return _run(folder, "ghdl", "-c", "--std=08", *files, "-r", "bench", "--ieee-asserts=disable")


def try_design(language: str, seed: int) -> Outcome:
    generator, file = LANGUAGES[language]
    text, width = generator(seed)
    rng = Random(seed)
    resets = [cycle < RESET_CYCLES or rng.random() < 0.02 for cycle in range(CYCLES)]
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / file).write_text(text)
        (folder / "rows.txt").write_text(
            "".join(f"{r:d}{rng.getrandbits(20):020b}\n" for r in resets)
        )
        try:
            if language == "vhdl":
                wanted = outputs_in_ghdl(folder, file, width)
            else:
                wanted = outputs_in_icarus(folder, file, "top", width, 2005)
        except RuntimeError as error:
            return Outcome(seed, "no reference", str(error).splitlines()[0])
        try:
            hardened = harden(load(folder / file, top="top"), name="top_tmr")
        except ValueError as error:
            message = str(error).replace(f"{folder}/", "")
            return Outcome(seed, "our bug" if "our bug" in message else "refused", message)
        (folder / "hardened.v").write_text(hardened.verilog())
        found = outputs_in_icarus(folder, "hardened.v", "top_tmr", width, (2005, 2012)[seed % 2])
    compared = 0
    for cycle, (theirs, ours) in enumerate(zip(wanted, found, strict=True)):
        pairs = [pair for pair in zip(theirs, ours, strict=True) if pair[0] in "01"]
        if cycle >= RESET_CYCLES and any(first != second for first, second in pairs):
            return Outcome(seed, "wrong", f"cycle {cycle} has {ours} in place of {theirs}")
        compared += len(pairs)
    source_check = hardened.reading_check.partition("; the written")[0]
    verdict = "proved" if source_check.endswith("by proof") else "simulated"
    if not hardened.reading_confirmed:
        verdict = "unconfirmed"
    return Outcome(seed, verdict, hardened.reading_check, compared)


def main(arguments: list[str]) -> int:
    languages = [word for word in arguments if word in LANGUAGES] or list(LANGUAGES)
    numbers = [int(word) for word in arguments if word not in LANGUAGES]
    count = numbers[0] if numbers else 500
    first = numbers[1] if len(numbers) > 1 else 0
    missed = False
    for language in languages:
        verdicts: Counter[str] = Counter()
        compared = 0
        with ProcessPoolExecutor() as executor:
            for outcome in executor.map(partial(try_design, language), range(first, first + count)):
                verdicts[outcome.verdict] += 1
                compared += outcome.compared
                if outcome.verdict not in ("proved", "simulated"):
                    print(
                        f"{language} {outcome.seed}: {outcome.verdict}: {outcome.detail}",
                        flush=True,
                    )
        print(f"{language}: {dict(verdicts)}; {compared:,} output bits compared")
        missed |= bool(verdicts["wrong"] or verdicts["our bug"])
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
