"""Options that several commands share."""

import inspect
from collections.abc import Callable, Mapping
from typing import Annotated, Any, TypeVar

import typer

__all__ = ["BLOCK_OPTIONS", "as_words", "assignments", "given", "option", "take", "with_options"]

_Command = TypeVar("_Command", bound=Callable[..., Any])


def option(name: str, kind: Any, metavar: str | None, help: str, *short: str) -> inspect.Parameter:
    """An option that is `None` unless given, so that the library's defaults are the only ones."""
    flag = typer.Option("--" + name.replace("_", "-"), *short, metavar=metavar, help=help)
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind | None, flag]
    )


def with_options(options: list[inspect.Parameter]) -> Callable[[_Command], _Command]:
    """Show Typer these options in place of a command's `**options`."""

    def decorate(command: _Command) -> _Command:
        *own, _ = inspect.signature(command).parameters.values()
        parameters = [*own, *options]
        command.__dict__["__signature__"] = inspect.Signature(parameters)
        command.__annotations__ = {item.name: item.annotation for item in parameters}
        return command

    return decorate


def given(options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def take(chosen: dict[str, Any], options: list[inspect.Parameter]) -> dict[str, Any]:
    """Remove one group's options from those given, and return them."""
    return {item.name: chosen.pop(item.name) for item in options if item.name in chosen}


def as_words(chosen: Mapping[str, Any]) -> list[str]:
    """The options again, as they would be typed."""
    words = []
    for name, value in chosen.items():
        for item in value if isinstance(value, list) else [value]:
            words += ["--" + name.replace("_", "-"), *([] if item is True else [str(item)])]
    return words


def assignments(name: str, texts: list[str]) -> dict[str, str | None]:
    """From repeated NAME or NAME=VALUE."""
    pairs = [text.partition("=") for text in texts]
    if len({key for key, _, _ in pairs}) < len(pairs):
        raise ValueError(f"`{name}` names the same thing twice")
    return {key: value if equals else None for key, equals, value in pairs}


BLOCK_NAMES = (
    "voter, word-voter, detector, switch, hybrid, register, memory, adaptive, cascade or duplex"
)


BLOCK_OPTIONS = [
    option("bits", int, "W", "Word width (default 1)."),
    option("modules", int, "N", "Voting lanes, an odd number (default 3; adaptive: 5)."),
    option(
        "form",
        str,
        "FORM",
        "Such as minterm, nand, detecting or sorter; a wrong name lists them all "
        "(default: and-or up to 5 lanes, then counter).",
    ),
    option("spares", int, "S", "switch, hybrid: spare modules (default 1)."),
    option("scheme", str, "A|B", "switch, hybrid: without spares, vote on (A) or use one module."),
    option("settle", int, "CYCLES", "switch, hybrid: time for a spare to catch up (default 0)."),
    option(
        "threshold", int, "CYCLES", "Disagreements in a row that count (default 1; adaptive: 3)."
    ),
    option("triplicate", bool, None, "Vote three copies of the block's own state."),
    option("reinstating", bool, None, "switch, hybrid, adaptive: an input to take modules back."),
    option("sticky", bool, None, "detector: hold flags until reset."),
    option("clearable", bool, None, "detector: add an input that clears a lane's state."),
    option("init", int, "VALUE", "register: start and reset value (default 0)."),
    option("detect", bool, None, "voter, register: add an output that flags wrong lanes."),
    option("depth", int, "WORDS", "memory: number of words (default 256)."),
    option("scrub_port", str, "PORT", "memory: shared (default) read port, its own, or none."),
    option("stages", int, "N", "cascade: number of stages (default 3)."),
    option("topology", str, "NAME", "cascade: single, triple, staggered, zigzag, staggered-pair."),
    option("schedule", str, "STEPS", "cascade: the lanes voted at each stage, as in 01,12,20."),
    option("stage", str, "KIND", "cascade: register (default), or external for your own modules."),
    option("voted_by_receiver", bool, None, "cascade: end in three outputs, with no voter."),
]
