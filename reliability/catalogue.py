"""The models by name, with every quantity that a set of options determines."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from .checks import check_choice
from .hazard import OutOfRange
from .inputs import failure_law, read_options
from .k_of_n import KOfN
from .laws import Fixed, TimedLaw
from .model import Model
from .options import MODELS
from .voter_limit import VoterLimit

__all__ = ["Evaluation", "evaluate"]

Quantities = dict[str, Callable[[], Any]]

_NO_VOTER_PAYS = "even a perfect voter misses the target improvement"
_WHY_UNDEFINED = {
    "improvement": "neither the module nor the system can fail",
    "crossover_reliability": "the system and one module never change places above R = 1e-300",
    "min_voter_reliability": "the module has surely failed",
    "max_voter_gates": _NO_VOTER_PAYS,
    "min_module_gates": _NO_VOTER_PAYS,
}


@dataclass(frozen=True)
class Evaluation:
    """`quantities` is `None` for a value that no finite double holds, and `notes` then says why.

    `out_of_range` has the base-10 logarithm of each value beyond a double's range, where known.
    """

    model: str
    quantities: dict[str, Any] = field(default_factory=dict)
    out_of_range: dict[str, float | None] = field(default_factory=dict)
    notes: dict[str, str] = field(default_factory=dict)

    def __getitem__(self, quantity: str) -> Any:
        return self.quantities[quantity]


@dataclass(frozen=True)
class _Question:
    """The options that are not part of the model itself."""

    time: float | None
    target: dict[str, float]
    target_improvement: float
    given: frozenset[str]

    def has_mission(self, model: Model) -> bool:
        timed = isinstance(model.module, TimedLaw) or isinstance(model.voter, TimedLaw)
        return model.module is not None and (self.time is not None or not timed)


def evaluate(name: str, **options: Any) -> Evaluation:
    """What `outvote model NAME` prints. Options are numbers, or text as on the command line."""
    check_choice("NAME", name, MODELS)
    given = {key: value for key, value in options.items() if value is not None}
    for option in given:
        if option not in MODELS[name].options:
            raise ValueError(f"the {name} model has no option `{option}`")
    numbers = read_options(given)
    question = _Question(
        time=numbers.pop("time", None),
        target={
            key: numbers.pop(f"target_{key}")
            for key in ("reliability", "unreliability")
            if f"target_{key}" in numbers
        },
        target_improvement=numbers.pop("target_improvement", 1.0),
        given=frozenset(given),
    )
    laws = {part: failure_law(numbers, part) for part in ("module", "voter")}
    model_type, quantities_of = _CATALOGUE[name]
    model = model_type(**laws, **numbers)
    _check_question(model, question)
    evaluation = Evaluation(name)
    for quantity, compute in quantities_of(model, question).items():
        _record(evaluation, quantity, compute)
    return evaluation


def _check_question(model: Model, question: _Question) -> None:
    """Refuse an option that would otherwise be ignored."""
    timed = "`failure_rate`, or `weibull_shape` and `weibull_scale`"
    fixed = sorted(question.given & {"module_reliability", "module_unreliability"})
    if isinstance(model.voter, TimedLaw) and not isinstance(model.module, TimedLaw):
        if question.time is None or model.module is None:
            raise ValueError("`voter_failure_rate` needs `time`, and the module's failure law")
    elif question.time is not None and isinstance(model.module, Fixed):
        raise ValueError(f"`{fixed[0]}` is for the whole mission, so `time` contradicts it")
    elif question.time is not None and model.module is None:
        raise ValueError(f"`time` needs {timed}")
    if question.target and not isinstance(model.module, TimedLaw):
        option = min(question.given & {"target_reliability", "target_unreliability"})
        raise ValueError(f"`{option}` gives a mission time, which needs {timed}")


def _record(evaluation: Evaluation, quantity: str, compute: Callable[[], Any]) -> None:
    try:
        value = compute()
    except OutOfRange as error:
        value = None
        evaluation.out_of_range[quantity] = error.log10
        evaluation.notes[quantity] = str(error).removeprefix(f"{error.quantity} is ")
    if isinstance(value, float) and not math.isfinite(value):
        reason = _WHY_UNDEFINED.get(quantity, "it is not defined for these options")
        evaluation.notes[quantity] = f"none: {reason}" if math.isnan(value) else "infinite"
        value = None
    evaluation.quantities[quantity] = value


def _shared(model: Model, question: _Question) -> Quantities:
    found: Quantities = {}
    if question.has_mission(model):
        found["reliability"] = lambda: model.reliability(question.time)
        found["unreliability"] = lambda: model.unreliability(question.time)
        found["improvement"] = lambda: model.improvement(question.time)
    if isinstance(model.module, TimedLaw):
        found["mttf"] = model.mttf
    if question.target:
        found["mission_time"] = lambda: model.mission_time(**question.target)
    if isinstance(model.module, TimedLaw) or not isinstance(model.voter, TimedLaw):
        found["crossover_reliability"] = model.crossover_reliability
    return found


def _k_of_n(model: KOfN, question: _Question) -> Quantities:
    found = _shared(model, question)
    if question.has_mission(model):
        found["min_voter_reliability"] = lambda: model.min_voter_reliability(question.time)
    else:
        found["min_voter_reliability"] = model.least_voter_reliability
    return found


def _voter_limit(model: VoterLimit, question: _Question) -> Quantities:
    shares = question.given & {"critical_share", "latent_share"}
    if len(shares) == 1:
        raise ValueError("give both `critical_share` and `latent_share`, or neither")
    plain = replace(model, critical_share=1.0, latent_share=0.0)
    time, target = question.time, question.target_improvement
    found: Quantities = {}
    if model.voter_gates is not None and model.module_gates is not None:
        found = {"rate_ratio": model.rate_ratio, **_shared(plain, question)}
        if shares and question.has_mission(model):
            found["improvement_fault_aware"] = lambda: model.improvement(time)
    if question.has_mission(model) and model.module_gates is not None:
        found["max_voter_gates"] = lambda: plain.max_voter_gates(time, target_improvement=target)
    if question.has_mission(model) and model.voter_gates is not None:
        found["min_module_gates"] = lambda: plain.min_module_gates(time, target_improvement=target)
    if not found:
        raise ValueError(
            "give at least two of `voter_gates`, `module_gates` and `module_reliability`"
        )
    return found


_CATALOGUE: dict[str, tuple[Callable[..., Model], Callable[[Any, _Question], Quantities]]] = {
    "k-of-n": (KOfN, _k_of_n),
    "voter-limit": (VoterLimit, _voter_limit),
}
