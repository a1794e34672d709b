"""A sample of the seeded designs that benchmarks/generated_designs.py runs by the hundred."""

import generated_designs
import pytest
from generated_designs import try_design

from outvote.harden import Hardened
from support.tools import tool


@pytest.mark.parametrize("seed", range(8))
def test_verilog(seed):
    tool("iverilog")
    outcome = try_design("verilog", seed)
    assert outcome.verdict in ("proved", "simulated") and outcome.compared > 500, outcome


@pytest.mark.parametrize("seed", range(8))
def test_vhdl(seed, ghdl):
    tool("iverilog")
    outcome = try_design("vhdl", seed)
    assert outcome.verdict == "simulated" and outcome.compared > 500, outcome


def test_a_wrong_file_would_be_found(monkeypatch):
    tool("iverilog")
    monkeypatch.setattr(Hardened, "verilog", lambda self: self._text.replace("posedge", "negedge"))
    monkeypatch.setattr(generated_designs, "CYCLES", 40)
    assert try_design("verilog", 0).verdict == "wrong"
