"""One wrong bit, the slow way: the bitstream is decoded by icebox_vlog and run in Icarus."""

import random
import re
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

from outvote.netlist.graph import bit_names

TILE = re.compile(r"^\.\w+_tile (\d+) (\d+)\n([01\n]+)", re.M)
FLIP_FLOP = re.compile(r"/\* FF +(\d+) +(\d+) +(\d+) \*/ always .* (\w+) <= .*")


def flipped(layout, site):
    x, y, row, column = re.findall(r"\d+", site)
    tile = re.search(rf"_tile {x} {y}\n([01]+\n)", layout)
    at = tile.start(1) + int(row) * len(tile[1]) + int(column)
    return layout[:at] + "10"[int(layout[at])] + layout[at + 1 :]


def drawn(campaign, count, seed):
    """(site, its row or `None`): a third with no row, in the same tiles; the rest evenly by kind
    and outcome."""
    rng, rows = random.Random(seed), {row["site"]: row for row in campaign.fault_list}
    tiles = {site.partition(".")[0] for site in rows}
    unlisted = [
        site
        for x, y, lines in TILE.findall(Path(campaign.bitstream).with_suffix(".asc").read_text())
        if f"X{x}Y{y}" in tiles
        for row, line in enumerate(lines.split())
        for site in (f"X{x}Y{y}.B{row}[{column}]" for column in range(len(line)))
        if site not in rows
    ]
    classes = {}
    for site, row in rows.items():
        classes.setdefault((row["kind"], row["outcome"]), []).append(site)
    queues = [rng.sample(sites, len(sites)) for _, sites in sorted(classes.items())]
    listed = [queue[k] for k in range(count) for queue in queues if k < len(queue)]
    sites = rng.sample(unlisted, count // 3) + listed[: count - count // 3]
    return [(site, rows.get(site)) for site in sites]


def decoded(layout, folder):
    """icebox_vlog makes one `reg` of joined flip-flops. Here each drives the net from its own."""
    (folder / "chip.asc").write_text(layout)
    command = ["icebox_vlog", "-s", "-l", "-d", "sg48", "chip.asc"]
    text = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout
    text = re.sub(r"(?m)^reg .*", lambda line: "wire" + line[0][3:].replace(" = 0", ""), text)

    def own(match):
        name = "ff_{}_{}_{}".format(*match.groups())
        process = match[0].replace(f" {match[4]} <= ", f" {name} <= ")
        return f"reg {name} = 0; assign {match[4]} = {name}; {process}"

    return FLIP_FLOP.sub(own, text)


def outputs(campaign, patterns, site=None, libraries=()):
    """A line a cycle, in a design with one clock; `None` if it oscillates or cannot be built."""
    netlist, layout = campaign.netlist, Path(campaign.bitstream).with_suffix(".asc").read_text()
    pins = dict(line.split()[1:] for line in Path(campaign.pin_file).read_text().splitlines())
    inputs = [n for port in netlist.ports if port.is_input for n in bit_names(port.name, port.span)]
    given, shown, every = (
        ", ".join(f"pin_{pins[name]}" for name in names)
        for names in ([netlist.clock.name, *inputs], netlist.output_names, pins)
    )
    steps = [
        f"given = 'b0{row}; #1 $display(\"%b\", {{{shown}}}); #1 given = 'b1{row}; #1"
        for row in patterns
    ]
    with TemporaryDirectory() as name:
        chip = decoded(flipped(layout, site) if site else layout, folder := Path(name))
        ports = set(re.findall(r"pin_\d+", chip[: chip.index(");")])) & set(every.split(", "))
        (folder / "all.v").write_text(
            f"{chip}module bench; wire {every}; reg [{len(inputs)}:0] given;\n"
            f"assign {{{given}}} = given; chip chip({', '.join(f'.{p}({p})' for p in ports)});\n"
            f"initial begin {chr(10).join(steps)} $finish(0); end endmodule\n"
        )
        command = ["iverilog", "-g2012", "-s", "bench", "all.v", *libraries]
        try:
            subprocess.run(command, cwd=folder, check=True, capture_output=True)
            return subprocess.check_output(
                ["vvp", "a.out"], cwd=folder, text=True, timeout=10
            ).split()
        except subprocess.SubprocessError:
            return None


def agrees(row, fails):
    """No harmless bit fails, and a table's bits agree both ways."""
    outcome = row["outcome"] if row else "masked"
    if row and row["kind"] == "lut":
        return fails == (outcome == "failed")
    return not fails or outcome in ("failed", "unknown")
