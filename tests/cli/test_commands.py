import csv
import os
import sys

import pytest

from support.tools import run


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("generate voter --modules 4", ["--modules", "odd"]),
        ("generate voter --bits 0", ["--bits"]),
        ("generate voter --bits many", ["--bits"]),
        ("generate voter --form magic", ["--form", "minterm"]),
        ("generate voter --name 3x", ["--name", "identifier"]),
        ("generate voter -o nowhere/v.v", ["cannot write nowhere/v.v"]),
        ("generate voter -o .", ["cannot write", "folder"]),
        ("generate votr", ["did you mean 'voter'"]),
        ("inject voter --modules 2", ["--modules"]),
        ("inject voter --exhaustive --random 4", ["--exhaustive", "--random"]),
        ("inject voter --random 0", ["--random"]),
        ("inject voter --seed 1", ["--seed"]),
        ("inject voter --jobs 0", ["--jobs"]),
        ("inject voter --csv nowhere/f.csv", ["cannot write"]),
        ("inject absent.bench", ["cannot read absent.bench"]),
        ("inject absent.bench --bits 2", ["--bits"]),
        ("model", ["k-of-n"]),
        ("model k-of-n --module-reliability 1.5", ["--module-reliability", "1.5"]),
        ("model k-of-n --module-reliability nan", ["--module-reliability"]),
        ("model k-of-n --module-reliability 1.00000000000000000001", ["--module-reliability"]),
        ("model k-of-n --modules 3 --required 4", ["--required", "--modules"]),
        ("model k-of-n --failure-rate 1 --time -1", ["--time", "negative"]),
        ("model k-of-n --failure-rate 1 --module-reliability .9", ["--failure-rate", "--module-r"]),
        ("model voter-limit --modules 4", ["--modules", "odd"]),
        ("model voter-limit --voter-gates 4", ["--module-gates"]),
        ("review --module-reliability -0.1", ["--module-reliability"]),
        ("review --law cubic", ["--law"]),
        ("review --bits 0", ["--bits"]),
        ("review --module-gates 0", ["--module-gates"]),
        ("review --colour", ["--colour"]),
    ],
)
def test_bad_input_gets_one_message_and_leaves_nothing(command, words, outvote, tmp_path):
    outvote(command).assert_refused(*words)
    assert list(tmp_path.iterdir()) == []


def test_a_refusal_keeps_the_old_output(outvote, tmp_path):
    (tmp_path / "v.v").write_text("old")
    outvote("generate voter --name wire -o v.v").assert_refused("--name")
    outvote("review -o v.v").assert_refused("not a folder")
    assert (tmp_path / "v.v").read_text() == "old"


def test_inject_gives_the_same_faults_as_table_json_and_csv(outvote, tmp_path):
    table = outvote("inject voter --form detecting --csv faults.csv").out
    faults = outvote("inject voter --form detecting --json").json["fault_list"]
    with open(tmp_path / "faults.csv") as file:
        rows = list(csv.DictReader(file))
    assert len(faults) == 92
    lines = [line.split()[:3] for line in table.splitlines()]
    for fault, row in zip(faults, rows, strict=True):
        assert (row["site"], row["pattern"]) == (fault["site"], fault["pattern"])
        assert row["false_alarm"] == str(fault["false_alarm"]).lower()
        assert [fault["site"], str(fault["stuck_at"]), fault["class"]] in lines


def test_generate_as_json(outvote, tmp_path):
    found = outvote("generate voter --name v -o v.v --json").json
    assert (found["module"], found["verilog"]) == ("v", (tmp_path / "v.v").read_text())


@pytest.mark.parametrize(
    ("command", "absent"),
    [
        ("--help", {"numba", "scipy", "matplotlib"}),
        ("generate voter", {"numba"}),
        ("model k-of-n --failure-rate 1", {"numba"}),
    ],
)
def test_light_commands_stay_light(command, absent, tmp_path):
    log = run(
        sys.executable, "-X", "importtime", "-m", "outvote.cli", *command.split(), cwd=tmp_path
    )
    loaded = {line.split("|")[-1].strip() for line in log.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & absent


@pytest.mark.slow
def test_only_the_first_review_compiles_and_says_so(tmp_path):
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    command = [sys.executable, "-m", "outvote.cli", "review", "--bits", "1"]
    assert "Compiling" in run(*command, cwd=tmp_path, env=environment).stderr
    assert "Compiling" not in run(*command, cwd=tmp_path, env=environment).stderr


@pytest.mark.parametrize("option", ["--reset rst=0", "--reset-cycles 3", "--reset rst --hold d=1"])
def test_a_reset_option_implies_random_cycles(option, outvote, tmp_path):
    (tmp_path / "d.bench").write_text(
        "INPUT(rst)\nINPUT(d)\nOUTPUT(q)\nq = DFF(n)\nn = NOR(d, rst)"
    )
    command = f"inject d.bench --faults upset --json {option}"
    assert outvote(command).json == outvote(f"{command} --random 256").json
    outvote(f"{command} --exhaustive").assert_refused("needs --random")
