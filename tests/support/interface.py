"""Describes the installed Outvote's interface as plain data.

At a release, run `python tests/support/interface.py > tests/released/COMMIT.json`.
"""

import contextlib
import dataclasses
import enum
import importlib
import inspect
import io
import json
import re
import shutil
import tempfile
from pathlib import Path

import typer.main

from outvote.cli import main
from outvote.hdl import BLOCKS, generate

EXAMPLES = Path(__file__).parents[2] / "examples"

# Between them, these print every key. A release keeps its own list, beside the keys.
COMMANDS = [
    "generate voter",
    "inject voter --form detecting --no-drop --prove",
    "inject voter --modules 27",
    "inject hybrid --random 40 --pairs --sample 50",
    "inject examples/uart.v --faults upset --sample 99 --group-depth 1",
    "inject examples/valve_controller.v --faults transient --random 30 --alarm fault --sample 500",
    "inject register --faults upset --pairs --random 3",
    "inject voter --replay y=0 -o replay.vcd",
    "harden examples/valve_controller.v --verify -o hardened.v",
    "synth examples/valve_controller.v --target ice40 --board icebreaker",
    "synth merged.v --target ice40",
    "review",
    "review examples/space_mission.toml",
    "review examples/repairable_controller.toml",
    "model k-of-n --failure-rate 1e-4 --time 100",
    "model k-of-n --failure-rate 1e-4 --sweep time=1,2",
    "model error-rate --module-reliability 0.9",
]


def public_names():
    """{"package.name": its description} for each name in a package's `__all__`."""
    found = {}
    for package in sorted(path.parent.name for path in EXAMPLES.parent.glob("*/py.typed")):
        module = importlib.import_module(f"outvote.{package}")
        for name in getattr(module, "__all__", ()):
            found[f"{package}.{name}"] = describe(getattr(module, name))
    return found


def describe(thing):
    if inspect.isclass(thing):
        members = {
            name: arguments(member) if inspect.isfunction(member) else None
            for base in reversed(thing.__mro__)
            if base.__module__.startswith("outvote")
            for name, member in vars(base).items()
            if not name.startswith("_")
        }
        if dataclasses.is_dataclass(thing):
            members |= {f.name: None for f in dataclasses.fields(thing) if f.name[0] != "_"}
        made_by_users = not issubclass(thing, enum.Enum)
        return {"arguments": arguments(thing.__init__) if made_by_users else [], "members": members}
    if callable(thing):
        return {"arguments": arguments(thing)}
    return {"values": list(thing)}


def arguments(function):
    """Each as `name`, `name=default`, `*name` or `**name`; `*` starts the keyword-only ones."""
    found = []
    for item in inspect.signature(function).parameters.values():
        if item.kind is item.KEYWORD_ONLY and not any(text[0] == "*" for text in found):
            found.append("*")
        stars = {item.VAR_POSITIONAL: "*", item.VAR_KEYWORD: "**"}.get(item.kind, "")
        if item.name != "self" and not item.name.startswith("_"):
            default = "" if item.default is item.empty else f"={item.default!r}"
            found.append(stars + item.name + default)
    return found


def flags():
    """{command: {flag: "switch", "value" or "values"}}."""

    def walk(path, command):
        yield (
            path,
            {
                flag: "switch" if option.is_flag else "values" if option.multiple else "value"
                for option in command.params
                for flag in option.opts
                if flag.startswith("-")
            },
        )
        for name, inner in getattr(command, "commands", {}).items():
            yield from walk(f"{path} {name}", inner)

    app = importlib.import_module("outvote.cli.app").app
    return dict(walk("outvote", typer.main.get_command(app)))


def ports():
    """{block: its ports, in order}."""
    headers = {
        block: re.search(rf"module {block.replace('-', '_')}\w* ?\((.*?)\);", generate(block), re.S)
        for block in BLOCKS
    }
    return {
        block: [" ".join(port.split()) for port in header[1].split(",")]
        for block, header in headers.items()
    }


def json_keys(command, folder):
    """Nested keys as `outer.inner`, with `[]` for the items of a list."""
    shutil.copytree(EXAMPLES, folder / "examples", dirs_exist_ok=True)
    (folder / "merged.v").write_text(re.sub(r"\(\* .*? \*\)", "", generate("register")))
    with contextlib.chdir(folder), contextlib.redirect_stdout(io.StringIO()) as printed:
        main([*command.split(), "--json"])
    return sorted(set(_keys(json.loads(printed.getvalue()), "")))


def _keys(value, path):
    if isinstance(value, list):
        for item in value:
            yield from _keys(item, path + "[]")
    # These are keyed by gate and cell types, which are results and no part of the interface.
    elif isinstance(value, dict) and path not in (".gates_by_type", ".cells"):
        for key, item in value.items():
            yield f"{path}.{key}"[1:]
            yield from _keys(item, f"{path}.{key}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        keys = {command: json_keys(command, Path(scratch)) for command in COMMANDS}
    parts = {"names": public_names(), "flags": flags(), "ports": ports(), "json_keys": keys}
    lines = (
        f' "{part}": {{\n'
        + ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in items.items())
        + "\n }"
        for part, items in parts.items()
    )
    print("{\n" + ",\n".join(lines) + "\n}")
