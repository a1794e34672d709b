"""The architectures that a design review compares."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from .. import hdl
from ..common.schedules import TOPOLOGIES
from ..hdl.forms import forms_for
from ..hdl.parts.limits import MAX_INPUT_BITS
from ..netlist import from_component
from ..reliability import Cascade, KOfN, Model, Repairable, Spares
from ..reliability.models.voted import Voted
from .measuring import Measured, measure_hybrid, measure_voter
from .report.wording import scheme_name
from .spec import Spec

__all__ = ["Architecture", "architectures"]

_STAGE_COUNTS = (2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64)
_LARGE_FORMS = ("and-or", "counter", "sorter")
_CASCADE_FORM = "and-or"


@dataclass(frozen=True, kw_only=True)
class Architecture:
    """`kind` is simplex, nmr, spares, partitioned or cascade. There are `copies` of the measured
    `part`: a voter, or for spares the whole unit of voter, detector and switch."""

    name: str
    kind: str
    modules: int = 3
    form: str | None = None
    spares: int = 0
    scheme: str | None = None
    stages: int = 1
    topology: str | None = None
    part: Measured | None = None
    copies: int = 1

    @property
    def overhead(self) -> int:
        return self.copies * self.part.size if self.part else 0

    @property
    def lanes(self) -> int:
        return self.modules - self.spares

    def area(self, spec: Spec) -> int:
        return round(self.modules * spec.gates) + self.overhead

    def block(self, spec: Spec) -> tuple[str, dict[str, Any]] | None:
        """The block that joins the modules, and its options."""
        bits = spec.output_bits
        if self.kind == "nmr":
            return "voter", {"bits": bits, "modules": self.modules, "form": self.form}
        if self.kind == "spares":
            return "hybrid", {"bits": bits, "spares": self.spares, "scheme": self.scheme}
        if self.kind == "simplex":
            return None
        shape = {"stages": self.stages, "topology": self.topology or "single", "form": self.form}
        return "cascade", {"stage": "external", "bits": bits, **shape}

    def model(self, spec: Spec, *, perfect: bool = False) -> Model:
        """With `perfect`, the added logic never fails."""
        critical = latent = 0.0
        if self.part is not None and not perfect:
            rate = spec.complexity(self.part.size)
            critical, latent = rate * self.part.critical_share, rate * self.part.latent_share
        module = spec.failure_law()
        if spec.repair_rate is not None and self.kind in ("simplex", "nmr"):
            # Nothing reveals a latent fault to the crew, and a module's failure comes in time.
            return Repairable(
                module=module,
                modules=self.modules,
                repair_rate=spec.repair_rate,
                crews=spec.crews,
                common_cause=spec.common_cause,
                voter_complexity=critical + latent,
            )
        shared: dict[str, Any] = {
            "common_cause": spec.common_cause,
            "scrub_interval": spec.scrub_interval,
        }
        if self.kind == "cascade":
            return Cascade(
                module=spec.failure_law(1 / self.stages),
                stages=self.stages,
                topology=self.topology,
                voter_complexity=critical * self.stages,
                latent_complexity=latent * self.stages,
                **shared,
            )
        core: Model = KOfN(modules=self.lanes)
        if self.kind == "spares":
            core = Spares(
                module=module,
                spares=self.spares,
                scheme=self.scheme or "A",
                dormant_rate=spec.dormant_rate,
            )
        return Voted(
            module=module,
            core=core,
            lanes=self.lanes,
            stages=self.stages,
            voter_complexity=critical,
            latent_complexity=latent,
            **shared,
        )


def architectures(spec: Spec) -> Iterator[Architecture]:
    bits = spec.output_bits
    yield Architecture(name="One module", kind="simplex", modules=1)
    for modules in range(3, spec.max_modules + 1, 2):
        for form in forms_for(modules):
            if modules == 3 or form in _LARGE_FORMS:
                name, part = (
                    f"{scheme_name(modules)}, {form} voter",
                    measure_voter(bits, modules, form),
                )
                yield Architecture(name=name, kind="nmr", modules=modules, form=form, part=part)
    # The others have no model of repair, and without it their long-run availability is zero.
    if spec.availability and spec.repair_rate is not None:
        return
    unrepaired = ", no repair" if spec.repair_rate is not None else ""
    for architecture in (*_with_spares(spec), *_in_stages(spec)):
        yield replace(architecture, name=architecture.name + unrepaired)


def _with_spares(spec: Spec) -> Iterator[Architecture]:
    for spares in range(min(spec.max_spares, MAX_INPUT_BITS // spec.output_bits - 3) + 1):
        for scheme in "AB" if spares else "B":
            yield Architecture(
                name=f"TMR + {spares} spare{'s' * (spares != 1)}, scheme {scheme}",
                kind="spares",
                modules=3 + spares,
                form="and-or",
                spares=spares,
                scheme=scheme,
                part=measure_hybrid(spec.output_bits, spares, scheme),
            )


def _in_stages(spec: Spec) -> Iterator[Architecture]:
    part = measure_voter(spec.output_bits, 3, _CASCADE_FORM)
    voter_gates = measure_voter(1, 3, _CASCADE_FORM).size
    for stages in _STAGE_COUNTS:
        if stages > spec.max_stages or (3 * stages + 3) * spec.output_bits > MAX_INPUT_BITS:
            return
        for topology in TOPOLOGIES:
            cascade = from_component(
                hdl.Cascade("external", stages=stages, topology=topology, form=_CASCADE_FORM)
            )
            single = topology == "single"
            yield Architecture(
                name=f"TMR in {stages} " + ("partitions" if single else f"stages, {topology}"),
                kind="partitioned" if single else "cascade",
                form=_CASCADE_FORM,
                stages=stages,
                topology=topology,
                part=part,
                copies=cascade.gates // voter_gates,
            )
