"""Places, routes and packs a mapped design for a board, with nextpnr."""

import json
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path

from ..common.files import StrPath, read_text
from ..common.notes import Note, Topic
from ..common.webassembly import yowasp_command
from ..netlist.yosys.tools import run_tool

__all__ = ["BOARDS", "Board", "Routing", "board_for", "place_and_route"]


@dataclass(frozen=True)
class Board:
    target: str
    device: tuple[str, ...]
    pin_file: str
    # The tools' own words: nextpnr's option for its result, the packer, and the file that it makes.
    routed_option: str
    packer: str
    bitstream_suffix: str

    @property
    def pin_format(self) -> str:
        return self.pin_file.rpartition(".")[2]


BOARDS = {
    "icebreaker": Board(
        "ice40", ("--up5k", "--package", "sg48"), "icebreaker.pcf", "--asc", "run_icepack", "bin"
    ),
    **{
        name: Board(
            "ecp5",
            (f"--{size}k", "--package", "CABGA381"),
            "ulx3s.lpf",
            "--textcfg",
            "run_ecppack",
            "bit",
        )
        for name, size in (("ulx3s", 85), ("ulx3s-12f", 12), ("ulx3s-25f", 25), ("ulx3s-45f", 45))
    },
}
# As nextpnr reads each format: (its comments, the name in a statement that places a port).
_PIN_SYNTAX = {
    "pcf": (r"#.*", r"(?m)^\s*set_io\s+(?:-pullup(?:_resistor)?\s+\S+\s+|-\S*\s+)*(\S+)"),
    "lpf": (r"#.*|//.*", r'(?:^|;)\s*LOCATE\s+COMP\s+"?([^\s"]+)'),
}
_PLACED = "outvote_placed.json"
_COPY_OF_CLOCK = re.compile(r"^(?:\$glbnet\$)?(\w+)_\d+(\$.*)?$")
_HEADER_PIN = re.compile(r"\bgpio\[\d+\]")
_PLAIN_PORT = re.compile(r"[A-Za-z_]\w*(\[\d+\])?")


@dataclass(frozen=True)
class Routing:
    """`layout` is the bitstream as text, and `placement` nextpnr's JSON of the routed design."""

    fmax_mhz: float | None
    meets_timing: bool
    bitstream: bytes
    has_all_pins: bool
    layout: str
    placement: str
    constraints: str
    notes: tuple[str, ...]


def board_for(name: str, target: str) -> Board:
    board = BOARDS.get(name.lower())
    if board is None:
        raise ValueError(f"`board` must be one of {', '.join(BOARDS)}, not {name!r}")
    if board.target != target:
        raise ValueError(f"`board` {name} needs `target` {board.target}, not {target}")
    if find_spec(f"yowasp_nextpnr_{target}") is None:
        raise ValueError(
            "`board` needs nextpnr: install Outvote's fpga extra, "
            "with pip install '.[fpga]' in a clone"
        )
    return board


def place_and_route(
    board: Board,
    folder: Path,
    netlist: str,
    ports: list[str],
    constraints: StrPath | None,
    logs: dict[str, str],
    changes: Sequence[Callable[[str], str]] = (),
) -> Routing:
    """`netlist` is a file in `folder`. The tools' logs go into `logs`. nextpnr runs again after
    each of the `changes` to its JSON, and routes what is left."""
    if constraints is not None:
        pins, notes = read_text(constraints), []
    else:
        pins, notes = _board_pins(board, ports)
    placed = set(_placed(board, pins))
    loose = [port for port in ports if port not in placed and f"{port}[0]" not in placed]
    if loose and constraints is not None:
        raise ValueError(f"{constraints}: there is no pin for the port {loose[0]}")
    kind, package = board.pin_format, f"yowasp_nextpnr_{board.target}"
    (folder / f"outvote_pins.{kind}").write_text(pins, encoding="utf-8")
    command = [
        *yowasp_command(package, f"run_nextpnr_{board.target}"),
        *(*board.device, board.routed_option, "outvote_routed", "--report", "outvote_report.json"),
        *("--write", _PLACED, "--seed", "1", "--timing-allow-fail"),
    ]
    design = ["--json", netlist, f"--{kind}", f"outvote_pins.{kind}"]
    design += [f"--{kind}-allow-unconstrained"] * bool(loose)
    logs["nextpnr.log"] = run_tool("nextpnr", [*command, *design], folder)
    clocks = _clocks(folder)
    wanted = {name: clock["constraint"] for name, clock in clocks.items()}
    for change in changes:
        moved = change((folder / _PLACED).read_text("utf-8", "replace"))
        (folder / "outvote_moved.json").write_text(moved, encoding="utf-8")
        again = ["--json", "outvote_moved.json", "--no-pack"]
        logs["nextpnr.log"] += run_tool("nextpnr", [*command, *again], folder)
        clocks = _clocks(folder)
    if loose:
        text = (
            f"{len(loose):,} port bits have no pin, so there is no bitstream: on a board they "
            "could drive anything. Give `constraints` for one."
        )
        notes.append(Note(Topic.PINS, text))
    packing = [*yowasp_command(package, board.packer), "outvote_routed", "outvote_bitstream"]
    run_tool("the bitstream packer", packing, folder)
    return Routing(
        fmax_mhz=min((clock["achieved"] for clock in clocks.values()), default=None),
        meets_timing=all(
            c["achieved"] >= wanted.get(n, c["constraint"]) for n, c in clocks.items()
        ),
        bitstream=(folder / "outvote_bitstream").read_bytes(),
        has_all_pins=not loose,
        layout=(folder / "outvote_routed").read_text("utf-8", "replace"),
        placement=(folder / _PLACED).read_text("utf-8", "replace"),
        constraints=pins,
        notes=tuple(notes),
    )


def _clocks(folder: Path) -> dict[str, dict[str, float]]:
    """nextpnr leaves out the paths between clocks. Between copies of one clock they count."""
    report = json.loads((folder / "outvote_report.json").read_text("utf-8"))
    clocks = report.get("fmax", {})
    for path in report.get("critical_paths", ()):
        (edge, _, start), (end_edge, _, end) = (path[key].partition(" ") for key in ("from", "to"))
        stems = {_COPY_OF_CLOCK.sub(r"\1", name) for name in (start, end)}
        if start != end and len(stems) == 1 and end in clocks:
            period = sum(step["delay"] for step in path["path"]) * (1 + (edge != end_edge))
            clocks[end]["achieved"] = min(clocks[end]["achieved"], 1000 / period)
    return clocks


def _placed(board: Board, pins: str) -> list[str]:
    comment, statement = _PIN_SYNTAX[board.pin_format]
    return re.findall(statement, re.sub(comment, "", pins))


def _board_pins(board: Board, ports: list[str]) -> tuple[str, list[str]]:
    """The board's file, with ports that it does not name on free header pins, if they all fit."""
    pins = (files("outvote.constraints") / board.pin_file).read_text("utf-8")
    named = _placed(board, pins)
    others = [port for port in ports if port not in named]
    free = [name for name in named if _HEADER_PIN.fullmatch(name) and name not in ports]
    if not others or len(others) > len(free) or not all(map(_PLAIN_PORT.fullmatch, others)):
        return pins, []
    given = dict(zip(free, others, strict=False))
    listing = ", ".join(f"{port} on {pin}" for pin, port in given.items())
    pins = _HEADER_PIN.sub(lambda match: given.get(match[0], match[0]), pins)
    note = f"Ports that the board's file does not name were put on header pins: {listing}."
    return pins, [Note(Topic.PINS, note)]
