"""Queueing formulas for Poisson calls. Each takes numbers or arrays, and works in compiled loops.

`load` is the call rate times the mean service time, in erlangs.
"""

from geoems.compute.compiled import elementwise


@elementwise
def erlang_b(servers: int, load: float) -> float:
    """The share of calls lost when none may wait (M/G/c/c), whatever the spread of service."""
    lost = 1.0
    for server in range(1, int(servers) + 1):
        lost = load * lost / (server + load * lost)
    return lost


@elementwise
def erlang_c(servers: int, load: float) -> float:
    """The share of calls that wait (M/M/c)."""
    if load >= servers:
        return 1.0
    lost: float = erlang_b(servers, load)
    return servers * lost / (servers - load * (1 - lost))
