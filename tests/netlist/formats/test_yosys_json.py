import numpy as np
import pytest

from outvote.netlist import load
from outvote.sim import Patterns, simulate
from support.circuits import with_resets
from support.tools import ROOT, run, tool


@pytest.mark.parametrize(
    "script",
    [
        "proc",
        "synth -flatten -nofsm",
        "synth -nofsm; abc -g AND,NAND,OR,NOR,XOR,XNOR,ANDNOT,ORNOT,MUX,NMUX,AOI3,OAI3,AOI4,OAI4; clean",
        "synth -nofsm -lut 4",
    ],
)
@pytest.mark.parametrize("name", ["valve_controller", "uart", "fifo"])
def test_json_at_any_stage_acts_like_its_source(name, script, tmp_path):
    path = ROOT / "examples" / f"{name}.v"
    (tmp_path / "in.v").write_text(path.read_text())
    commands = f"read_verilog in.v; hierarchy -top {name}; {script}; write_json out.json"
    run(tool("yosys"), "-q", "-p", commands, cwd=tmp_path)
    source, netlist = load(path, top=name), load(tmp_path / "out.json")
    patterns = Patterns(with_resets(source, 2, 500))
    assert np.array_equal(simulate(netlist, patterns), simulate(source, patterns))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"modules": {\n"top": {', r"d.json:2: .*truncated"),
        ("[1]", "not a netlist"),
        ('{"modules": {"top": {"ports": {"a": 3}}}}', "not a netlist"),
        ('{"modules": {"a": {}, "b": {}}}', "`top` module among a, b"),
        (
            '{"modules": {"a": {"attributes": {"top": 1}, "cells": {"u": {"type": "a"}}}}}',
            "contains itself",
        ),
    ],
)
def test_bad_json(text, message, tmp_path):
    (tmp_path / "d.json").write_text(text)
    with pytest.raises(ValueError, match=message):
        load(tmp_path / "d.json")
