"""`outvote model`: one subcommand for each model."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ...reliability import evaluate, sweep
from ...reliability.catalogue.options import MODELS, OPTIONS
from ..options import given, option, with_options
from ..output import AsJson, as_flags, print_json, print_pairs, say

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
    def _model(
        ranges: Annotated[
            list[str] | None,
            typer.Option(
                "--sweep",
                metavar="OPTION=RANGE",
                help="Vary an option over A,B,C or FIRST:LAST:POINTS[:log]. Repeat it for curves.",
            ),
        ] = None,
        quantity: Annotated[
            list[str] | None,
            typer.Option(metavar="NAME", help="Sweep only these; the first is plotted."),
        ] = None,
        csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the sweep.")] = None,
        plot: Annotated[
            Path | None, typer.Option(metavar="FILE", help="Plot the sweep, as .svg or .png.")
        ] = None,
        as_json: AsJson = False,
        **options: Any,
    ) -> None:
        if ranges:
            _run_sweep(name, options, ranges, quantity, csv, plot, as_json=as_json)
        elif extra := given({"quantity": quantity, "csv": csv, "plot": plot}):
            raise ValueError(f"`{next(iter(extra))}` needs `sweep`")
        else:
            _print_evaluation(name, options, as_json=as_json)


def _run_sweep(
    name: str,
    options: dict[str, Any],
    ranges: list[str],
    quantities: list[str] | None,
    csv: Path | None,
    plot: Path | None,
    *,
    as_json: bool,
) -> None:
    from ...common.files import check_writable, write_files

    for path in filter(None, (csv, plot)):
        check_writable(path)
    if plot is not None and (plot.suffix.lower() not in (".svg", ".png") or plot == csv):
        raise ValueError(f"`plot` must be a file of its own that ends in .svg or .png, not {plot}")
    swept = {}
    for text in ranges:
        key, equals, values = text.partition("=")
        key = key.strip("- ").replace("-", "_")
        if not equals or key in swept:
            raise ValueError(f"`sweep` takes OPTION=RANGE, once for each option, not {text!r}")
        swept[key] = values
    found = sweep(name, swept, quantities=quantities, **options)
    files: dict[Path, str | bytes] = {} if csv is None else {csv: found.csv()}
    if plot is not None:
        from ...review import plot_sweep

        files[plot] = plot_sweep(
            found, next(iter(quantities or []), None), kind=plot.suffix.lower()[1:]
        )
    write_files(files)
    if beyond := sum(bool(point.out_of_range) for _, point in found.points):
        say(f"warning: {beyond} points have a value beyond the range of a double; see their notes")
    if as_json:
        print_json({"model": name, "swept": found.options}, points=found.rows())
    elif not files:
        print(found.csv(), end="")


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
