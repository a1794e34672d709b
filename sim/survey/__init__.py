"""What the fault-free run says of a stimulus: whether it is the recorded one, keeps the design
busy, and gives outputs that rest on missing initial values."""

import hashlib

from ..simulator import Simulator
from ..stimulus.patterns import PatternSource
from .activity import Activity
from .good_run import Survey, outputs_of
from .initial_values import InitialValues
from .recorded_outputs import Comparison

__all__ = ["Survey", "survey"]


def survey(simulator: Simulator, source: PatternSource, *, thorough: bool = True) -> Survey:
    """Unless `thorough`, it only finds the warnings."""
    found, netlist = Survey(), simulator.netlist
    if not netlist.flip_flops and source.recordings is None:
        return found
    comparisons = [Comparison(simulator, recording) for recording in source.recordings or ()]
    activity, initial_values = Activity(simulator), InitialValues(simulator, source)
    digest = hashlib.sha256()
    for stretch, patterns, outputs in outputs_of(simulator, simulator.trace(source)):
        digest.update(outputs.tobytes())
        for question in (activity, initial_values, *comparisons):
            question.add(stretch, patterns, outputs)
    found.responses = digest.hexdigest()
    if comparisons:
        max(comparisons, key=lambda c: (c.wrong == 0, c.compared)).report(found, source)
    if netlist.flip_flops and thorough:
        activity.report(found, source)
        initial_values.report(found, source)
    return found
