import pytest

from outvote.sim import Patterns, Random, inject, replay
from outvote.sim.survey.activity import Activity
from support.circuits import kinds

SOURCE = """module source(input clk, send, input [3:0] d, output reg valid = 0, output idle, output reg [3:0] payload = 0);
  assign idle = !valid; always @(posedge clk) begin valid <= send; if (send) payload <= d; end endmodule"""


def test_valid_qualifies_data(outvote, read, tmp_path):
    netlist = read(SOURCE)
    command = "inject design.v --faults upset --random 50 --hold send=0 --sites payload --json"
    failed = [
        outvote(command + option).json["failed"]
        for option in (
            "",
            " --valid payload=valid",
            " --valid payload=!idle",
            " --valid payload=idle",
        )
    ]
    assert failed == [200, 0, 0, 200]
    sent = Patterns(["10101", "00000", "00000"])
    rows = inject(
        netlist, sent, faults="upset", sites="payload[1]", valid={"*": "valid"}
    ).fault_list
    assert [row["outcome"] for row in rows] == ["masked", "failed", "latent_in_state"]
    assert (
        replay(
            netlist,
            "payload[1]@2",
            tmp_path / "r.vcd",
            sent,
            faults="upset",
            valid={"payload": "valid"},
        )
        is None
    )
    outvote(command, "--valid payload=d").assert_refused("--valid", "one bit")
    outvote(command, "--valid payload").assert_refused("OUTPUTS=SIGNAL")


def test_valid_in_a_combinational_design(read):
    netlist = read("module top(input a, b, output y, v); assign y = a ^ b, v = a & b; endmodule")
    rows = inject(netlist, sites="y", valid={"y": "v"}, prove=True).fault_list
    assert [(row["detected"], row["redundant"]) for row in rows] == [(False, True), (True, False)]


def test_a_halted_design_is_noted(read):
    netlist = read("""module machine(input clk, rst, input [3:0] op, output reg halted, output reg [7:0] pc);
      always @(posedge clk) if (rst) {halted, pc} <= 0; else if (op > 3) halted <= 1; else if (!halted) pc <= pc + 1;
      endmodule""")
    ops = ["10000", "00000", "00000", "01111", *["00000"] * 60]
    halted = inject(netlist, Patterns(ops), faults="upset")
    assert (halted.stuck_from, halted.flip_flops_changed, halted.outputs_changed) == (4, 3, 3)
    assert "activity" in kinds(halted)
    running = inject(netlist, Random(64, hold={"op": 0}), faults="upset")
    assert (running.stuck_from, running.flip_flops_changed, "activity" in kinds(running)) == (
        None,
        6,
        False,
    )


@pytest.mark.parametrize(
    ("body", "depends"),
    [
        ("always @(posedge clk) q <= rst ? 0 : q ^ a; assign y = q;", False),
        ("always @(posedge clk) q <= q ^ a; assign y = q;", True),
        ("always @(posedge clk) q <= q ^ a; assign y = q ^ q;", None),
        (
            "reg m [0:3]; always @(posedge clk) begin q <= a; m[{1'b0, a}] <= a; end assign y = m[{a, q}];",
            True,
        ),
        ("reg m [0:1]; always @(posedge clk) begin q <= a; m[a] <= a; end assign y = m[q];", False),
    ],
)
def test_whether_outputs_depend_on_missing_initial_values(body, depends, read):
    netlist = read(f"module top(input clk, rst, a, output y); reg q; {body} endmodule")
    summary = inject(netlist, Random(40, reset={"rst": 1})).summary()
    assert summary["depends_on_initial_values"] is depends


HALTS = """module top(input clk, d, output y); reg unset; reg [10:0] n = 0; reg memory [0:63];
  always @(posedge clk) if (!(&n)) begin n <= n + 1; unset <= unset ^ d; memory[n[5:0]] <= d; end
  assign y = unset ^ memory[n[10:5]]; endmodule"""


def test_a_survey_beside_the_campaign_finds_the_same(read):
    netlist = read(HALTS)
    alone, beside = (
        inject(netlist, Random(20_000), faults="upset", sample=2000, jobs=jobs) for jobs in (1, 3)
    )
    assert (beside.stuck_from, beside.depends_on_initial_values) == (alone.stuck_from, True)
    assert 2000 < beside.stuck_from < 2048
    assert beside.summary() == alone.summary() and list(beside.fault_list) == list(alone.fault_list)


def test_a_refused_campaign_does_not_wait_for_its_survey(read, monkeypatch):
    surveyed = []
    monkeypatch.setattr(
        Activity, "add", lambda _, stretch, *__: surveyed.append(len(stretch.marks))
    )
    with pytest.raises(ValueError, match="`at` must name cycles"):
        inject(read(HALTS), Random(1 << 26), faults="upset", at=1 << 27, jobs=2)
    assert sum(surveyed) < 1 << 26


def test_a_self_checking_design_with_a_quiet_output_is_not_stuck(read):
    netlist = read("""module checked(input clk, output wrong); reg [3:0] up = 0, down = 15;
      always @(posedge clk) begin up <= up + 1; down <= down - 1; end assign wrong = up != ~down; endmodule""")
    campaign = inject(netlist, Random(200), faults="upset")
    assert (campaign.stuck_from, "activity" in kinds(campaign)) == (None, False)


@pytest.mark.parametrize("options", [{"jobs": 1}, {"checkpoint": "saved"}, {"faults": "transient"}])
def test_too_many_cycles_are_refused_before_any_is_run(options, read, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Activity, "add", pytest.fail)
    with pytest.raises(ValueError, match="past the limit"):
        inject(read(HALTS), Random(10**10), **{"faults": "upset"} | options)
