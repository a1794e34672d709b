"""What a figure depends on: the conditions that the user must meet, and the model's assumptions."""

from collections.abc import Iterator

from ..common.notes import Note, Topic
from .report.wording import duration, figure
from .requirement import Spec
from .search.architecture import Architecture
from .search.models import coverage_of, safety_function

__all__ = ["assumptions", "conditions"]


def conditions(built: Architecture, spec: Spec) -> Iterator[str]:
    if built.modules > 1:
        yield (
            f"No more than {figure(spec.common_cause)} of failures strike all modules at once."
            if spec.common_cause
            else "Modules fail independently: the spec gives no common cause, such as one clock or "
            "supply."
        )
    if built.stages > 1:
        cut = f"{built.stages} equal feed-forward stages with {spec.output_bits} bits between them"
        yield (
            f"The module is cut into {cut}, as its spec allows."
            if spec.stages
            else f"The module can be cut into {cut}. That is assumed, and no design with feedback "
            "can be; give `stages` to confirm it, or `stages = 1` to rule it out."
        )
    if built.voted_by_receiver:
        yield "The receiver votes the copies of each output. Its own voter's risk is not included."
    if built.kind == "duplex":
        yield (
            "`mismatch` forces the safe state. So one failed module stops the system; set "
            "`fault_tolerant` if it must not."
        )
    if built.spares:
        yield from _of_spares(spec)
    if built.switches and spec.noticeable < 1:
        yield f"The unit notices {figure(spec.noticeable)} of failures; any other counts as fatal."
    if spec.renewed_every:
        yield from _of_scrubbing(built, spec, spec.renewed_every)
    if spec.repair_rate and built.has_repair_model:
        yield from _of_repair(built, spec, spec.repair_rate)
    if spec.is_safety:
        yield from _of_safety(built, spec)
    if built.hardened:
        if not built.voted_by_receiver:
            yield "The inputs, clocks and resets stay single, and their failures are not included."
        notes = built.hardened.notes
        yield from (n for n in notes if isinstance(n, Note) and n.kind is Topic.HARDENING)


def _of_spares(spec: Spec) -> Iterator[str]:
    default = " That is the default; set `wake_cycles`." * (spec.wake_cycles is None)
    yield (
        f"A spare is right, state included, within {spec.wakes_in:,} cycles of its `active` bit. "
        f"A slower one is retired, and so are all after it.{default}"
        if spec.wakes_in
        else "Spares run in step with the core, and are right in their first cycle."
    )
    yield (
        f"A swap takes {duration(spec.switch_time)} on average, during which a second failure is "
        "fatal."
        if spec.switch_time
        else "No second failure comes during a swap; set `switch_time` to count that risk."
    )


def _of_scrubbing(built: Architecture, spec: Spec, interval: float) -> Iterator[str]:
    yield f"Every {duration(interval)}, a scrub removes all upsets, also in the added logic."
    if built.hardened:
        yield "The voters restore a scrubbed replica's state before the next upset."
    elif built.modules > 1:
        yield (
            "Each scrubbed module also gets its state back, by a copy from a good one or by "
            "flushing it: `recommended.v` does not do that."
        )
    if built.switches:
        yield (
            "After each scrub, with all core modules powered and right, pulse `reinstate` for a "
            "cycle. Without that, retired modules stay out."
        )
    if spec.permanent_rate is None:
        yield "All failures are upsets; set `permanent_rate` for those that no scrub renews."
    if spec.availability:
        yield "A system that has failed is restarted at the next scrub."


def _of_repair(built: Architecture, spec: Spec, rate: float) -> Iterator[str]:
    repair = f"in {duration(1 / rate)} on average"
    coverage = coverage_of(built, spec, built.logic)
    if coverage == 0:
        why = "No failure is reported"
        if built.part and built.part.reported:
            why = "With no `coverage`, no dangerous failure is taken to show before a demand"
        until = "a proof test finds it" if spec.is_safety else "the system is down"
        yield f"{why}, so a module is repaired only when {until}, {repair}."
        return
    yield (
        f"Any pulse on `{built.alarm}` calls a crew, which finds and repairs the module "
        f"{repair}, while the others run. {coverage:.2%} of failures are reported."
    )
    if not built.hardened:
        yield "A repaired module gets its state back before it is needed."


def _of_safety(built: Architecture, spec: Spec) -> Iterator[str]:
    function = safety_function(built, spec, built.logic)
    yield (
        f"A proof test every {duration(function.proof_test_interval)} finds every failure, those "
        "of the added logic too. All of the failure rate is taken to be dangerous."
    )
    if not function.approximation_holds:
        yield "IEC 61508's approximations need far fewer failures in a test interval than these."
    yield "The figure covers random hardware failures only. No certificate follows from it."


def assumptions(built: Architecture, spec: Spec) -> Iterator[str]:
    yield "A failed module is wrong in every bit. Wiring does not fail."
    yield spec.scale.description
    if spec.design is None:
        yield f"The module has an area of {figure(spec.area)} {spec.scale.unit}."
    if built.part:
        yield (
            f"Added logic fails at the module's rate, scaled to its area by the {spec.law} law. A "
            "gate's area is spread over its stuck-at faults, those inside a multiplexer too. A "
            "critical fault fails the system, and a latent one does so once a module has failed."
        )
    if built.switches:
        yield "The unit's faults are classed by simulation: all but the critical count as latent."
    if built.spares:
        idle = (
            "as often" if spec.dormant_rate is None else f"at {figure(spec.dormant_rate * 1e9)} FIT"
        )
        yield f"A spare fails {idle} while it is idle. That shows only when it is tried."
    if built.hardened:
        yield (
            "Each replica, with its own voters, is one module: two faults in different replicas "
            "count as a failure, though the voters would mask many such pairs."
        )
    if spec.repair_rate and not built.has_repair_model:
        yield "This architecture has no model of repair, and gets no credit for it."
    elif spec.repair_rate and built.part:
        latent = "counts as critical" if spec.is_safety else "stays until it brings the system down"
        yield (
            f"A latent fault {latent}. A detector's coverage is measured with one wrong bit, and "
            "lowered for the faults that it gathers itself."
        )
    if spec.unrenewed_rate:
        yield (
            "Permanent faults gather through the mission. Spares and adaptive voters are left out, "
            "since reinstating would bring back dead modules too; so are staggered cascades."
        )
    if spec.availability and (spec.unrenewed_rate or spec.weibull_shape):
        yield "Not all failures are renewed, so the unavailability is that at the mission's end."
