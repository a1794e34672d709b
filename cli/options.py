"""Options that several commands share."""

import inspect
from collections.abc import Callable, Mapping
from typing import Annotated, Any, TypeVar

import typer

__all__ = ["BLOCK_OPTIONS", "given", "option", "with_options"]

_Command = TypeVar("_Command", bound=Callable[..., Any])


def option(name: str, kind: Any, metavar: str | None, help: str) -> inspect.Parameter:
    """An option that is `None` unless given, so that the library's defaults are the only ones."""
    flag = typer.Option("--" + name.replace("_", "-"), metavar=metavar, help=help)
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


BLOCK_OPTIONS = [
    option("bits", int, "W", "Word width (default 1)."),
    option("modules", int, "N", "Voting lanes, an odd number (default 3)."),
    option("form", str, "FORM", "Voter form: minterm, and-or (default), nand or detecting."),
]
