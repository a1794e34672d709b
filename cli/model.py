"""`outvote model`: one subcommand for each model."""

from typing import Any

import typer

from ..reliability import evaluate
from ..reliability.options import MODELS, OPTIONS
from .options import option, with_options
from .output import AsJson, as_flags, print_json, print_pairs, say

__all__ = ["app"]

app = typer.Typer(help="Work out a reliability model.", rich_markup_mode=None)

_METAVARS = {"count": "N", "number": "X", "probability": "P", "text": "NAME"}


@app.callback(invoke_without_command=True)
def _need_a_model(context: typer.Context) -> None:
    if context.invoked_subcommand is None:
        raise ValueError(f"name a model: {', '.join(MODELS)}")


def _add_model(name: str) -> None:
    options = []
    for key in MODELS[name].options:
        kind = OPTIONS[key].kind
        metavar = _METAVARS.get(kind, kind.upper())
        options.append(option(key, bool if kind == "flag" else str, metavar, OPTIONS[key].help))

    @app.command(name, help=MODELS[name].help)
    @with_options(options)
    def _model(as_json: AsJson = False, **options: Any) -> None:
        _print_evaluation(name, options, as_json=as_json)


def _print_evaluation(name: str, options: dict[str, Any], *, as_json: bool) -> None:
    found = evaluate(name, **options)
    if not as_json:
        notes = {quantity: as_flags(note) for quantity, note in found.notes.items()}
        print_pairs({**found.quantities, **notes}, digits=12)
        return
    for quantity in found.out_of_range:
        say(f"warning: {quantity} is {found.notes[quantity]}")
    print_json(
        {
            "model": name,
            **found.quantities,
            "out_of_range": found.out_of_range,
            "notes": found.notes,
        }
    )


for _name in MODELS:
    _add_model(_name)
