import pytest

from outvote.netlist import load
from support.circuits import outputs

ROM = """module top #(parameter IMAGE = "absent.hex") (input [1:0] a, output [3:0] q); rom #(IMAGE) r(a, q); endmodule
module rom #(parameter IMAGE = "") (input [1:0] a, output [3:0] q); reg [3:0] word [0:3];
  initial if (IMAGE != "") $readmemh(IMAGE, word); assign q = word[a]; endmodule"""


@pytest.fixture
def project(tmp_path, monkeypatch):
    files = {
        "rtl/top.v": '`include "w.vh"\nmodule top(input [`W-1:0] a, output y); inner i(a[`BIT], y); endmodule',
        "inc dir/w.vh": "`define W 3",
        "cells/inner.v": "module inner(input a, output y); last l(a, y); endmodule",
        "cells/unused.v": "no Verilog",
        "more.v": "module last(input a, output y); not (y, a); endmodule module spare(input a); endmodule",
        "lists/inner.f": "../rtl/top.v\n-v ../more.v",
        "all.f": '// files\r\n-I "inc dir" +define+BIT=1\'b1+OTHER /* both */\r\n# done\r\n-F lists/inner.f\r\n-y ${CELLS} -sv',
    }
    for name, text in files.items():
        (tmp_path / "p" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "p" / name).write_text(text, "utf-8-sig")
    monkeypatch.setenv("CELLS", "cells")
    return tmp_path / "p"


def test_a_list_with_everything(project, outvote):
    assert outputs(load(project / "all.f"), "010 101") == "0 1"
    assert outvote("inject -f", project / "all.f", "--json").json["inputs"] == 3


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("gone.v", "bad.f:2: there is no gone.v"),
        ("$NOT_SET_ANYWHERE/a.v", "bad.f:2: the environment variable"),
        ("-pvalue+W=3", "bad.f:2: -pvalue+W=3 is no option"),
        ("-f bad.f", "includes itself"),
        ("-y", "bad.f:2: -y lacks"),
    ],
)
def test_bad_lists(line, words, project, outvote):
    (project / "bad.f").write_text(f"more.v\n{line}")
    outvote("inject -f", project / "bad.f").assert_refused(words)


@pytest.mark.parametrize("name", ["image.hex", "../my data/image.hex", "ABSOLUTE"])
def test_an_image_named_only_by_a_parameter(name, tmp_path):
    (tmp_path / "rtl").mkdir()
    (tmp_path / "my data").mkdir()
    (tmp_path / "rtl/rom.v").write_text(ROM)
    path = tmp_path / "rtl" / name.replace("ABSOLUTE", "image.hex")
    path.write_text("1\n7\na\nf\n", "utf-16", newline="\r\n")
    netlist = load(
        tmp_path / "rtl/rom.v", parameters={"IMAGE": path if name.isupper() else f'"{name}"'}
    )
    assert outputs(netlist, "01 10") == "0111 1010"


def test_an_image_with_a_computed_name_or_none(read, tmp_path):
    with pytest.raises(ValueError, match=r"cannot find 'absent.hex'"):
        read(ROM)
    (tmp_path / "image.hex").write_text("1 7 a f")
    assert outputs(read(ROM.replace('"absent.hex"', '{"image", ".hex"}')), "11") == "1111"
