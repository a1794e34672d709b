import pytest

from outvote.hdl import Voter
from outvote.netlist import from_component
from outvote.review.sizing.blocks import measure_block
from outvote.review.sizing.liberty import liberty_scale
from outvote.review.sizing.multiplexers import with_open_multiplexers
from outvote.review.sizing.scales import GATE_COUNT, TRANSISTORS, LutScale
from outvote.sim import check_equivalence, inject

LIBRARY = """library (tiny) {
  cell (N2) { area : 3; pin (A) { direction : input; } pin (B) { direction : input; }
    pin (Y) { direction : output; function : "!(A & B)"; } }
  cell (N2_LARGE) { area : 9; pin (A) { direction : input; } pin (B) { direction : input; }
    pin (Y) { direction : output; function : "(!A) + (!B)"; } }
  cell (I) { area : 2; pin (A) { direction : input; } pin (Y) { direction : output; function : "A'"; } }
  cell (M) { area : 7.5; pin (A) { direction : input; } pin (B) { direction : input; }
    pin (S) { direction : input; } pin (Y) { direction : output; function : "(A & !S) | (B & S)"; } }
}"""


def area(scale, form, **options):
    return measure_block(scale, "voter", bits=2, modules=3, form=form, **options).area / 2


def test_transistors_and_gates():
    forms = ("nand", "and-or", "ban-naviner")
    assert [area(TRANSISTORS, form) for form in forms] == [18, 26, 22]
    assert [area(GATE_COUNT, form) for form in forms] == [4, 4, 2]


def test_a_liberty_file_gives_its_smallest_cells_and_the_rest_is_built(tmp_path):
    (tmp_path / "a b.lib").write_text(LIBRARY)
    scale = liberty_scale(tmp_path / "a b.lib")
    # NAND3 is two NAND2 and an inverter, and XOR four NAND2.
    assert (area(scale, "nand"), area(scale, "ban-naviner")) == (3 * 3 + 8, 12 + 7.5)
    (tmp_path / "a b.lib").write_text(LIBRARY.replace("!(A & B)", "A").replace("(!A) + (!B)", "B"))
    with pytest.raises(ValueError, match="no two-input NAND"):
        liberty_scale(tmp_path / "a b.lib")


def test_in_luts_an_alarm_takes_nothing_from_the_vote():
    scale = LutScale.of("ice40")
    plain, detecting = (
        measure_block(scale, "voter", bits=1, modules=3, form=f) for f in ("nand", "detecting")
    )
    assert (plain.area, detecting.area) == pytest.approx((1, 4))
    assert detecting.logic[:2] == pytest.approx(plain.logic[:2])


def test_the_faults_inside_a_multiplexer():
    netlist = from_component(Voter(form="ban-naviner"))
    opened, _ = with_open_multiplexers(netlist)
    assert check_equivalence(netlist, opened).equivalent
    inner = {(row["site"], row["stuck_at"]): row["class"] for row in inject(opened).fault_list}
    # Neither path conducts, so y is 0 although all lanes are 1.
    assert inner["y$deselect", 0] == "critical"
    found = measure_block(TRANSISTORS, "voter", bits=1, modules=3, form="ban-naviner")
    assert (found.counts.critical, found.inner.faults) == (4, 12)
    assert found.counts.critical + found.inner.critical == list(inner.values()).count("critical")


def test_a_detectors_coverage_is_measured():
    silent, loud = (
        measure_block(TRANSISTORS, "voter", bits=4, modules=3, form="nand", detect=d)
        for d in (False, True)
    )
    assert (silent.reported, loud.reported) == (0, 1)
    # Only a lane's OR hides much: its output at 0 all of the lane, and a pin at 0 one bit of it.
    assert 10 / 10 * (1 + 4 / 4) < loud.logic.blinding < 0.1 * (loud.area - silent.area)
