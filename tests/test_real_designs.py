"""Public processors, unmodified. benchmarks/real_designs.py runs the larger ones."""

import numpy as np
import pytest

from designs import GREETING_CYCLES, greeting, package, public_designs
from outvote.harden import harden, verify_hardening
from outvote.netlist import load
from outvote.sim import Random, VcdFile, inject, simulate
from support.tools import ROOT, run, tool


def read(name):
    files, options = public_designs()[name]
    return load(*files, **options)


def test_picorv32_follows_its_test_bench_and_halts_on_random_inputs(tmp_path):
    core, folder = read("picorv32"), package("picorv32")
    assert (core.memory_bits, core.flip_flops - core.memory_bits) == (1024, 588)
    run(
        tool("iverilog"),
        "-o",
        "bench",
        folder / "testbench_ez.v",
        folder / "picorv32.v",
        cwd=tmp_path,
    )
    run(tool("vvp"), "-n", "bench", "+vcd", cwd=tmp_path)
    campaign = inject(core, VcdFile(tmp_path / "testbench.vcd"), faults="upset", sample=300)
    assert (campaign.recorded_outputs_match, campaign.stuck_from, campaign.failed > 0) == (
        True,
        None,
        True,
    )
    assert inject(core, faults="upset", sample=10).stuck_from == 9


def test_a_processor_wrapped_with_its_memory_runs_its_program():
    files = ROOT / "examples/processor/fibonacci.v", package("picorv32") / "picorv32.v"
    system = load(*files, top="fibonacci", yosys=tool("yosys"))
    shown = np.packbits(simulate(system, Random(200))[:, :8], axis=1).ravel().tolist()
    assert list(dict.fromkeys(shown))[:7] == [0, 2, 3, 5, 8, 13, 21]


def test_servant_prints_its_greeting():
    assert "Hello World!" in greeting(
        simulate(read("servant"), Random(GREETING_CYCLES))[:, 0].tolist()
    )


@pytest.mark.parametrize("name", ["serv_rf_top", "VexRiscv_Min"])
def test_upset_campaigns(name):
    campaign = inject(read(name), faults="upset", sample=300)
    assert (campaign.faults, campaign.failed > 0, campaign.netlist.memory_bits >= 1024) == (
        300,
        True,
        True,
    )


@pytest.mark.slow
def test_hardened_picorv32_gives_the_log_of_its_test_bench(tmp_path):
    hardened, folder, logs = harden(read("picorv32")), package("picorv32"), []
    assert hardened.verilog().count("\n") < 15_000
    assert verify_hardening(hardened, Random(32)).verified
    (tmp_path / "hardened.v").write_text(hardened.verilog())
    for core in (folder / "picorv32.v", "hardened.v"):
        run(tool("iverilog"), "-o", "bench", folder / "testbench_ez.v", core, cwd=tmp_path)
        logs.append(run(tool("vvp"), "-n", "bench", cwd=tmp_path).stdout)
    assert logs[0] == logs[1]
    assert logs[0].count("write") > 20
