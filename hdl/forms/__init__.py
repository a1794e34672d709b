"""The circuits that compute a majority: a file for each family, and a line in `FORMS` for each."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from amaranth.hdl import Value

from ...common.option_checks import check_choice
from ..parts.gates import Gates
from ..parts.limits import MAX_MODULES
from . import multiplexed, scalable, two_level

__all__ = ["FORMS", "VOTER_FORMS", "choose_form", "choose_inner_form", "forms_for"]


@dataclass(frozen=True)
class _Form:
    build: Callable[[Gates, Sequence[Value]], Value]
    max_modules: int
    # ANDs and ORs alone cannot glitch while their lanes change one after another.
    glitch_free: bool = False


# The two-level forms stop at about 500 gates a bit.
FORMS = {
    "minterm": _Form(two_level.minterm, 9),
    "and-or": _Form(two_level.and_or, 11, glitch_free=True),
    "nand": _Form(two_level.nand, 11, glitch_free=True),
    "detecting": _Form(two_level.nand, 9),
    "counter": _Form(scalable.counter, MAX_MODULES),
    "sorter": _Form(scalable.sorter, MAX_MODULES, glitch_free=True),
    "ban-naviner": _Form(multiplexed.ban_naviner, 3),
    "kshirsagar-patrikar": _Form(multiplexed.kshirsagar_patrikar, 3),
}
VOTER_FORMS = tuple(FORMS)


def forms_for(modules: int) -> list[str]:
    return [name for name, form in FORMS.items() if modules <= form.max_modules]


def choose_form(form: str | None, modules: int) -> str:
    """Check `form` against the number of lanes, or pick a small one."""
    if form is None:
        return "and-or" if modules <= 5 else "counter"
    check_choice("form", form, VOTER_FORMS)
    if form not in forms_for(modules):
        raise ValueError(
            f"`form` {form} takes at most {FORMS[form].max_modules} modules, not {modules}; "
            "use the counter form" + (" and a detector" if form == "detecting" else "")
        )
    return form


def choose_inner_form(form: str | None, modules: int) -> str:
    """The same for a voter inside another block, which reads only `y`."""
    if form == "detecting":
        raise ValueError("`form` detecting is for a voter on its own; use nand, which votes alike")
    return choose_form(form, modules)
