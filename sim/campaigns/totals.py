"""Gathers a campaign's totals and columns: the part that all fault models share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...common.intervals import clopper_pearson
from ...common.name_patterns import select
from ...common.notes import Note, Topic
from ..campaign import Campaign, Column, FaultList
from ..engine.detections import EITHER, FALLING, NEVER, RISING, Detections
from ..simulator import Simulator, Watch
from ..stimulus.patterns import PatternSource

__all__ = ["Request", "Totals"]

Flags = NDArray[np.bool_]
Integers = NDArray[np.int64]


@dataclass(frozen=True, kw_only=True)
class Request:
    """The options of `inject` that shape a campaign."""

    faults: str
    sites: tuple[str, ...]
    at: range | None
    pairs: bool
    sample: int | None
    seed: int
    data: tuple[str, ...]
    alarms: tuple[str, ...]
    low_alarms: tuple[str, ...]
    group_depth: int | None
    drop: bool
    prove: bool
    valid: dict[str, str]

    def identity(self) -> dict[str, object]:
        """What a checkpoint must share. Unused options are left out, so that more can be added."""
        options = vars(replace(self, group_depth=None, prove=False))
        return {name: value for name, value in sorted(options.items()) if value}

    def watches(self, simulator: Simulator) -> list[Watch]:
        """Any output; and where outputs have roles, the data and then the alarms."""
        anything, names = simulator.watch(), simulator.netlist.output_names
        if not (self.data or self.alarms or self.low_alarms):
            return [anything]
        data, alarms = np.zeros_like(anything), np.zeros_like(anything)
        alarms[select("alarm", self.alarms, names)] |= RISING
        alarms[select("alarm_low", self.low_alarms, names)] |= FALLING
        data[select("data", self.data, names) if self.data else alarms == 0] = EITHER
        if len(both := np.flatnonzero((alarms == EITHER) | (data & alarms > 0))):
            raise ValueError(f"output {names[both[0]]!r} has two of `data`, `alarm`, `alarm_low`")
        if not data.any():
            raise ValueError("every output is an `alarm`, which leaves no data")
        return [anything, data, alarms]


class Totals:
    """What was found for each simulated class is spread over its faults by `class_of`."""

    def __init__(self, class_of: Integers) -> None:
        self.class_of = class_of
        self.values: dict[str, Any] = {}
        self.columns: dict[str, Column] = {}
        self.notes: list[str] = []
        self._counted: dict[str, Flags] = {}

    def count(self, key: str, flags: Flags) -> None:
        self._counted[key] = flags
        self.values[key] = int(flags[self.class_of].sum())

    def column(self, key: str, values: NDArray[Any]) -> None:
        self.columns[key] = lambda: values[self.class_of].tolist()

    def cycles_column(self, key: str, cycles: Integers) -> None:
        self.columns[key] = lambda: (
            None if x == NEVER else x for x in cycles[self.class_of].tolist()
        )

    def classes(self, key: str, **classes: Flags) -> None:
        """Count each of some exclusive classes, and name each fault's in a column."""
        for name, flags in classes.items():
            self.count(name, flags)
        names, numbers = list(classes), np.argmax(list(classes.values()), axis=0)
        self.columns[key] = lambda: map(names.__getitem__, numbers[self.class_of].tolist())

    def add_detection(self, detections: Detections, *, counted: bool) -> None:
        self.count("detected", detections.detected[0])
        self.column("detected", detections.detected[0])
        self.cycles_column("first_pattern", detections.first[0])
        if counted:
            self.values["detections"] = int(detections.count[0].sum())
            self.column("detections", detections.count[0])
        if len(detections.first) > 1:
            self._add_safety(detections)

    def _add_safety(self, detections: Detections) -> None:
        _, dangerous, alarmed = detections.detected
        self.classes(
            "safety",
            safe_undetected=~dangerous & ~alarmed,
            safe_detected=~dangerous & alarmed,
            dangerous_detected=dangerous & alarmed,
            dangerous_undetected=dangerous & ~alarmed,
        )
        self.count("late_alarms", dangerous & alarmed & (detections.first[2] > detections.first[1]))
        self.cycles_column("first_wrong_data", detections.first[1])
        self.cycles_column("first_alarm", detections.first[2])
        shares = self._safety_shares()
        self.values |= {key: hits / total for key, (hits, total) in shares.items()}
        if "diagnostic_coverage" not in shares:
            text = "No fault changed the data, so there is no diagnostic coverage."
            self.notes.append(Note(Topic.COVERAGE, text))
        text = (
            "The safe failure fraction and the single-point fault metric weigh all faults alike, "
            "and take one that this stimulus did not show as safe. No certificate follows."
        )
        self.notes.append(Note(Topic.COVERAGE, text))

    def _safety_shares(self) -> dict[str, tuple[int, int]]:
        """Each as (faults, out of so many). The strict one leaves out those of no effect."""
        caught, missed = self.values["dangerous_detected"], self.values["dangerous_undetected"]
        noticed = caught + self.values["safe_detected"]
        handled = noticed + self.values["safe_undetected"]
        shares = {
            "diagnostic_coverage": (caught, caught + missed),
            "safe_failure_fraction": (handled, handled + missed),
            "safe_failure_fraction_strict": (noticed, noticed + missed),
            "single_point_fault_metric": (handled, handled + missed),
        }
        return {key: counts for key, counts in shares.items() if counts[1]}

    def campaign(
        self,
        simulator: Simulator,
        source: PatternSource,
        request: Request,
        population: int,
        scopes: Callable[[], Sequence[str]],
    ) -> Campaign:
        faults = len(self.class_of)
        if faults < population:
            shares = {key: clopper_pearson(self.values[key], faults) for key in self._counted}
            if "safety" in self.columns:
                shares |= {key: clopper_pearson(*x) for key, x in self._safety_shares().items()}
            self.values |= {"population": population, "intervals": shares}
        if any(node.scope for node in simulator.netlist.nodes):
            self.columns["instance"] = scopes
        if request.group_depth is not None:
            self.values["groups"] = self._groups(scopes(), request.group_depth)
        return Campaign(
            netlist=simulator.netlist,
            fault_model=request.faults + (" pairs" if request.pairs else ""),
            stimulus=source.description,
            exhaustive=source.exhaustive,
            patterns=source.count,
            faults=faults,
            notes=tuple(self.notes),
            fault_list=FaultList(faults, self.columns),
            **self.values,
        )

    def _groups(self, scopes: Sequence[str], depth: int) -> tuple[dict[str, Any], ...]:
        cut = {scope: ".".join(scope.split(".")[:depth]) for scope in set(scopes)}
        numbers = {name: number for number, name in enumerate(sorted(set(cut.values())))}
        group_of = np.array([numbers[cut[scope]] for scope in scopes], np.int64)
        counts = {"faults": np.bincount(group_of)} | {
            key: np.bincount(group_of[flags[self.class_of]], minlength=len(numbers))
            for key, flags in self._counted.items()
        }
        return tuple(
            {"instance": name, **{key: int(values[number]) for key, values in counts.items()}}
            for name, number in numbers.items()
        )
