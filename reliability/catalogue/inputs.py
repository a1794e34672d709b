"""Turns the options of `outvote model` into numbers and failure laws."""

import re
from decimal import Decimal
from typing import Any

from ...common.number_checks import check_probability, check_size
from ..laws import Exponential, Fixed, Law, Weibull
from ..units import hours, per_hour, read_number
from .options import OPTIONS

__all__ = ["failure_law", "read_options", "read_value"]

_OPPOSITES = {
    f"{part}_reliability": f"{part}_unreliability" for part in ("module", "voter", "target")
}
_EXCLUSIVE = [
    ("module_reliability", "module_unreliability", "failure_rate", "weibull_shape"),
    ("module_reliability", "module_unreliability", "failure_rate", "weibull_scale"),
    ("voter_reliability", "voter_unreliability", "voter_failure_rate", "voter_complexity"),
    ("target_reliability", "target_unreliability"),
    ("topology", "schedule", "voters"),
]


def read_options(given: dict[str, Any]) -> dict[str, Any]:
    """Checked numbers for options given as numbers or as text."""
    for group in _EXCLUSIVE:
        clashing = [option for option in group if option in given]
        if len(clashing) > 1:
            raise ValueError(f"`{clashing[0]}` and `{clashing[1]}` contradict each other; give one")
    options = {}
    for option, value in given.items():
        options[option] = read_value(option, value)
        if option in _OPPOSITES and options[option] > 0.5:
            # The digits of 0.999999999999 are exact, and the nearest double's are not.
            del options[option]
            exact = Decimal(str(value).strip())
            if exact > 1:
                raise ValueError(f"`{option}` must be a probability from 0 to 1, not {value}")
            options[_OPPOSITES[option]] = read_number(str(1 - exact), option)
    return options


def read_value(option: str, value: Any) -> Any:
    kind = OPTIONS[option].kind
    if kind in ("text", "flag"):
        return value
    if kind == "states":
        return [state.strip() for state in value.split(",")] if isinstance(value, str) else value
    if kind == "transitions":
        return [_transition(step) for step in value.split(",")] if isinstance(value, str) else value
    number = {"time": hours, "rate": per_hour}.get(kind, read_number)(value, option)
    if kind == "probability":
        check_probability(option, number)
    elif kind != "count":
        check_size(option, number)
    return int(number) if kind == "count" and number.is_integer() else number


def _transition(text: str) -> tuple[str, str, float]:
    match = re.fullmatch(r"\s*(\w+)\s*-?>\s*(\w+)\s*=(.+)", text)
    if match is None:
        raise ValueError(f"`transitions` must be a list such as a>b=200FIT,b>a=1, not {text!r}")
    return match[1], match[2], per_hour(match[3], "transitions")


def failure_law(options: dict[str, Any], part: str) -> Law | None:
    """Take the law of the `module` or the `voter` out of the options."""
    for key in ("reliability", "unreliability"):
        if f"{part}_{key}" in options:
            return Fixed(**{key: options.pop(f"{part}_{key}")})
    rate = "failure_rate" if part == "module" else "voter_failure_rate"
    if rate in options:
        return Exponential(options.pop(rate))
    if part == "module" and ("weibull_shape" in options or "weibull_scale" in options):
        if not ("weibull_shape" in options and "weibull_scale" in options):
            raise ValueError("a Weibull law needs both `weibull_shape` and `weibull_scale`")
        return Weibull(shape=options.pop("weibull_shape"), scale=options.pop("weibull_scale"))
    return None
