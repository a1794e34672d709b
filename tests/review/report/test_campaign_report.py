import html
import re
import shlex
from pathlib import Path

import pytest

from outvote.cli import main

UART = Path(__file__).parents[3] / "examples" / "uart.v"


def commands(page):
    return [html.unescape(text) for text in re.findall(r"<pre>(.*--replay.*)</pre>", page)]


def assert_each_fails(replays, capsys):
    assert replays
    for command in replays:
        assert main(shlex.split(command)[1:]) == 0
        assert "first wrong in cycle" in capsys.readouterr().out, command


@pytest.mark.parametrize(
    "options",
    [
        "--faults upset --random 300 --seed 4",
        "--faults upset --sample 400 --seed 2 --pairs",
        "--faults transient --sample 400",
        "--random 100",
    ],
)
def test_the_page_ranks_as_the_json_does_and_its_replays_fail(options, outvote, capsys):
    found = outvote("inject", UART, options, "--summary --json --report page.html").json
    page = Path("page.html").read_text()
    assert not re.search(r"<script|src=|href=\"http", page)
    assert ("95% interval" in page) == ("--sample" in options)
    if "registers" in found:
        assert sum(row["failed"] for row in found["registers"]) == found["failed"]
        places = [page.index(f'"long"><code>{row["name"]}<') for row in found["registers"][:3]]
        assert places == sorted(places)
    assert_each_fails(commands(page)[:2], capsys)


def test_names_stay_text(outvote, capsys):
    Path("odd name.v").write_text(
        "module odd(input clk, d, output q); reg \\<script>a&b'</script> ;\n"
        "always @(posedge clk) \\<script>a&b'</script>  <= d;\n"
        "assign q = ~\\<script>a&b'</script> ; endmodule"
    )
    assert outvote("inject", Path("odd name.v"), "--faults upset --report page.html").status == 0
    page = Path("page.html").read_text()
    assert "<script" not in page
    assert "&lt;script&gt;a&amp;b" in page
    assert_each_fails(commands(page), capsys)


def test_the_console_ranks_registers(outvote):
    worst = outvote("inject", UART, "--faults upset --summary --json").json["registers"][0]
    lines = outvote("inject", UART, "--faults upset").out.splitlines()
    assert lines[2].split()[:2] == [worst["name"], "register"]
    assert f"{worst['share']:.1%}" in lines[2]


def test_hardening_reports_before_and_after(outvote, capsys):
    assert (
        outvote(
            "harden", UART, "--verify --exclude transmitter.frame -o t.v --report page.html"
        ).status
        == 0
    )
    after, before = Path("page.html").read_text().split("Before hardening")
    assert set(re.findall(r'"long"><code>([\w.]+)<', after)) <= {"transmitter.frame", "transmitter"}
    assert_each_fails([commands(after)[0], commands(before)[0]], capsys)
    outvote("harden", UART, "-o t.v --report page.html").assert_refused("--verify")
    outvote("inject voter --csv a --report a").assert_refused("a")
