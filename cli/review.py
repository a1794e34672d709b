"""`outvote review`."""

import textwrap
from pathlib import Path
from typing import Annotated, Any

import typer

from .options import given, option, with_options
from .output import AsJson, print_json, print_table, printable

__all__ = ["review"]

_OPTIONS = [
    option("bits", int, "W", "Width of the voted word (default 32)."),
    option("modules", int, "N", "Modules voted (default 3)."),
    option("module_gates", float, "GATES", "Size of one module (default 50,000)."),
    option("module_reliability", str, "P", "One module's, over the mission (default 0.99)."),
    option("module_unreliability", str, "P", "The same, as an unreliability."),
    option("law", str, "LAW", "Failure rate against size: linear (default) or sqrt."),
    option("form", list[str], "FORM", "A form to compare; repeat it (default: the classic four)."),
]
_VOTER_COLUMNS = {
    "form": "form",
    "gates": "gates",
    "faults": "faults",
    "critical": "critical",
    "latent": "latent",
    "harmless": "harmless",
    "improvement": "improvement",
    "improvement_fault_aware": "fault-aware",
}


@with_options(_OPTIONS)
def review(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="For the Verilog and the report.")
    ] = Path("build/review"),
    as_json: AsJson = False,
    **options: Any,
) -> None:
    """Compare the voter forms, and say whether redundancy pays."""
    from ..review import review_voters

    chosen = given(options)
    study = review_voters(forms=chosen.pop("form", None), **chosen)
    report = study.write(output)
    if as_json:
        print_json({**study.summary(), "report": str(report)})
        return
    print(textwrap.fill(study.question, 88), end="\n\n")
    rows = [[voter[key] for key in _VOTER_COLUMNS] for voter in study.summary()["voters"]]
    print_table(list(_VOTER_COLUMNS.values()), rows)
    print("\n" + textwrap.fill(study.verdict, 88))
    print(printable(f"\nReport and Verilog: {report}"))
