"""Times and rates as engineers write them: `15y`, `10ms`, `200FIT`, `1e-6/h`, `1/8h`."""

import re
from decimal import Decimal, DecimalException

__all__ = ["hertz", "hours", "per_hour", "read_number"]

_SECONDS = {
    ("ns",): Decimal("1e-9"),
    ("us", "µs", "μs"): Decimal("1e-6"),
    ("ms",): Decimal("1e-3"),
    ("s", "sec", "second", "seconds"): Decimal(1),
    ("min", "minute", "minutes"): Decimal(60),
    ("", "h", "hr", "hrs", "hour", "hours"): Decimal(3600),
    ("d", "day", "days"): Decimal(86_400),
    ("w", "week", "weeks"): Decimal(604_800),
    ("y", "yr", "year", "years"): Decimal(8760 * 3600),
}
_HOURS = {name: seconds / 3600 for names, seconds in _SECONDS.items() for name in names}
_NUMBER = r"[-+]?(?:\d[\d_]*\.?\d*|\.\d+)(?:e[-+]?\d{1,5})?"
_TIME = re.compile(rf"({_NUMBER})\s*([^\W\d]*)")
_RATE = re.compile(rf"({_NUMBER})\s*(?:(fits?)|(?:/|per\s)\s*({_NUMBER})?\s*([^\W\d]+))?")
_HERTZ = {"": 1, "hz": 1, "khz": 10**3, "mhz": 10**6, "ghz": 10**9}


def hertz(value: str | float, option: str = "frequency") -> float:
    match = _TIME.fullmatch(str(value).strip().lower())
    if match is None or match[2] not in _HERTZ:
        raise ValueError(f"`{option}` must be a frequency such as 50MHz or 32768, not {value!r}")
    return _double(option, Decimal(match[1]) * _HERTZ[match[2]], value)


def hours(value: str | float, option: str = "time") -> float:
    """A time in hours. A bare number is in hours already, and a year has 8,760."""
    match = _TIME.fullmatch(str(value).strip().lower())
    if match is None or match[2] not in _HOURS:
        raise ValueError(
            f"`{option}` must be a time such as 1000, 15y or 10ms, not {value!r} "
            "(the units are ns, us, ms, s, min, h, d, w and y)"
        )
    return _double(option, Decimal(match[1]) * _HOURS[match[2]], value)


def per_hour(value: str | float, option: str = "rate") -> float:
    """A rate per hour. A bare number is per hour already, and a FIT is 1e-9 per hour."""
    match = _RATE.fullmatch(str(value).strip().lower())
    if match is None or (match[4] or "") not in _HOURS or Decimal(match[3] or 1) <= 0:
        raise ValueError(
            f"`{option}` must be a rate such as 1e-6, 200FIT, 0.5/y or 1/8h, not {value!r}"
        )
    span = Decimal("1e9") if match[2] else Decimal(match[3] or 1) * _HOURS[match[4] or ""]
    return _double(option, Decimal(match[1]) / span, value)


def read_number(value: str | float, option: str) -> float:
    try:
        return _double(option, Decimal(str(value).strip()), value)
    except DecimalException:
        raise ValueError(f"`{option}` must be a number, not {value!r}") from None


def _double(option: str, exact: Decimal, given: object) -> float:
    if not exact.is_finite():
        raise ValueError(f"`{option}` must be a finite number, not {given}")
    if exact != 0 and not 2.3e-308 < abs(float(exact)) < 1.7e308:
        raise ValueError(f"`{option}` is beyond the range of a double: {given}")
    return float(exact)
