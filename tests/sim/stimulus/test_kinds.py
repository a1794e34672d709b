import pytest

from outvote.hdl import Hybrid
from outvote.netlist import from_component
from outvote.netlist.formats import bench
from outvote.sim import Exhaustive, PatternFile, Patterns, Random, simulate
from support.circuits import all_patterns, as_text, random_netlist, random_patterns


def wires(count):
    return bench.parse("\n".join(f"INPUT(i{index})\nOUTPUT(i{index})" for index in range(count)))


def applied(stimulus, inputs):
    return as_text(simulate(wires(inputs), stimulus))


@pytest.mark.parametrize("inputs", [1, 6, 7, 14])
def test_exhaustive_counts_up(inputs):
    assert applied(Exhaustive(), inputs) == all_patterns(inputs)


def test_exhaustive_is_refused_past_its_limit():
    inputs = [f"i{index}" for index in range(40)]
    lines = [*(f"INPUT({name})" for name in inputs), "OUTPUT(y)", f"y = AND({','.join(inputs)})"]
    with pytest.raises(ValueError, match="limited to cones of 32 inputs"):
        Exhaustive().patterns(bench.parse("\n".join(lines)))


def test_random_patterns_depend_only_on_the_seed():
    long = applied(Random(9000, seed=4), 20)
    assert applied(Random(70, seed=4), 20) == long[:70] != applied(Random(70, seed=5), 20)
    assert len(set(long)) > 8900
    assert Random(9000, seed=4).patterns(wires(20)).texts([8999]) == {8999: long[8999]}


def test_a_long_pattern_file(tmp_path):
    patterns = random_patterns(0, 9, 10_001)
    (tmp_path / "p").write_text("\n".join(patterns))
    assert applied(PatternFile(tmp_path / "p"), 9) == patterns


@pytest.mark.parametrize(
    "content",
    [
        b"* HOPE\n  1: 011\n  2: 100\nEND\n",
        "# é\r\n0 1 1\r\n\r\n1\t00 // last".encode("utf-16"),
        "\ufeff0,1,1\n1_00  \n".encode(),
    ],
)
def test_pattern_files_as_people_save_them(content, tmp_path):
    (tmp_path / "p").write_bytes(content)
    assert applied(PatternFile(tmp_path / "p"), 3) == ["011", "100"]


@pytest.mark.parametrize(
    ("text", "message"),
    [("011\n01\n", r"p:2: .* 2 bits, .* 3 inputs"), ("0x1", r"p:1: .*'x'"), ("#", "no patterns")],
)
def test_bad_pattern_files(text, message, tmp_path):
    (tmp_path / "p").write_text(text)
    with pytest.raises(ValueError, match=message):
        applied(PatternFile(tmp_path / "p"), 3)


@pytest.mark.parametrize("rows", [[], ["0101"], ["01012"], [[0, 1, 0, 1, -1]]])
def test_bad_patterns(rows):
    with pytest.raises(ValueError, match="pattern"):
        simulate(random_netlist(0), Patterns(rows))


def test_reset_first_then_held_off_with_held_and_tied_inputs():
    netlist = from_component(Hybrid(bits=4))
    source = Random(200, reset_cycles=70, hold={"x3": 0b1001, "x2[0]": 1}, tie="x?").patterns(
        netlist
    )
    rows = list(source.texts(range(200)).values())
    assert [row[0] for row in rows] == ["1"] * 70 + ["0"] * 130
    assert all(row[1:5] == row[5:9] and row[9:] == row[1:4] + "11001" for row in rows)
    assert len({row[1:5] for row in rows}) == 16
    assert "rst is taken as an active-high reset" in source.notes[0]
    assert {
        row[0] for row in Random(64, reset={}).patterns(netlist).texts(range(1, 64)).values()
    } == {"0", "1"}


def test_a_resets_level_comes_from_the_circuit_not_its_name():
    netlist = bench.parse("INPUT(RESET)\nOUTPUT(q)\nq = DFF(d)\nn = NOT(q)\nd = AND(n, RESET)")
    assert as_text(simulate(netlist, Random(5))) == ["0", "0", "1", "0", "1"]
