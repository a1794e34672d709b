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
    "modules": Option("count", "Number of modules in all."),
    "required": Option("count", "Modules that must work (default: a majority)."),
    "stages": Option("count", "Number of stages."),
    "repair_rate": Option("rate", "Rate at which one crew repairs a module."),
    "crews": Option("count", "Repair crews (default 1)."),
    "fail_when_down": Option("flag", "Modules go on failing while the system is down."),
    "spares": Option("count", "Number of spares."),
    "core": Option("count", "Modules in the voted core (default 3)."),
    "dormant_rate": Option("rate", "Failure rate of an idle spare (default: hot, as when active)."),
    "coverage": Option(
        "probability", "Share of failures that are noticed and handled (default 1)."
    ),
    "uncovered": Option(
        "text", "After a failed switch-over: the system fails, or the module stays."
    ),
    "scheme": Option("text", "A (default) votes to the end; B goes on with one module."),
    "switch_complexity": Option("number", "The switch's failure rate, as a share of all modules'."),
    "topology": Option("text", "single, triple, staggered, zigzag or staggered-pair."),
    "schedule": Option("text", "The lanes voted at each stage, as in 01,12,20."),
    "voters": Option("count", "Find the best schedule with this many voters in a period."),
    "period": Option("count", "Stages in a period, for that search."),
    "trials": Option("count", "Cross-check by Monte Carlo, with this many runs."),
    "seed": Option("count", "Seed for the Monte Carlo runs (default 0)."),
    "transitions": Option("transitions", "Such as 'ok>worn=3e-6, worn>ok=1/8h, worn>down=2e-6'."),
    "failed": Option("states", "The failed states, with commas between."),
    "start": Option("text", "The first state (default: the first one named)."),
    "voter_gates": Option("number", "Size of the voter."),
    "module_gates": Option("number", "Size of one module."),
    "law": Option("text", "Failure rate against size: linear (default) or sqrt."),
    "target_improvement": Option("number", "Improvement that the size limits give (default 1)."),
    "critical_share": Option("number", "Share of the voter's faults that are critical."),
    "latent_share": Option("number", "Share of the voter's faults that are latent."),
    "permanent_rate": Option("rate", "Rate of a module's failures that no scrub renews."),
    "switch_time": Option("time", "Mean time of a swap, during which the failed module stays."),
    "voted_by_receiver": Option("flag", "The last stage has three outputs, and no voter."),
    "dangerous_rate": Option("rate", "One channel's rate of dangerous failures."),
    "diagnostic_coverage": Option("probability", "Share of those detected at once (default 0)."),
    "detected_common_cause": Option("probability", "Beta of those detected (default: half beta)."),
    "proof_test_interval": Option("time", "Time between the tests that find all failures."),
    "repair_time": Option("time", "Mean time of a repair (default 8h)."),
    "bits": Option("number", "Bits that can be upset."),
    "fit_per_megabit": Option("number", "Upsets in 1e9 hours, of 1,000,000 bits."),
    "cross_section": Option("number", "Of one bit, in square centimetres."),
    "flux": Option("rate", "Particles through a square centimetre: 13/h, 2e3/s."),
    "bit_rate": Option("rate", "Upsets of one bit: 1e-7/d."),
    "vulnerability": Option("probability", "Share of upsets that are failures (default 1)."),
    "module_reliability": Option("probability", "One module's reliability over the mission."),
    "module_unreliability": Option("probability", "One module's unreliability over the mission."),
    "failure_rate": Option("rate", "One module's failure rate: 1e-6, 200FIT, 0.5/y."),
    "weibull_shape": Option("number", "Shape of one module's Weibull law."),
    "weibull_scale": Option("time", "Scale of one module's Weibull law."),
    "time": Option("time", "Mission time: 1000 (hours), 15y, 10ms."),
    "voter_reliability": Option("probability", "Reliability of a voter or switch in series."),
    "voter_unreliability": Option("probability", "Unreliability of a voter or switch in series."),
    "voter_failure_rate": Option("rate", "Failure rate of a voter or switch in series."),
    "voter_complexity": Option("number", "The voter's failure rate, as a share of the module's."),
    "common_cause": Option(
        "probability", "Beta factor: share of failures that strike all modules."
    ),
    "scrub_interval": Option("time", "Time between scrubs, which renew all modules."),
    "target_reliability": Option("probability", "Target for the mission time."),
    "target_unreliability": Option("probability", "The same target, as an unreliability."),
}

_NAMES = tuple(OPTIONS)
_SHARED = _NAMES[_NAMES.index("module_reliability") :]


def _entry(help: str, options: str = "", shared: tuple[str, ...] = _SHARED) -> Entry:
    return Entry(help, (*options.split(), *shared))


MODELS = {
    "k-of-n": _entry(
        "Some number of the modules (default: 2 of 3) must work.", "modules required permanent_rate"
    ),
    "error-rate": _entry("One TMR output bit is right, failed modules being stuck at 0 or 1."),
    "tmr-simplex": _entry("TMR that goes on with one module after the first failure."),
    "partitioned": _entry("The system cut into stages, each voted once.", "modules stages"),
    "repairable": _entry(
        "Voting with repair.", "modules required repair_rate crews fail_when_down coverage"
    ),
    "spares": _entry(
        "A voted core with spares that may fail while idle.",
        "spares core modules dormant_rate coverage uncovered scheme switch_complexity switch_time",
    ),
    "hybrid": _entry(
        "A TMR core with hot spares and a switch.", "modules scheme switch_complexity"
    ),
    "adaptive": _entry("A voter in which failed modules lose their vote.", "modules coverage"),
    "standby": _entry("One module at a time, with imperfect switch-over.", "modules coverage"),
    "cascade": _entry(
        "Cascaded TMR stages under a voting schedule.",
        "stages topology schedule voters period trials seed voted_by_receiver",
    ),
    "voter-limit": _entry(
        "How large a voter may be before redundancy stops paying.",
        "modules voter_gates module_gates law target_improvement critical_share latent_share",
    ),
    "markov": _entry("A Markov chain of your own.", "transitions failed start"),
    "sil": _entry(
        "A safety function's PFD, PFH and SIL, after IEC 61508-6.",
        "modules required dangerous_rate diagnostic_coverage common_cause detected_common_cause "
        "proof_test_interval repair_time",
        shared=(),
    ),
    "upset-rate": _entry(
        "A failure rate, from bits and their environment.",
        "bits fit_per_megabit cross_section flux bit_rate vulnerability",
        shared=(),
    ),
}
