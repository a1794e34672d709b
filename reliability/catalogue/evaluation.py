"""The models by name, with every quantity that a set of options determines."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ...common.option_checks import check_choice
from ..laws import Fixed, Law, TimedLaw
from ..numerics.hazard import OutOfRange
from .inputs import failure_law, read_options
from .options import MODELS
from .quantities import QUANTITIES, Quantities, Question

__all__ = ["Evaluation", "evaluate"]

_NO_VOTER_PAYS = "even a perfect voter misses the target improvement"
_MORE_IS_BETTER = "more is better, up to the limit of the search"
_WHY_UNDEFINED = {
    "improvement": "neither the module nor the system can fail",
    "crossover_reliability": "the system and one module never change places above R = 1e-300",
    "min_voter_reliability": "the module has surely failed",
    "crossover_ratio": "this schedule and the single voter never change places",
    "best_modules": _MORE_IS_BETTER,
    "best_spares": _MORE_IS_BETTER,
    "best_stages": _MORE_IS_BETTER,
    "spares_needed": "no number of spares within the limit meets the target",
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


def evaluate(name: str, **options: Any) -> Evaluation:
    """What `outvote model NAME` prints. Options are numbers, or text as on the command line."""
    evaluation = Evaluation(name)
    for quantity, compute in determined(name, options).items():
        record(evaluation, quantity, compute)
    return evaluation


def determined(name: str, options: dict[str, Any]) -> Quantities:
    check_choice("NAME", name, MODELS)
    given = {key: value for key, value in options.items() if value is not None}
    for option in given:
        if option not in MODELS[name].options:
            raise ValueError(f"the {name} model has no option `{option}`")
    numbers = read_options(given)
    targets = [key for key in ("reliability", "unreliability") if f"target_{key}" in numbers]
    question = Question(
        time=numbers.pop("time", None),
        target={key: numbers.pop(f"target_{key}") for key in targets},
        given=frozenset(given),
    )
    if "failure_rate" in MODELS[name].options:
        numbers |= {part: failure_law(numbers, part) for part in ("module", "voter")}
        if name != "markov":
            _check_question(numbers["module"], numbers["voter"], question)
    return QUANTITIES[name](numbers, question)


def _check_question(module: Law | None, voter: Law | None, question: Question) -> None:
    """Refuse an option that would otherwise be ignored."""
    timed = "`failure_rate`, or `weibull_shape` and `weibull_scale`"
    if isinstance(voter, TimedLaw) and not isinstance(module, TimedLaw):
        if question.time is None:
            raise ValueError("`voter_failure_rate` needs `time`")
    elif question.time is not None and module is None:
        raise ValueError(f"`time` needs {timed}")
    elif question.time is not None and isinstance(module, Fixed):
        option = min(question.given & {"module_reliability", "module_unreliability"})
        raise ValueError(f"`{option}` is for the whole mission, so `time` contradicts it")
    if question.target and not isinstance(module, TimedLaw):
        option = min(question.given & {"target_reliability", "target_unreliability"})
        raise ValueError(f"`{option}` gives a mission time, which needs {timed}")


def record(evaluation: Evaluation, quantity: str, compute: Callable[[], Any]) -> None:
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
