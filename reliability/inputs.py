"""Turns the options of `outvote model` into numbers and failure laws."""

from decimal import Decimal, InvalidOperation
from typing import Any

from .checks import check_probability, check_size
from .laws import Exponential, Fixed, Law, Weibull
from .options import OPTIONS

__all__ = ["failure_law", "read_number", "read_options"]

_OPPOSITES = {
    f"{part}_reliability": f"{part}_unreliability" for part in ("module", "voter", "target")
}
_EXCLUSIVE = [
    ("module_reliability", "module_unreliability", "failure_rate", "weibull_shape"),
    ("module_reliability", "module_unreliability", "failure_rate", "weibull_scale"),
    ("voter_reliability", "voter_unreliability", "voter_failure_rate", "voter_complexity"),
    ("target_reliability", "target_unreliability"),
]


def read_options(given: dict[str, Any]) -> dict[str, Any]:
    """Checked numbers for options given as numbers or as text."""
    for group in _EXCLUSIVE:
        clashing = [option for option in group if option in given]
        if len(clashing) > 1:
            raise ValueError(f"`{clashing[0]}` and `{clashing[1]}` contradict each other; give one")
    options = {}
    for option, value in given.items():
        options[option] = _read(option, value)
        if option in _OPPOSITES and options[option] > 0.5:
            # The digits of 0.999999999999 are exact, and the nearest double's are not.
            del options[option]
            exact = Decimal(str(value).strip())
            if exact > 1:
                raise ValueError(f"`{option}` must be a probability from 0 to 1, not {value}")
            options[_OPPOSITES[option]] = read_number(option, str(1 - exact))
    return options


def _read(option: str, value: Any) -> Any:
    kind = OPTIONS[option].kind
    if kind in ("text", "flag"):
        return value
    number = read_number(option, value)
    if kind == "probability":
        check_probability(option, number)
    elif kind != "count":
        check_size(option, number)
    return int(number) if kind == "count" and number.is_integer() else number


def read_number(option: str, value: Any) -> float:
    try:
        exact = Decimal(str(value).strip())
        number = float(exact)
    except (InvalidOperation, ValueError):
        raise ValueError(f"`{option}` must be a number, not {value!r}") from None
    if exact.is_finite() and exact != 0 and not 2.3e-308 < abs(number) < 1.7e308:
        raise ValueError(f"`{option}` is beyond the range of a double: {value}")
    return number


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
