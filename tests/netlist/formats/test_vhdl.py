"""Each design is run by GHDL's own simulator, and our run must give the outputs that it recorded."""

import random

import pytest

from outvote.netlist import load
from outvote.sim import VcdFile, inject
from support.circuits import outputs
from support.tools import ROOT, run, tool

IEEE = "library ieee; use ieee.std_logic_1164.all; use ieee.numeric_std.all;\n"
RESULTS = [
    "abs a", "shift_right(a, to_integer(unsigned(b(1 downto 0))))", "a / odd", "a mod odd", "a rem odd",
    "maximum(a, b)", "minimum(a, b)", "resize(a * b, 4)", "-a", "reg", "chosen", "wide(37 downto 34)",
    "a / 3", "a mod 3", "signed(shift_right(unsigned(a), 1))", "memory(to_integer(unsigned(b)))",
]  # fmt: skip
OPERATORS = f"""{IEEE}
entity Awkward is port (Clk : in std_logic; a, b : in signed(3 downto 0); output : out signed({4 * len(RESULTS) - 1} downto 0)); end;
architecture rtl of awkward is
  type words is array (0 to 15) of signed(3 downto 0);
  signal memory : words := (3 => "0110", others => "0001");
  signal odd, chosen : signed(3 downto 0) := "0001";
  signal reg : signed(3 downto 0) := "0101";
  signal wide : signed(39 downto 0);
begin
  odd <= b(3 downto 1) & '1';
  wide <= x"123456789a" when a(0) = '1' else x"fedcba9876";
  with b select chosen <= "0001" when "0000", a when "0011" | "0111", "1101" when others;
  process (clk) begin
    if clk'event and clk = '1' then
      case a is when "0000" => reg <= b; when "0001" => reg <= reg + 1; when others => reg <= not reg; end case;
      memory(to_integer(unsigned(a))) <= b;
    end if;
  end process;
  output <= {" & ".join(f"({result})" for result in RESULTS)};
end;"""


def recorded(folder, files, instance, signals, steps, form):
    """Runs a bench that applies each step and then a clock edge."""
    body = " ".join(
        f"{step} wait for 5 ns; clk <= '1'; wait for 5 ns; clk <= '0';" for step in steps
    )
    (folder / "bench.vhd").write_text(
        f"{IEEE}entity bench is end; architecture run of bench is signal clk : std_logic := '0'; {signals} "
        f"begin dut : entity work.{instance}; process begin {body} wait; end process; end;"
    )
    path = folder / f"run.{form}"
    option = f"--{'wave' if form == 'ghw' else form}={path}"
    run(tool("ghdl"), "-c", "--std=08", *files, "bench.vhd", "-r", "bench", option, cwd=folder)
    return VcdFile(path)


@pytest.mark.slow
def test_what_ghdls_verilog_gets_wrong(tmp_path):
    (tmp_path / "awkward.vhd").write_text(OPERATORS)
    tool("ghdl")
    netlist = load(tmp_path / "awkward.vhd")  # Once, since 32-bit dividers map slowly.
    assert "output[0]" in netlist.output_names
    pairs = random.Random(0).sample(range(256), 256)
    steps = [f'a <= "{pair >> 4:04b}"; b <= "{pair & 15:04b}";' for pair in pairs]
    signals, instance = (
        'signal a, b : signed(3 downto 0) := "0000";',
        "awkward port map (clk, a, b, open)",
    )
    changed = OPERATORS.replace('"1101" when others', '"1100" when others')
    for number, (text, form) in enumerate(
        [(OPERATORS, "vcd"), (OPERATORS, "ghw"), (changed, "vcd")]
    ):
        (folder := tmp_path / str(number)).mkdir()
        (folder / "awkward.vhd").write_text(text)
        waves = recorded(folder, ["awkward.vhd"], instance, signals, steps, form)
        campaign = inject(netlist, waves, faults="upset", sites="reg", at=0)
        assert (campaign.faults, campaign.patterns) == (4, 256)
        assert campaign.recorded_outputs_match is (text == OPERATORS), campaign.notes[0]


def test_the_example_with_generics(tmp_path):
    rng, path = random.Random(1), ROOT / "examples/moving_average.vhd"
    steps = [
        f"strobe <= '{rng.randrange(2)}'; sample <= \"{rng.getrandbits(6):06b}\";"
        for _ in range(200)
    ]
    instance = "moving_average generic map (6, 2, -3) port map (clk, rst, strobe, sample)"
    signals = "signal rst, strobe : std_logic := '0'; signal sample : signed(5 downto 0);"
    waves = recorded(tmp_path, [path], instance, signals, steps, "fst")
    netlist = load(path, parameters={"WIDTH": 6, "order": 2, "LIMIT": -3})
    assert (netlist.memory_bits, inject(netlist, waves).recorded_outputs_match) == (24, True)


def test_libraries_and_mixed_languages(tmp_path, outvote):
    tool("ghdl")
    files = {
        "pack.vhd": f"{IEEE}package bits is constant mask : std_logic := '1'; end; -- é",
        "flip.vhd": f"""{IEEE}library util; entity flip is port (a : in std_logic; y : out std_logic); end;
            architecture r of flip is component leaf port (a : in std_logic; y : out std_logic); end component;
            signal n : std_logic; begin n <= a xor util.bits.mask; u : leaf port map (n, y); end;""",
        "leaf.v": "module leaf(input a, output y); assign y = a; endmodule",
        "outer.v": "module outer(input a, output y); wire n; flip f(.a(a), .y(n)); assign y = ~n; endmodule",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text, "utf-16")
    libraries = {"util": ["pack.vhd"]}
    assert outputs(load("flip.vhd", "leaf.v", libraries=libraries), "0 1") == "1 0"
    assert outputs(load("flip.vhd", "leaf.v", "outer.v", libraries=libraries), "0 1") == "0 1"
    assert outvote("synth flip.vhd leaf.v --library util=pack.vhd --target ice40 --json").json[
        "equivalent"
    ]
    outvote("inject flip.vhd").assert_refused("flip.vhd:2", "util")


def test_without_ghdl_it_says_what_to_install(outvote, monkeypatch):
    monkeypatch.setenv("PATH", "")
    outvote("inject", ROOT / "examples/moving_average.vhd").assert_refused("install", "ghdl")
