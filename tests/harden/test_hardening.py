import re
from graphlib import TopologicalSorter

import pytest

from outvote.fpga import synthesize
from outvote.harden import harden, verify_hardening
from outvote.harden.feedback import feedback_flip_flops
from outvote.netlist import load
from outvote.netlist.formats import bench
from outvote.sim import Patterns, Random, inject, simulate
from support import icarus, naive
from support.circuits import as_text, random_netlist, random_patterns, with_resets
from support.sabotage import with_node
from support.tools import ROOT, circuit, lint, tool

EXAMPLES = ["valve_controller", "uart", "fifo"]


def example(name):
    return load(ROOT / "examples" / f"{name}.v", top=name, yosys=tool("yosys"))


def bench_as_verilog(path):
    """By text alone, so that the reference owes nothing to our reader or writer."""
    text = re.sub(r"#.*", "", path.read_text())
    ports = [f"{way.lower()} {name}" for way, name in re.findall(r"(INPUT|OUTPUT)\((.*)\)", text)]
    gates = re.findall(r"(\S+) = (\w+)\((.*)\)", text)
    wires = [f"wire {name};" for name, _, _ in gates if f"output {name}" not in ports]
    body = [
        f"reg {net}_q = 0; assign {net} = {net}_q; always @(posedge clk) {net}_q <= {pins};"
        if kind == "DFF"
        else f"{kind.lower().replace('buff', 'buf')} ({net}, {pins});"
        for net, kind, pins in gates
    ]
    return "\n".join(
        [f"module {path.stem}(input clk, {', '.join(ports)});", *wires, *body, "endmodule"]
    )


def assert_drop_in(original, text, hardened, folder, cycles=300):
    patterns = with_resets(original, 3, cycles)
    expected = icarus.responses(folder, text, original.name, original, patterns)
    found = icarus.responses(folder, hardened.verilog(), original.name, original, patterns)
    icarus.assert_same(found, expected)


@pytest.mark.parametrize("name", ["s27", "s298", "s5378"])
def test_public_circuits_match_in_icarus_and_mask_every_upset(name, tmp_path):
    path = circuit(f"{name}.bench")
    original = load(path)
    hardened = harden(original)
    assert_drop_in(original, bench_as_verilog(path), hardened, tmp_path, 60)
    found = verify_hardening(hardened, Random(40))
    assert (found.verified, found.upsets, found.max_recovery_cycles) == (
        True,
        120 * original.flip_flops,
        1,
    )
    assert found.upsets_unrecovered == 0 < inject(original, Random(40), faults="upset").failed


@pytest.mark.parametrize("voters", ["all", "feedback", "outputs"])
@pytest.mark.parametrize("name", EXAMPLES)
def test_examples_match_in_icarus(name, voters, tmp_path):
    original = example(name)
    hardened = harden(original, voters=voters)
    assert_drop_in(original, (ROOT / "examples" / f"{name}.v").read_text(), hardened, tmp_path)
    assert lint(hardened.verilog(), tmp_path) == ""
    found = verify_hardening(hardened)
    assert found.verified
    healed = found.max_recovery_cycles == 1 and not found.upsets_unrecovered
    assert healed or voters != "all" or name == "fifo"  # A RAM's register waits for a read.
    assert found.upsets_unrecovered > 0 or voters != "outputs"


@pytest.mark.parametrize("seed", range(12))
def test_random_designs_with_every_option(seed, tmp_path):
    original = random_netlist(seed, flip_flops=5, async_resets=seed % 2)
    modules, copied = [3, 5][seed % 4 == 3], seed % 3 == 0
    hardened = harden(
        original,
        modules=modules,
        form=["nand", "sorter", None][seed % 3],
        voters=["all", "feedback", "outputs"][seed // 2 % 3],
        exclude=["g1?", "q0"][: seed % 3],
        triplicate=["ports"] * copied,
        error_output="dissent",
    )
    patterns = random_patterns(seed, 5, 60)
    expected = as_text(outputs for outputs, _ in naive.run(original, patterns))
    names = [original.nodes[net].name for net in original.inputs]
    given = [hardened.netlist.nodes[net].name for net in hardened.netlist.inputs]
    places = [names.index(name if name in names else name[:-2]) for name in given]
    spread = ["".join(pattern[place] for place in places) for pattern in patterns]
    wanted = ["".join(bit * (modules if copied else 1) for bit in row) + "0" for row in expected]
    assert as_text(simulate(hardened.netlist, Patterns(spread))) == wanted
    (tmp_path / "h.v").write_text(hardened.verilog())
    assert (
        as_text(simulate(load(tmp_path / "h.v", yosys=tool("yosys")), Patterns(spread))) == wanted
    )
    assert verify_hardening(hardened).verified


def test_a_netlist_keeps_flip_flops_that_reach_no_output():
    original = bench.parse("INPUT(a)\nOUTPUT(q)\nq = DFF(a)\nidle = DFF(q)")
    assert harden(original).netlist.flip_flops == 6


def test_exclusion_and_the_error_output():
    hardened = harden(example("valve_controller"), exclude="pressure_sync", error_output="dissent")
    assert hardened.netlist.flip_flops == 3 * 10 + 2
    found = verify_hardening(hardened)
    assert found.verified
    assert set(found.unprotected_flip_flops) == {
        "pressure_sync.stages[0]",
        "pressure_sync.stages[1]",
    }
    assert {"pressure_sync.stages[0]", "fault_voter.y", "start"} <= set(
        found.single_points_of_failure
    )
    upsets = inject(
        hardened.netlist, faults="upset", sites="replica*", alarms="dissent", at=range(1, 99)
    )
    assert upsets.safe_detected == upsets.faults


def test_kept_enables_are_smaller_and_heal_on_a_write(tmp_path):
    luts, found = {}, {}
    for enables in ("voted", "kept"):
        hardened = harden(example("uart"), enables=enables)
        (tmp_path / "h.v").write_text(hardened.verilog())
        luts[enables] = synthesize(
            tmp_path / "h.v", target="ice40", top="uart", folder=tmp_path
        ).luts
        found[enables] = verify_hardening(hardened)
    assert luts["kept"] < luts["voted"]
    assert (found["kept"].verified, found["kept"].max_recovery_cycles > 1) == (True, True)


def test_triplicated_clock_and_reset(tmp_path):
    text = harden(example("valve_controller"), triplicate=["clock", "reset"]).verilog()
    ports = re.findall(r"wire (?:\[\S+ )?(\w+)", text.split(");")[0])
    assert ports[:7] == ["clk_0", "clk_1", "clk_2", "rst_n_0", "rst_n_1", "rst_n_2", "start"]
    assert [f".clk(clk_{k})" in text and f"(rst_n_{k})" in text for k in range(3)] == [True] * 3
    assert lint(text, tmp_path) == ""


@pytest.mark.parametrize("seed", range(10))
def test_the_feedback_set_cuts_every_loop(seed):
    netlist = random_netlist(seed, gates=25, flip_flops=20)
    cut = feedback_flip_flops(netlist)
    graph = {net: () if net in cut else node.inputs for net, node in enumerate(netlist.nodes)}
    assert len(list(TopologicalSorter(graph).static_order())) == len(netlist.nodes)
    assert len(cut) < 12


@pytest.mark.parametrize(
    ("name", "voters"),
    [("fifo", "all"), ("uart", "feedback"), ("valve_controller", "outputs"), ("s298", "all")],
)
@pytest.mark.slow
def test_three_times_the_flip_flops_survive_synthesis(name, voters, tmp_path):
    original = example(name) if name in EXAMPLES else load(circuit(f"{name}.bench"))
    (tmp_path / "h.v").write_text(harden(original, voters=voters, memories="flip-flops").verilog())
    result = synthesize(tmp_path / "h.v", target="ice40", top=name, folder=tmp_path)
    assert (result.flip_flops, result.redundancy_intact) == (3 * original.flip_flops, True)
    assert result.audit.groups >= original.flip_flops


def test_awkward_names_stay_names(tmp_path):
    text = "INPUT(1)\nINPUT(a.b)\nINPUT(clk)\nOUTPUT(module)\nOUTPUT(1)\nmodule = DFF(x;y)\nx;y = NAND(1, a.b, clk)"
    original = bench.parse(text, source="2 x")
    hardened = harden(original)
    assert "the output is now 1_out" in hardened.notes[0]
    patterns = random_patterns(0, 3, 30)
    found = icarus.responses(
        tmp_path, hardened.verilog(), hardened.netlist.name, hardened.netlist, patterns
    )
    assert found == as_text(simulate(original, Patterns(patterns)))


@pytest.mark.parametrize(
    ("text", "flags", "words"),
    [
        (
            "reg r, q; always @(posedge clk) r <= a; always @(posedge clk, posedge r) if (r) q <= 0; else q <= a; assign y = q;",
            "--form ban-naviner",
            ["'q'", "glitch"],
        ),
        ("assign y = ~a;", "--memories ecc", ["--memories", "scrub"]),
        ("assign y = ~a;", "--copy-box pll", ["--copy-box"]),
        ("assign y = ~a;", "--verify --upset-rate 1e-9", ["--frequency"]),
        ("assign y = ~a;", "--verify --upset-rate 1e-9 --frequency 5ms", ["--frequency"]),
        ("assign y = ~a;", "--verify --upset-rate 1e-9 --frequency 5MHz", ["stored bits"]),
        ("assign y = a;", "", ["no logic left"]),
        ("pll u(.i(a), .o(y));", "--black-box pll", ["no logic left", "'u' of 'pll'"]),
        ("assign y = ~a;", "--exclude nothing", ["--exclude"]),
        ("assign y = ~a;", "--triplicate reset", ["reset"]),
        ("assign y = ~a;", "--error-output a", ["two ports named 'a'"]),
        ("assign y = ~a;", "--error-output a;b", ["--error-output"]),
        ("assign y = ~a;", "--modules 4", ["--modules"]),
        ("assign y = ~a;", "--random 5", ["--verify"]),
        ("assign y = ~a;", "--name wire", ["--name"]),
    ],
)
def test_refusals(text, flags, words, outvote, tmp_path):
    (tmp_path / "d.v").write_text(f"module d(input clk, a, output y); {text} endmodule")
    outvote(f"harden d.v -o h.v --yosys {tool('yosys')} {flags}".strip()).assert_refused(*words)
    assert not (tmp_path / "h.v").exists()


def test_the_command(outvote, tmp_path, monkeypatch):
    (tmp_path / "d.bench").write_text("INPUT(a)\nOUTPUT(q)\nq = DFF(d)\nd = XOR(a, q)")
    outvote("harden d.bench -o d.bench").assert_refused("also an input")
    found = outvote("harden d.bench -o h.v --name safe --verify --json").json
    assert (
        found["verified"],
        found["flip_flops"],
        "module safe (" in (tmp_path / "h.v").read_text(),
    ) == (True, 3, True)

    def weakened(design, **options):
        return with_node(harden(design), "q_voter.all_0_1", inputs=lambda nets: nets[:1])

    monkeypatch.setattr("outvote.harden.harden", weakened)
    result = outvote("harden d.bench -o bad.v --verify")
    assert (result.status, "escapes" in result.out, (tmp_path / "bad.v").exists()) == (
        1,
        True,
        False,
    )
