import random

import pytest
from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from outvote.hdl import Cascade
from support.amaranth_sim import run_component
from support.blocks import bitwise_majority, lanes, run_block

SCHEDULES = {
    "single": ["*"],
    "triple": ["012"],
    "staggered": ["0", "1", "2"],
    "zigzag": ["0", "1", "2", "2", "1", "0"],
    "staggered-pair": ["01", "12", "20"],
    "2, -,*,10": ["2", "", "*", "01"],
}


@pytest.mark.parametrize("name", SCHEDULES)
def test_voters_stand_where_the_schedule_says(name, tmp_path):
    rng, stages = random.Random(0), 8
    options = {"bits": 6, "stages": stages, "stage": "external"}
    options["schedule" if "," in name else "topology"] = name
    ports = [f"from_{stage}_{lane}" for stage in range(stages) for lane in range(3)]
    steps = [{port: rng.randrange(64) for port in [*ports, "x0", "x1", "x2"]} for _ in range(20)]
    for step, row in zip(steps, run_block(tmp_path, "cascade", options, steps), strict=True):
        expected = [step[f"x{lane}"] for lane in range(3)]
        for stage in range(stages):
            assert [row[f"to_{stage}_{lane}"] for lane in range(3)] == expected
            words = [step[f"from_{stage}_{lane}"] for lane in range(3)]
            voted = SCHEDULES[name][stage % len(SCHEDULES[name])].replace("*", "012")
            expected = [bitwise_majority(words) if str(i) in voted else words[i] for i in range(3)]
        assert row["y"] == bitwise_majority(words)


def test_register_stages_delay_by_one_cycle_each(tmp_path):
    steps = [lanes([word, 7 - word, word]) for word in range(8)]
    rows = run_block(tmp_path, "cascade", {"bits": 3, "stages": 4, "topology": "staggered"}, steps)
    assert [row["y"] for row in rows] == [0, 0, 0, 0, 0, 1, 2, 3]


class Add(wiring.Component):
    x: In(8)
    step: In(8)
    total: Out(8)

    def elaborate(self, platform):
        m = Module()
        m.d.comb += self.total.eq(self.x + self.step)
        return m


def test_a_users_stage_with_a_shared_input():
    cascade = Cascade(Add, stages=5, topology="zigzag")
    assert run_component(cascade, [{**lanes([1, 1, 99]), "step": 3}]) == [{"y": 16}]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"schedule": "0,3"}, "step '3'"),
        ({"schedule": "00"}, "step '00'"),
        ({"schedule": ""}, "step ''"),
        ({"schedule": "0", "topology": "single"}, "contradict"),
        ({"stage": Add, "bits": 4}, "as wide"),
        ({"stages": 0}, "stages"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        Cascade(**options)
