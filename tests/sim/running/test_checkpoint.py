"""Checkpoints outlive the way in which a release reads a design."""

import json
import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from outvote.netlist import load
from outvote.sim import Random, inject
from support.tools import ROOT, missing, run, tool

DESIGN = """module store(input clk, rst, we, input [1:0] a, input [2:0] d, output reg [2:0] q, output reg seen);
  reg [2:0] word [0:3]; reg [3:0] unread; reg idle = 0;
  always @(posedge clk) begin if (we) word[a] <= d; q <= word[a] + idle; unread <= unread + d; idle <= 0; end
  always @(posedge clk, posedge rst) if (rst) seen <= 0; else seen <= seen ^ we; endmodule"""
CAMPAIGNS = {
    "upset": {"faults": "upset"},
    "stuck": {"pairs": True, "sample": 3000, "drop": False},
    "transient": {"faults": "transient", "sample": 3000},
    "pairs": {"faults": "upset", "pairs": True, "sample": 3000, "alarms": "seen"},
}
HALF_DONE = """
import json, sys
from outvote.netlist import load
from outvote.sim import Random, inject

def stop(share):
    raise KeyboardInterrupt

for name, (file, options) in json.loads(sys.argv[1]).items():
    design = load(file)
    json.dump(list(inject(design, Random(200), **options).fault_list), open(name + ".rows", "w"))
    try:
        inject(design, Random(200), checkpoint=name, progress=stop, **options)
    except KeyboardInterrupt:
        pass
"""


def interrupted(share):
    raise KeyboardInterrupt


def unpack_release(commit, folder):
    """So that `folder/old` on the path gives that release."""
    archive = subprocess.run(
        [tool("git"), "archive", "--prefix=outvote/", commit], cwd=ROOT, capture_output=True
    )
    if archive.returncode:
        missing(f"the history has no commit {commit}")
    (folder / "old").mkdir()
    subprocess.run(["tar", "-x", "-C", folder / "old"], input=archive.stdout, check=True)


@pytest.mark.slow
def test_those_of_the_second_release_resume_under_todays_readers(usual_ghdl, tmp_path, monkeypatch):
    """It read VHDL, and an index that may leave its word, into other gates."""
    unpack_release("d6f451b", tmp_path)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "store.v").write_text(DESIGN.replace("seen ^ we", "seen ^ d[a[0] + a[1] + 0]"))
    vhdl = (ROOT / "examples/moving_average.vhd").read_text()
    (tmp_path / "mean.vhd").write_text(vhdl)
    campaigns = {
        "vhdl": ("mean.vhd", {"faults": "upset"}),
        "index": ("store.v", {"faults": "upset"}),
    }
    run(
        sys.executable,
        "-c",
        HALF_DONE,
        json.dumps(campaigns),
        env=os.environ | {"PYTHONPATH": "old"},
    )

    def in_order(rows):
        return sorted(rows, key=lambda row: (row["site"], row["cycle"]))

    (tmp_path / "mean.vhd").write_text(vhdl + "-- changed\n")
    with pytest.raises(ValueError, match="another campaign"):
        inject(load("mean.vhd"), Random(200), faults="upset", checkpoint="vhdl")
    (tmp_path / "mean.vhd").write_text(vhdl)
    for name, (file, options) in campaigns.items():
        assert 0 < np.load(name)["done"].mean() < 200
        resumed = inject(load(file), Random(200), checkpoint=name, **options)
        theirs = json.loads((tmp_path / f"{name}.rows").read_text())
        assert in_order(resumed.fault_list) == in_order(theirs), name


@pytest.mark.slow
def test_those_that_the_first_release_left_half_done_give_its_result(tmp_path, monkeypatch):
    unpack_release("ef62e68", tmp_path)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "store.v").write_text(DESIGN)
    run(tool("yosys"), "-q", "-p", "synth_ecp5; write_json mapped.json", "store.v")
    campaigns = {name: ("store.v", options) for name, options in CAMPAIGNS.items()}
    campaigns["mapped"] = "mapped.json", {"faults": "transient", "sample": 3000}
    campaigns["uart"] = str(ROOT / "examples/uart.v"), {"faults": "transient", "sample": 3000}
    run(
        sys.executable,
        "-c",
        HALF_DONE,
        json.dumps(campaigns),
        env=os.environ | {"PYTHONPATH": "old"},
    )

    assert load("store.v").flip_flops == 16
    for name, (file, options) in campaigns.items():
        saved = np.load(name)
        assert (saved["version"], 0 < saved["done"].mean() < 200) == (1, True), name
        resumed = inject(load(file), Random(200), checkpoint=name, **options)
        theirs = json.loads((tmp_path / f"{name}.rows").read_text())
        for rows in (theirs, ours := list(resumed.fault_list)):
            for row in rows * (name == "mapped"):
                del row["site"]  # Its RAM's bits had no names.
        assert ours == theirs, name
    with pytest.raises(ValueError, match="another campaign"):
        inject(load("store.v"), Random(201), faults="upset", checkpoint="upset")


def test_format_2_resumes_under_a_reader_that_makes_other_gates(read, tmp_path):
    netlist, path, shares = read(DESIGN), tmp_path / "saved", []
    with pytest.raises(KeyboardInterrupt):
        inject(netlist, Random(400), faults="upset", checkpoint=path, progress=interrupted)
    with np.load(path) as file:
        saved = dict(file)
    assert "word[3][2]" in json.loads(saved["names"].tobytes())
    # A mark that only the file can have put into the result.
    marked = np.flatnonzero(saved["done"] == 400)
    saved["first"][:, marked] = 12345
    with open(path, "wb") as file:
        np.savez(file, **saved)

    other = netlist.origin.first_reading()
    with pytest.raises(ValueError, match="another campaign"):
        inject(replace(other), Random(400), faults="upset", checkpoint=path)
    other.read_from(netlist.origin)
    rows = inject(
        other, Random(400), faults="upset", checkpoint=path, progress=shares.append
    ).fault_list
    names = json.loads(saved["names"].tobytes())
    expected = {(names[saved["sites"][k, 0]], saved["details"][k, 0]) for k in marked}
    assert {
        (row["site"], row["cycle"]) for row in rows if row["first_pattern"] == 12345
    } == expected
    assert (len(expected) > 0, shares[-1]) == (True, 1)
