"""Checkpoints, interrupts and clusters, with real processes and signals."""

import json
import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest

from outvote.netlist.formats import bench
from outvote.sim import PatternFile, Random, inject
from outvote.sim.running import jobs
from support.circuits import random_netlist, random_patterns

GATES = "INPUT(a)\nINPUT(b)\nOUTPUT(y)\nn = NAND(a, q)\nm = OR(b, r)\ny = XOR(n, m)\n"
STORED = Path(__file__).with_name("checkpoints")


class Stop(Exception):
    pass


def stop_at(share):
    def progress(done):
        if done >= share:
            raise Stop

    return progress


@pytest.mark.parametrize("drop", [True, False])
@pytest.mark.parametrize(
    ("flip_flops", "options"), [(0, {}), (20, {}), (20, {"faults": "upset", "at": range(200)})]
)
def test_resuming_gives_the_same_even_if_the_work_is_cut_up_anew(
    flip_flops, options, drop, tmp_path, monkeypatch
):
    netlist = random_netlist(3, inputs=30, gates=500, flip_flops=flip_flops)
    stimulus, path = Random(300 if flip_flops else 40_000), tmp_path / "saved"
    whole = list(inject(netlist, stimulus, drop=drop, **options).fault_list)
    with pytest.raises(Stop):
        inject(netlist, stimulus, drop=drop, checkpoint=path, progress=stop_at(0.01), **options)
    assert 0 < np.load(path)["done"].mean() < stimulus.count
    monkeypatch.setattr(jobs, "_FEWEST_TASKS", 3)
    shares = []
    resumed = inject(
        netlist, stimulus, drop=drop, checkpoint=path, progress=shares.append, jobs=3, **options
    )
    assert list(resumed.fault_list) == whole
    assert shares[-1] == 1

    shares.clear()
    again = inject(netlist, stimulus, drop=drop, checkpoint=path, progress=shares.append, **options)
    assert (list(again.fault_list), shares) == (whole, [])


def stored_campaigns():
    return {
        "v1-stuck.npz": (
            bench.parse(GATES + "q = NOT(a)\nr = BUF(b)"),
            Random(16_384),
            {"drop": False},
        ),
        "v2-upset.npz": (
            bench.parse(GATES + "q = DFF(y)\nr = DFF(n)"),
            Random(900),
            {"faults": "upset"},
        ),
        "v1-upset.npz": (
            bench.parse(GATES + "q = DFF(y)\nr = DFF(n)"),
            Random(900),
            {"faults": "upset"},
        ),
    }


@pytest.mark.parametrize("name", ["v1-stuck.npz", "v1-upset.npz", "v2-upset.npz"])
def test_half_done_checkpoints_of_each_format_still_resume(name, tmp_path):
    design, stimulus, options = stored_campaigns()[name]
    (tmp_path / name).write_bytes((STORED / name).read_bytes())
    assert 0 < np.load(STORED / name)["done"].mean() < stimulus.count
    resumed = inject(design, stimulus, checkpoint=tmp_path / name, **options)
    assert list(resumed.fault_list) == list(inject(design, stimulus, **options).fault_list)


def test_a_wrong_checkpoint_is_refused_and_kept(outvote, tmp_path):
    assert outvote("inject register --random 64 --checkpoint c").status == 0
    saved = (tmp_path / "c").read_bytes()
    for other in (
        "register --random 65",
        "register --random 64 --no-drop",
        "register --random 64 --bits 2",
    ):
        outvote("inject", other, "--checkpoint c").assert_refused("another campaign")
    assert (tmp_path / "c").read_bytes() == saved
    for content in (saved[:200], b"my notes"):
        (tmp_path / "c").write_bytes(content)
        outvote("inject register --checkpoint c").assert_refused("not an Outvote checkpoint")
        assert (tmp_path / "c").read_bytes() == content


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGKILL])
@pytest.mark.slow
def test_a_signal_loses_no_saved_progress(sent, tmp_path):
    path = tmp_path / "saved"
    words = (
        "inject hybrid --bits 128 --spares 16 --random 30000 --no-drop --json --checkpoint saved"
    )
    command = [sys.executable, "-m", "outvote.cli", *words.split()]

    def done():
        return int(np.load(path)["done"].sum()) if path.exists() else 0

    def interrupt(after):
        with subprocess.Popen(
            command,
            cwd=tmp_path,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        ) as process:
            try:
                wait_for(lambda: done() > after)
            finally:
                process.send_signal(sent)
            return *process.communicate(timeout=60), process.returncode

    out, err, status = interrupt(after=0)
    if sent == signal.SIGINT:
        assert (out, status) == ("", 130)
        assert "run the same command to resume" in err
        assert "Traceback" not in err
    else:
        assert "Resuming from saved" in interrupt(after=done())[1]


@pytest.fixture
def cluster(tmp_path):
    """A real scheduler and two workers, on loopback only."""
    with ExitStack() as stack:

        def start(*words):
            local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            command = [
                sys.executable,
                "-m",
                "dask",
                *words,
                *local,
                "--scheduler-file",
                "cluster.json",
            ]
            process = stack.enter_context(
                subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL)
            )
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", "0")
        path = tmp_path / "cluster.json"
        wait_for(lambda: path.exists() and path.read_text().rstrip().endswith("}"))
        workers = [start("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
        address = json.loads(path.read_text())["address"]
        from distributed import Client

        with Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, workers


def test_a_cluster_gives_the_same_although_a_worker_is_killed(cluster, tmp_path):
    address, workers = cluster
    netlist = random_netlist(1, inputs=40, gates=3000, flip_flops=100)
    (tmp_path / "p").write_text("\n".join(random_patterns(0, 40, 3000)))
    killed_at = []

    def progress(share):
        if not killed_at:
            killed_at.append(share)
            workers[0].kill()

    remote = inject(
        netlist, PatternFile(tmp_path / "p"), drop=False, scheduler=address, progress=progress
    )
    assert killed_at[0] < 0.9
    assert list(remote.fault_list) == list(
        inject(netlist, PatternFile(tmp_path / "p"), drop=False).fault_list
    )

    combinational = random_netlist(2, inputs=40, gates=500)
    remote = inject(combinational, Random(50_000), scheduler=address)
    assert list(remote.fault_list) == list(inject(combinational, Random(50_000), jobs=1).fault_list)


def test_without_dask_it_says_what_to_install(outvote, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    outvote("inject voter --scheduler tcp://127.0.0.1:1").assert_refused("cluster extra")
