"""Reads a design review's spec. docs/review.md lists the keys of format version 1."""

import tomllib
from collections.abc import Callable
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from ..common.files import StrPath, read_text
from ..common.notes import Note, Topic
from ..common.number_checks import check_probability, check_size
from ..common.option_checks import check_choice
from ..netlist import load
from ..reliability import Exponential, Law, Weibull, hours, per_hour
from ..reliability.laws import complement
from ..reliability.models.voter_limit import EXPONENTS, LAWS
from ..reliability.units import read_number

__all__ = ["Spec", "load_spec"]

VERSION = 1
_MAX_BYTES = 1 << 20

Reader = Callable[[Any, str], Any]


def _of_type(kind: type, what: str) -> Reader:
    def read(value: Any, key: str) -> Any:
        if type(value) is not kind:
            raise ValueError(f"`{key}` must be {what}, not {value!r}")
        return value

    return read


def _whole(least: int, most: int) -> Reader:
    def read(value: Any, key: str) -> int:
        number = read_number(value, key)
        if not (least <= number <= most and number.is_integer()):
            raise ValueError(
                f"`{key}` must be a whole number from {least} to {most:,}, not {value}"
            )
        return int(number)

    return read


def _positive(convert: Reader, *, zero: bool = False) -> Reader:
    def read(value: Any, key: str) -> float:
        check_size(key, number := convert(value, key), zero=zero)
        return number

    return read


def _probability(value: Any, key: str) -> float:
    check_probability(key, number := read_number(value, key))
    return number


def _paths(value: Any, key: str) -> list[str]:
    paths = [value] if isinstance(value, str) else value
    if not isinstance(paths, list) or not all(isinstance(path, str) for path in paths):
        raise ValueError(f"`{key}` must be a path or a list of paths, not {value!r}")
    return paths


_TEXT, _TABLE = _of_type(str, "text in quotes"), _of_type(dict, "a table")
_TARGETS = ("reliability", "unreliability", "availability", "unavailability")
_KEYS: dict[str, dict[str, Reader]] = {
    "": {"version": _whole(1, 10**6), "name": _TEXT},
    "module": {
        "gates": _whole(1, 10**12),
        "output_bits": _whole(1, 4096),
        "files": _paths,
        "top": _TEXT,
        "include_dirs": _paths,
        "defines": _TABLE,
        "parameters": _TABLE,
        "failure_rate": _positive(per_hour),
        "weibull_shape": _positive(read_number),
        "weibull_scale": _positive(hours),
        "dormant_rate": _positive(per_hour, zero=True),
        "common_cause": _probability,
        "law": _TEXT,
    },
    "mission": {
        "time": _positive(hours),
        "repair_rate": _positive(per_hour),
        "crews": _whole(1, 1000),
        "scrub_interval": _positive(hours),
    },
    "target": {**dict.fromkeys(_TARGETS, _probability), "max_gates": _whole(1, 10**15)},
    "search": {
        "max_modules": _whole(3, 15),
        "max_spares": _whole(0, 16),
        "max_stages": _whole(1, 64),
    },
}
_FOR_FILES = ("top", "include_dirs", "defines", "parameters")


@dataclass(frozen=True, kw_only=True)
class Spec:
    """A checked spec, in hours. `allowed` is the largest unreliability or unavailability."""

    name: str
    gates: float
    output_bits: int
    time: float
    allowed: float
    availability: bool = False
    failure_rate: float | None = None
    weibull_shape: float | None = None
    weibull_scale: float | None = None
    dormant_rate: float | None = None
    common_cause: float = 0.0
    law: str = "linear"
    repair_rate: float | None = None
    crews: int = 1
    scrub_interval: float | None = None
    max_gates: int | None = None
    max_modules: int = 7
    max_spares: int = 4
    max_stages: int = 16
    path: str = ""
    text: str = field(default="", repr=False)
    notes: tuple[str, ...] = ()

    @property
    def measure(self) -> str:
        return "unavailability" if self.availability else "unreliability"

    def failure_law(self, share: float = 1.0) -> Law:
        """Of the module, or of a share of it."""
        if self.failure_rate is not None:
            return Exponential(self.failure_rate * share)
        shape, scale = self.weibull_shape or 1.0, self.weibull_scale or 1.0
        return Weibull(shape=shape, scale=scale * share ** (-1 / shape))

    def complexity(self, gates: float) -> float:
        """The failure rate of so much logic, as a multiple of the module's."""
        return (gates / self.gates) ** EXPONENTS[self.law]


def load_spec(path: StrPath) -> Spec:
    """Read and check a spec; a design file that it names is read and measured too."""
    text = read_text(path, max_bytes=_MAX_BYTES)
    try:
        values = _values(tomllib.loads(text))
        _check_together(values)
    except (ValueError, RecursionError) as error:
        # Keys are the file's own words here, and no options of the command line.
        raise ValueError(f"{path}: {error}".replace("`", "'")) from None
    if "files" in values:
        values |= _measured(values, Path(path).parent)
    target = next(key for key in _TARGETS if key in values)
    stated = values.pop(target)
    values["allowed"] = stated if target.startswith("un") else complement(stated)
    values.setdefault("name", Path(path).stem)
    return Spec(**values, availability="availability" in target, path=str(path), text=text)


def _values(document: dict[str, Any]) -> dict[str, Any]:
    version = document.get("version", VERSION)
    if type(version) is int and version > VERSION:
        raise ValueError(f"this is a version {version} spec, and needs a newer Outvote")
    values = {}
    top = {key: value for key, value in document.items() if key not in _KEYS or not key}
    tables = {
        "": top,
        **{key: _TABLE(document[key], key) for key in _KEYS if key and key in document},
    }
    for table, entries in tables.items():
        for key, value in entries.items():
            if key not in _KEYS[table]:
                raise ValueError(_unknown(table, key))
            values[key] = _KEYS[table][key](value, key)
    if values.pop("version", None) != VERSION:
        raise ValueError(f"the spec must start with: version = {VERSION}")
    return values


def _unknown(table: str, key: str) -> str:
    homes = {name: home for home, keys in _KEYS.items() for name in keys} | {
        t: "" for t in _KEYS if t
    }
    nearest = get_close_matches(key.lower(), homes, n=1, cutoff=0)[0]
    place = f" in [{homes[nearest]}]" if homes[nearest] else " at the top"
    found = f"{key!r} in [{table}]" if table else repr(key)
    return f"unknown key {found}; did you mean `{nearest}`{place * (homes[nearest] != table)}?"


def _check_together(values: dict[str, Any]) -> None:
    def one_of(*keys: str, needed: bool = True) -> None:
        found = [key for key in keys if key in values]
        if len(found) > 1:
            raise ValueError(f"`{found[0]}` and `{found[1]}` contradict each other; give one")
        if needed and not found:
            raise ValueError("the spec needs " + " or ".join(f"`{key}`" for key in keys))

    one_of("gates", "files")
    one_of("output_bits", "files")
    one_of("failure_rate", "weibull_shape")
    one_of("failure_rate", "weibull_scale")
    one_of("time")
    one_of(*_TARGETS)
    one_of(
        "repair_rate",
        "scrub_interval",
        needed="availability" in values or "unavailability" in values,
    )
    needs = {"dormant_rate": "failure_rate", "repair_rate": "failure_rate", "crews": "repair_rate"}
    for key, other in (needs | dict.fromkeys(_FOR_FILES, "files")).items():
        if key in values and other not in values:
            raise ValueError(f"`{key}` needs `{other}`")
    check_choice("law", values.get("law", "linear"), LAWS)
    for key in values.keys() & _TARGETS:
        if not 0 < values[key] < 1:
            raise ValueError(f"`{key}` must lie between 0 and 1; for many nines, give the un- form")


def _measured(values: dict[str, Any], folder: Path) -> dict[str, Any]:
    options = {key: values.pop(key) for key in _FOR_FILES if key in values}
    options["include_dirs"] = [folder / path for path in options.get("include_dirs", ())]
    netlist = load(*(folder / path for path in values.pop("files")), **options)
    if netlist.gates + netlist.flip_flops == 0:
        raise ValueError(f"{netlist.name} has no gates to review")
    note = Note(
        Topic.MEASURED,
        f"The module was measured from {netlist.name}: {netlist.gates:,} gates, "
        f"{netlist.flip_flops:,} flip-flops and {len(netlist.outputs):,} output bits.",
    )
    return {
        "gates": netlist.gates + netlist.flip_flops,
        "output_bits": len(netlist.outputs),
        "notes": (note,),
    }
