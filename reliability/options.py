"""The options of `outvote model`: what each means, and which models take it."""

from dataclasses import dataclass

__all__ = ["MODELS", "OPTIONS"]


@dataclass(frozen=True)
class Option:
    kind: str
    help: str


@dataclass(frozen=True)
class Entry:
    help: str
    options: tuple[str, ...]


OPTIONS = {
    "modules": Option("count", "Number of modules in all (default 3)."),
    "required": Option("count", "Modules that must work (default: a majority)."),
    "voter_gates": Option("number", "Size of the voter."),
    "module_gates": Option("number", "Size of one module."),
    "law": Option("text", "Failure rate against size: linear (default) or sqrt."),
    "target_improvement": Option("number", "Improvement that the size limits give (default 1)."),
    "critical_share": Option("number", "Share of the voter's faults that are critical."),
    "latent_share": Option("number", "Share of the voter's faults that are latent."),
    "module_reliability": Option("probability", "One module's reliability over the mission."),
    "module_unreliability": Option("probability", "One module's unreliability over the mission."),
    "failure_rate": Option("rate", "One module's failure rate."),
    "weibull_shape": Option("number", "Shape of one module's Weibull law."),
    "weibull_scale": Option("time", "Scale of one module's Weibull law."),
    "time": Option("time", "Mission time."),
    "voter_reliability": Option("probability", "Reliability of a voter or switch in series."),
    "voter_unreliability": Option("probability", "Unreliability of a voter or switch in series."),
    "voter_failure_rate": Option("rate", "Failure rate of a voter or switch in series."),
    "voter_complexity": Option("number", "The voter's failure rate, as a share of the module's."),
    "target_reliability": Option("probability", "Target for the mission time."),
    "target_unreliability": Option("probability", "The same target, as an unreliability."),
}

_NAMES = tuple(OPTIONS)
_SHARED = _NAMES[_NAMES.index("module_reliability") :]

MODELS = {
    "k-of-n": Entry("Some number of the modules must work.", ("modules", "required", *_SHARED)),
    "voter-limit": Entry(
        "How large a voter may be before redundancy stops paying.",
        (
            *("modules", "voter_gates", "module_gates", "law", "target_improvement"),
            *("critical_share", "latent_share", *_SHARED),
        ),
    ),
}
