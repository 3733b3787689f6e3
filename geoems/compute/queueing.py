"""Queueing formulas for Poisson calls. Each takes numbers or arrays, and works in compiled loops.

`load` is the call rate times the mean service time, in erlangs. A wait is the mean time in the
queue, in the unit of `service`, and is infinite when the servers cannot keep up.
"""

import math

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


@elementwise
def mmc_wait(servers: int, rate: float, service: float) -> float:
    """The wait with exponential service times of mean `service` (M/M/c)."""
    load = rate * service
    if load == 0:
        return 0.0
    if load >= servers:
        return math.inf
    waiting: float = erlang_c(servers, load)
    return waiting * service / (servers - load)


@elementwise
def mg1_wait(rate: float, service: float, service_squared: float) -> float:
    """The wait for one server (Pollaczek and Khinchine). `service_squared` is the mean square."""
    load = rate * service
    return math.inf if load >= 1 else rate * service_squared / (2 * (1 - load))


@elementwise
def mgc_wait(servers: int, rate: float, service: float, service_squared: float) -> float:
    """Allen and Cunneen's estimate for M/G/c. It is exact for one server or exponential service."""
    wait: float = mmc_wait(servers, rate, service)
    return wait * service_squared / (2 * service**2) if wait else 0.0
