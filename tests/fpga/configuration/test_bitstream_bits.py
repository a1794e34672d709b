import re
from pathlib import Path

import pytest

from outvote.fpga import inject_config, synthesize
from outvote.fpga.configuration import chip_database
from outvote.fpga.configuration.fabric import Fabric
from outvote.review import write_campaign_report
from outvote.sim import CheckFailed, Patterns, Random, simulate
from support import icestorm
from support.circuits import as_text
from support.tools import ROOT, run, tool

EXAMPLES = ROOT / "examples"
HARD_BLOCKS = """module blocks(input clk, other_clk, write, input [3:0] a, output [3:0] y);
  reg [7:0] m [0:255]; reg [7:0] word, at = 0; reg half = 0, late = 0, slow = 0;
  wire [15:0] stored; wire [31:0] product;
  always @(posedge clk) begin at <= at + 8'd37; half <= !half; if (write) m[at & 15] <= {a, at[3:0]}; end
  always @(negedge other_clk) begin word <= m[a]; late <= ^word; end
  always @(posedge half) slow <= slow ^ a[0];
  SB_SPRAM256KA big(.CLOCK(clk), .CHIPSELECT(1'b1), .WREN(write), .MASKWREN(4'hf), .POWEROFF(1'b1),
    .ADDRESS({10'd0, a}), .DATAIN({at, at}), .STANDBY(1'b0), .SLEEP(1'b0), .DATAOUT(stored));
  SB_MAC16 #(.A_REG(1), .TOPOUTPUT_SELECT(3), .BOTOUTPUT_SELECT(3))
    times(.CLK(clk), .A({8'd0, at}), .B({12'd0, a}), .O(product));
  assign y = {late, slow, ^stored[10:0], ^product[11:0]};
endmodule"""


def on_board(source, folder, **options):
    tool("icebox_vlog")
    return synthesize(
        source, target="ice40", board="icebreaker", folder=folder, yosys=tool("yosys"), **options
    )


@pytest.mark.slow
def test_some_bits_against_the_decoded_bitstream_in_icarus(tmp_path, monkeypatch):
    tool("iverilog")
    synthesis = on_board(EXAMPLES / "valve_controller.v", tmp_path)
    rows = Random(200).patterns(synthesis.mapped).rows(0, 200)
    patterns, campaign = as_text(rows), inject_config(synthesis, Patterns(rows))
    run("iceunpack", campaign.bitstream, tmp_path / "unpacked.asc")
    texts = (tmp_path / "unpacked.asc", Path(campaign.bitstream).with_suffix(".asc"))
    theirs, ours = (
        sorted(icestorm.TILE.findall(p.read_text().replace("\n\n", "\n"))) for p in texts
    )
    assert theirs == ours
    good, caught = icestorm.outputs(campaign, patterns), set()
    assert good == as_text(simulate(synthesis.mapped, Patterns(rows)))
    for site, row in icestorm.drawn(campaign, 10, seed=3):
        fails = icestorm.outputs(campaign, patterns, site) != good
        assert icestorm.agrees(row, fails), (site, row)
        caught |= {row["kind"]} if fails else set()
    # Had any of these been called harmless, the comparison would have said so.
    assert {"lut", "bridge"} <= caught
    assert 0 < campaign.unknown < 0.05 * campaign.faults

    scrubbed = inject_config(
        synthesis, Patterns(rows), at=range(50, 80), sample=800, upset_rate=1e-9
    )
    assert 0 < scrubbed.outlast_scrub <= scrubbed.failed + scrubbed.latent_in_state
    assert scrubbed.fit == pytest.approx(
        (scrubbed.failed + scrubbed.unknown) * campaign.faults / 800
    )
    write_campaign_report(campaign, tmp_path / "page.html")
    tiles = re.findall(r"<title>X\d+Y\d+, \w+: (\d+) fatal", (tmp_path / "page.html").read_text())
    assert (len(tiles), sum(map(int, tiles))) == (828, campaign.failed)

    monkeypatch.setattr(Fabric, "fixed_level", lambda self, wire: 1)
    with pytest.raises(CheckFailed, match="differ"):
        inject_config(synthesis, Patterns(rows))


@pytest.mark.slow
def test_hard_blocks_and_several_clocks(tmp_path):
    (tmp_path / "blocks.v").write_text(HARD_BLOCKS)
    synthesis = on_board(tmp_path / "blocks.v", tmp_path)
    assert {"SB_MAC16", "SB_SPRAM256KA", "SB_RAM40_4KNR"} <= set(synthesis.cells)
    campaign = inject_config(synthesis, Random(300))
    assert campaign.outputs_changed == 4
    for tiles in (r"X(6|19)Y", r"X(0|25)Y[1-4]\.", r"X(0|25)Y([5-9]|\d\d)\."):
        there = [row for row in campaign.fault_list if re.match(tiles, row["site"])]
        assert {row["kind"] for row in there if row["outcome"] == "failed"} == {
            "open",
            "bridge",
            "control",
        }


def test_a_tri_state_pad_is_refused(tmp_path):
    (tmp_path / "t.v").write_text(
        "module t(input a, e, output y); assign y = e ? a : 1'bz; endmodule"
    )
    with pytest.raises(ValueError, match="pad of y is not modelled"):
        inject_config(on_board(tmp_path / "t.v", tmp_path))


def test_a_users_pin_file_is_not_written_over(tmp_path):
    pins, text = tmp_path / "t.ice40.config.pcf", "# Mine.\nset_io a 20\nset_io y 26\n"
    pins.write_text(text)
    (tmp_path / "t.v").write_text("module t(input a, output y); assign y = !a; endmodule")
    with pytest.raises(ValueError, match=re.escape(pins.name)):
        inject_config(on_board(tmp_path / "t.v", tmp_path, constraints=pins))
    assert pins.read_text() == text


def test_without_the_database_it_says_what_to_install(outvote, monkeypatch, tmp_path):
    tool("icebox_vlog")
    whole = Path(chip_database._FOLDERS[0], "chipdb-5k.txt").read_bytes()
    monkeypatch.setattr(chip_database, "_FOLDERS", ())
    command = "inject voter --faults config --board icebreaker"
    outvote(command).assert_refused("fpga-icestorm-chipdb", "--chipdb")
    for content in (whole[:2_000_000], b".device 1k 14 18 27682\n"):
        (tmp_path / "db").write_bytes(content)
        outvote(command, "--chipdb db").assert_refused("db is not")
