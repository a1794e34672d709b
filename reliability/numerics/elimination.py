"""Mean times and long-run probabilities of a Markov chain, by eliminating states one by one.

This is the method of Grassmann, Taksar and Heyman, in logarithms. It never subtracts, so it loses
no digits however stiff the chain is. Every state must be reachable from state 0, the start.
"""

import math

import numpy as np
from numpy.typing import NDArray

from .hazard import Floats, log, log_sum

__all__ = ["log_limit", "log_mean_time", "reaches"]


def reaches(rates: Floats) -> NDArray[np.bool_]:
    """`[i, j]`: there is a path from state i to state j."""
    paths = (rates > 0) | np.eye(len(rates), dtype=bool)
    for _ in range(len(rates).bit_length()):
        paths = paths.astype(float) @ paths > 0
    return paths


def log_mean_time(rates: Floats, exits: Floats) -> float:
    """ln of the mean time until an exit, which state i takes at the rate `exits[i]`."""
    if not (reaches(rates) & (exits > 0)).any(axis=1).all():
        return math.inf
    # The last column collects the time spent in the eliminated states.
    table = log(np.column_stack([rates, exits, np.ones(len(rates))]))
    for state in range(len(rates) - 1, 0, -1):
        _eliminate(table, state, targets=len(rates) + 1)
    return float(table[0, -1] - table[0, -2])


def log_limit(rates: Floats) -> Floats:
    """ln of each state's probability in the long run, also where the chain has dead ends."""
    paths = reaches(rates)
    recurrent = np.asarray((paths <= paths.T).all(axis=1))
    entered = log(np.eye(len(rates))[0])
    if not recurrent[0]:
        table = log(rates)
        for state in np.flatnonzero(~recurrent)[1:]:
            _eliminate(table, int(state), targets=len(rates))
        entered = table[0] - log_sum(table[0])
    limit = np.full(len(rates), -np.inf)
    for members in np.unique(paths[recurrent], axis=0):
        limit[members] = log_sum(entered[members]) + _log_balance(rates[np.ix_(members, members)])
    return limit


def _log_balance(rates: Floats) -> Floats:
    table = log(rates)
    visits = [_eliminate(table, state, len(rates)) for state in range(len(rates) - 1, 0, -1)]
    weights = np.zeros(len(rates))
    for state, visit in enumerate(reversed(visits), 1):
        weights[state] = log_sum(weights[:state] + visit[:state])
    return weights - log_sum(weights)


def _eliminate(table: Floats, state: int, targets: int) -> Floats:
    """Reroute the flow into a state to its successors; return that flow over its rate out."""
    visits = table[:, state] - log_sum(table[state, :targets])
    np.logaddexp(table, visits[:, None] + table[state], out=table)
    table[state] = table[:, state] = -np.inf
    np.fill_diagonal(table[:, : len(table)], -np.inf)
    return visits
