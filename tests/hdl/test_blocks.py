import shlex

import pytest

from support.tools import lint

COMBINATIONAL = [
    "voter --modules 9 --form detecting",
    "voter --modules 101 --bits 2",
    "voter --modules 15 --form sorter --bits 3",
    "word-voter",
    "word-voter --bits 8 --modules 5",
    "detector --bits 16 --modules 5",
    "cascade --stage external --bits 2 --topology zigzag --stages 7",
]
CLOCKED = [
    "detector --bits 3 --threshold 5 --sticky --clearable --triplicate",
    "detector --sticky",
    "switch",
    "switch --bits 4 --spares 16 --scheme B --settle 9 --modules 5",
    "hybrid --spares 0",
    "hybrid --spares 0 --scheme B --threshold 2",
    "hybrid --bits 8 --spares 16 --threshold 4 --settle 100 --scheme B --triplicate",
    "hybrid --bits 2 --modules 7 --spares 3",
    "register",
    "register --bits 8 --modules 5 --detect --init 3",
    "adaptive",
    "adaptive --bits 4 --modules 7 --triplicate",
    "cascade --bits 4 --stages 5 --schedule -,*,01",
]


@pytest.mark.parametrize("block", COMBINATIONAL + CLOCKED)
def test_verilog_is_clean_and_its_header_reproduces_it(block, outvote, tmp_path):
    verilog = outvote("generate", block).out
    assert lint(verilog, tmp_path) == ""
    assert ("input  wire clk,\n  input  wire rst" in verilog) == (block in CLOCKED)
    assert outvote(*shlex.split(verilog.splitlines()[1])[2:]).out == verilog


@pytest.mark.parametrize("block", COMBINATIONAL + CLOCKED)
def test_every_block_can_be_injected(block, outvote):
    found = outvote("inject", block, "--summary --json").json
    assert 0 < found["detected"] <= found["faults"]
    if "voter" in block:
        assert found["critical"] + found["latent"] + found["harmless"] == found["faults"]


def test_an_option_of_another_block_is_refused(outvote):
    outvote("generate voter --spares 2").assert_refused("--spares", "it takes --bits")


def test_a_module_may_be_named_like_one_of_its_nets(outvote, tmp_path):
    assert lint(outvote("generate voter --name all_0_1").out, tmp_path) == ""
    assert lint(outvote("generate hybrid --name voter").out, tmp_path) == ""
