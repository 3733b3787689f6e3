"""The compiled core of the search: a queueing estimate of a plan, and the moves that change it.

A station's estimate needs only a few sums over its zone, so a move costs little more than the
places that it touches.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoems.arrays import Bools, Floats, Ints
from geoems.compute.compiled import compiled, inner
from geoems.compute.queueing import erlang_b, erlang_c
from geoems.drones.problem import MOST_BUSY, NONE

# The sums over a zone. All but PLACES are weighted by the share of calls. DIRECT is the loss if
# a drone were always free. LEAD is the drone's lead over the road. AT_STAKE are the calls that
# only a drone reaches in time, and SPARE is the time that they have to spare.
PLACES, CALLS, FLIGHT, FLIGHT_SQUARED, DIRECT, LEAD, AT_STAKE, SPARE = range(8)
SUMS = 8
_FEWER, _NOW, _MORE = range(3)
_OVERLOAD = 1e7  # the loss for each erlang that a station cannot carry
_WORTH_A_DRONE = 1e-5  # minutes of mean wait
_CHOICES = 4  # the nearest stations among which a place's zone is chosen


class Queue(NamedTuple):
    """What the estimate knows. The loss is the mean wait, plus `late_weight` for each late call.

    The day has up to three periods, each with its `levels` of rate against the mean, its `shares`
    of the calls and its `spans` in minutes. `stranded_min` is the loss for a call with no answer.
    """

    per_min: float
    launch_min: float
    fixed_min: float
    per_flight: float
    variance: float
    levels: tuple[float, float, float]
    shares: tuple[float, float, float]
    spans: tuple[float, float, float]
    has_road: bool
    stranded_min: float
    threshold_min: float
    late_weight: float
    queue_weight: float


class Region(NamedTuple):
    """The problem's arrays. `order` lists each place's useful sites from the nearest on.

    `home` is the place nearest to each site.
    """

    flight: Floats
    share: Floats
    fallback: Floats
    order: NDArray[np.int32]
    home: Ints
    station_cost: Floats
    drone_cost: Floats
    room: Ints
    required: Bools
    existing: Bools
    must_keep: int


class State(NamedTuple):
    """A plan under search. A place would move to a new station that is less than `away` from it.

    The last row of `sums` is for the places with no zone. `delay` is each station's loss from
    queueing with a drone fewer, as it is, and with one more, and is out of date where `stale`.
    """

    drones: Ints
    zone: Ints
    away: Floats
    sums: Floats
    delay: Floats
    stale: Bools


@inner
def _passing_wait(pressure: float, busy: float, span: float) -> float:
    """The wait `pressure / (1 - busy)` where the load lasts only for a span (Akcelik's form)."""
    return span / 4 * (busy - 1 + math.sqrt((busy - 1) ** 2 + 8 * pressure / span))


@inner
def _queue(q: Queue, drones: int, load: float, step: float) -> tuple[float, float, float]:
    """The share of calls that queue, their mean delay, and the mean time until a drone is free.

    With even hours this is Allen and Cunneen's estimate, and exact for one drone. `step` is the
    mean time for a station with every drone out to get one back.
    """
    busy, queued = load / drones, erlang_c(drones, load)
    wait = queued * step / (1 - busy)
    if q.shares[1] > 0:
        steady, queued, added = queued * step, 0.0, 0.0
        for period in range(3):
            if q.shares[period] > 0:
                level, span = q.levels[period], q.spans[period]
                waiting = erlang_c(drones, load * level)
                queued += q.shares[period] * waiting
                added += q.shares[period] * (
                    _passing_wait(waiting * step, busy * level, span)
                    - _passing_wait(steady, busy, span)
                )
        wait += max(added, 0.0)
    return queued, wait, wait


@inner
def _queue_by_road(
    q: Queue, drones: int, load: float, step: float, lead: float
) -> tuple[float, float, float]:
    """The same where a call is left to the road once the delay passes the drone's `lead`.

    It runs from Erlang's loss system at no lead to Allen and Cunneen's estimate at a long one.
    """
    queued = felt = backlog = 0.0
    for period in range(3):
        if q.shares[period] > 0:
            offered = load * q.levels[period]
            lost, idle = erlang_b(drones, offered), 1 - offered / drones
            idle = idle if abs(idle) > 1e-4 else 1e-4
            decay = idle * lead / step
            scale = math.exp(min(decay, 0.0))  # keeps an overloaded station's terms finite
            beyond = math.exp(min(-decay, 0.0))
            within = (scale - beyond) / idle
            weight = q.shares[period] * lost / ((1 - lost) * scale + lost * (within + beyond))
            waited = step * (scale - beyond * (1 + decay)) / idle**2 + lead * beyond
            queued += weight * (within + beyond)
            felt += weight * waited
            backlog += weight * (waited + step * beyond)
    return queued, felt, backlog


@inner
def _load(q: Queue, sums: Floats, site: int) -> float:
    return float(q.per_min * (q.fixed_min * sums[site, CALLS] + q.per_flight * sums[site, FLIGHT]))


@inner
def _delay(q: Queue, sums: Floats, site: int, drones: int) -> float:
    """What queueing at a station adds to the plan's loss."""
    calls, load = sums[site, CALLS], _load(q, sums, site)
    if sums[site, PLACES] == 0 or calls <= 0 or load <= 0:
        return 0.0
    flight = sums[site, FLIGHT] / calls
    job = load / (q.per_min * calls)
    scatter = q.variance + q.per_flight**2 * max(sums[site, FLIGHT_SQUARED] / calls - flight**2, 0)
    step, excess = (job + scatter / job) / (2 * drones), 0.0
    if q.has_road:
        queued, felt, backlog = _queue_by_road(q, drones, load, step, sums[site, LEAD] / calls)
    else:
        excess = max(load - MOST_BUSY * drones, 0.0)
        queued, felt, backlog = _queue(q, drones, load - excess, step)
    loss = calls * felt
    if q.late_weight > 0 and sums[site, AT_STAKE] > 1e-12 and backlog > 0:
        # The time to spare is taken as evenly spread, and averaged at Gauss's two points.
        spare = max(sums[site, SPARE], 0.0) / sums[site, AT_STAKE] * queued / backlog
        late = queued * (math.exp(-0.423 * spare) + math.exp(-1.577 * spare)) / 2
        loss += q.late_weight * sums[site, AT_STAKE] * late
    return float(q.queue_weight * loss + _OVERLOAD * excess)


@inner
def _direct(q: Queue, wait: float) -> float:
    return min(wait, q.stranded_min) + q.late_weight * (wait > q.threshold_min)


@inner
def _count(
    q: Queue, sums: Floats, site: int, sign: float, share: float, flight: float, road: float
) -> None:
    """Add a place to the sums of a zone, or with a sign of -1 take it out."""
    calls, arrival = sign * share, q.launch_min + flight
    sums[site, PLACES] += sign * (share > 0)
    sums[site, DIRECT] += calls * _direct(q, road if site == NONE else arrival)
    if site != NONE:
        sums[site, CALLS] += calls
        sums[site, FLIGHT] += calls * flight
        sums[site, FLIGHT_SQUARED] += calls * flight * flight
        if q.has_road:
            sums[site, LEAD] += calls * (road - arrival)
        if q.late_weight > 0 and arrival <= q.threshold_min < road:
            sums[site, AT_STAKE] += calls
            sums[site, SPARE] += calls * (q.threshold_min - arrival)


@inner
def _assign(q: Queue, region: Region, state: State, places: Ints, sites: Ints) -> None:
    flight, share, fallback = region.flight, region.share, region.fallback
    zone, away, sums, stale = state.zone, state.away, state.sums, state.stale
    for at in range(len(places)):
        place, site = places[at], sites[at]
        road = fallback[place]
        _count(q, sums, zone[place], -1.0, share[place], away[place], road)
        stale[zone[place]] = stale[site] = True
        zone[place] = site
        away[place] = road - q.launch_min if site == NONE else flight[site, place]
        _count(q, sums, site, 1.0, share[place], away[place], road)


@compiled
def recount(q: Queue, region: Region, state: State) -> None:
    """Work out all else from the drones and the zones."""
    state.sums.fill(0.0)
    state.stale.fill(True)
    for place in range(len(state.zone)):
        site, road = state.zone[place], region.fallback[place]
        state.away[place] = road - q.launch_min if site == NONE else region.flight[site, place]
        _count(q, state.sums, site, 1.0, region.share[place], state.away[place], road)


@inner
def _nearest(
    q: Queue, region: Region, drones: Ints, stations: Ints, places: Ints, most: np.intp
) -> Ints:
    """For each place, a row of its nearest useful stations."""
    flight, order, fallback = region.flight, region.order, region.fallback
    found = np.full((len(places), most), NONE)
    few = len(stations) ** 2 <= most * len(drones) // 4  # then a look at each is quicker
    for at in range(len(places)):
        place, filled = places[at], 0
        if few:
            for site in stations:
                minutes = flight[site, place]
                if minutes < fallback[place] - q.launch_min:
                    rank = filled
                    while rank > 0 and minutes < flight[found[at, rank - 1], place]:
                        if rank < most:
                            found[at, rank] = found[at, rank - 1]
                        rank -= 1
                    if rank < most:
                        found[at, rank] = site
                    filled += 1 if filled < most else 0
        else:
            for rank in range(order.shape[1]):
                site = order[place, rank]
                if site == NONE or filled == most:
                    break
                if drones[site] > 0:
                    found[at, filled] = site
                    filled += 1
    return found


@inner
def _members(zone: Ints, chosen: Bools, scratch: Ints) -> Ints:
    """The places in the chosen zones."""
    found = 0
    for place in range(len(zone)):
        scratch[found] = place
        found += chosen[zone[place]]
    return scratch[:found]


@inner
def _relocate(
    q: Queue, region: Region, state: State, leaving: Ints, entering: Ints, scratch: Ints
) -> None:
    """New stations take the drones of closed ones and the places to which they are nearer."""
    drones, away = state.drones, state.away
    for at in range(2):
        site, found = entering[at], 0
        if site != NONE:
            inherited = 1 if leaving[at] == NONE else drones[leaving[at]]
            drones[site], state.stale[site] = min(inherited, region.room[site]), True
            flights = region.flight[site]
            for place in range(len(away)):
                scratch[found] = place
                found += flights[place] < away[place]
            _assign(q, region, state, scratch[:found], np.full(found, site))
    if leaving[0] != NONE:
        closed = np.zeros(len(drones) + 1, np.bool_)
        for site in leaving:
            if site != NONE:
                drones[site], closed[site] = 0, True
        orphans = _members(state.zone, closed, scratch)
        nearest = _nearest(q, region, drones, _stations(drones), orphans, np.intp(1))
        _assign(q, region, state, orphans, nearest.ravel())


@inner
def _stations(drones: Ints) -> Ints:
    stations, found = np.empty(len(drones), np.intp), 0
    for site in range(len(drones)):
        if drones[site] > 0:
            stations[found] = site
            found += 1
    return stations[:found]


@inner
def _refresh(q: Queue, room: Ints, state: State, stations: Ints) -> None:
    sums, delay, stale = state.sums, state.delay, state.stale
    for site in stations:
        if stale[site]:
            drones, stale[site] = state.drones[site], False
            delay[site, _NOW] = now = _delay(q, sums, site, drones)
            delay[site, _FEWER] = _delay(q, sums, site, drones - 1) if drones > 1 else np.inf
            delay[site, _MORE] = _delay(q, sums, site, drones + 1) if drones < room[site] else now


@compiled
def staff(q: Queue, region: Region, state: State, budget: float) -> None:
    """Keep to the budget, and put each drone where it saves the most for its cost."""
    drones, delay, price = state.drones, state.delay, region.drone_cost
    stations, left = _stations(drones), budget
    for site in stations:
        left -= region.station_cost[site] + price[site] * drones[site]
    while True:
        _refresh(q, region.room, state, stations)
        giver = taker = buyer = idler = NONE
        least, most, best_buy = np.inf, 0.0, 0.0
        for site in stations:
            loss = delay[site, _FEWER] - delay[site, _NOW]
            gain, cost = delay[site, _NOW] - delay[site, _MORE], price[site] + 1e-9
            if loss < _WORTH_A_DRONE / 2 and gain <= _WORTH_A_DRONE:
                idler = site
            if loss / cost < least:
                giver, least = site, loss / cost
            if gain > _WORTH_A_DRONE and gain / cost > most:
                taker, most = site, gain / cost
            if gain > _WORTH_A_DRONE and gain / cost > best_buy and price[site] <= left:
                buyer, best_buy = site, gain / cost
        if idler != NONE:
            giver, taker = idler, NONE
        elif left < 0:
            taker = NONE
        elif buyer != NONE:
            giver, taker = NONE, buyer
        elif (
            giver in (NONE, taker)
            or taker == NONE
            or price[taker] > left + price[giver]
            or delay[taker, _NOW] - delay[taker, _MORE]
            <= (delay[giver, _FEWER] - delay[giver, _NOW]) * (1 + 1e-9)
        ):
            return
        if giver == taker:
            return
        for site, change in ((giver, -1), (taker, 1)):
            if site != NONE:
                drones[site] += change
                left -= change * price[site]
                state.stale[site] = True


@compiled
def rezone(q: Queue, region: Region, state: State, changed: Bools) -> None:
    """Move places out of the changed zones where that lowers the loss, for up to three passes."""
    flight, share, fallback = region.flight, region.share, region.fallback
    drones, zone, away, sums = state.drones, state.zone, state.away, state.sums
    stations, delay, scratch = _stations(drones), np.zeros(len(drones)), np.empty_like(zone)
    for site in stations:
        delay[site] = _delay(q, sums, site, drones[site])
    for _ in range(3):
        changed[NONE] = False
        places = _members(zone, changed, scratch)
        choices = _nearest(q, region, drones, stations, places, np.intp(_CHOICES))
        changed.fill(False)
        for at in range(len(places)):
            place = places[at]
            own, calls, road = zone[place], share[place], fallback[place]
            _count(q, sums, own, -1.0, calls, away[place], road)
            without = _delay(q, sums, own, drones[own])
            least = calls * _direct(q, q.launch_min + away[place]) + delay[own] - without - 1e-12
            best, best_delay = own, 0.0
            for rank in range(_CHOICES):
                site = choices[at, rank]
                if site == NONE:
                    break
                direct = calls * _direct(q, q.launch_min + flight[site, place])
                if direct >= least:
                    break
                if site != own:
                    _count(q, sums, site, 1.0, calls, flight[site, place], road)
                    with_it = _delay(q, sums, site, drones[site])
                    _count(q, sums, site, -1.0, calls, flight[site, place], road)
                    if direct + with_it - delay[site] < least:
                        best, best_delay, least = site, with_it, direct + with_it - delay[site]
            if best != own:
                zone[place], away[place] = best, flight[best, place]
                delay[own], delay[best] = without, best_delay
                changed[own] = changed[best] = state.stale[own] = state.stale[best] = True
            _count(q, sums, best, 1.0, calls, away[place], road)
        if not changed.any():
            return


@compiled
def loss_of(q: Queue, region: Region, state: State) -> tuple[float, float, bool]:
    """The estimated loss, the places stranded, and whether the plan works."""
    stations, sums = _stations(state.drones), state.sums
    _refresh(q, region.room, state, stations)
    loss, stranded = sums[NONE, DIRECT], 0.0 if q.has_road else sums[NONE, PLACES]
    works = stranded == 0
    for site in stations:
        loss += sums[site, DIRECT] + state.delay[site, _NOW]
        works &= q.has_road or _load(q, sums, site) <= MOST_BUSY * state.drones[site]
    return loss, stranded, works


@inner
def _copy(source: State, target: State) -> None:
    for place in range(len(source.zone)):
        target.zone[place], target.away[place] = source.zone[place], source.away[place]
    for site in range(-1, len(source.drones)):
        if site == NONE or source.drones[site] > 0 or target.drones[site] > 0:
            for column in range(SUMS):
                target.sums[site, column] = source.sums[site, column]
            if site != NONE:
                target.drones[site], target.stale[site] = source.drones[site], source.stale[site]
                for column in range(3):
                    target.delay[site, column] = source.delay[site, column]
    for site in range(len(source.drones)):
        if target.drones[site] == 0:
            target.sums[site].fill(0.0)


@inner
def _site_near(region: Region, site: int, stations: int, luck: float) -> int:
    """A site among the nearest few, or failing that any."""
    sites = len(region.room)
    rank = int(luck**2 * min(8 + 2 * sites // stations, region.order.shape[1]))
    near = region.order[region.home[site], rank]
    return int(luck * 997 % 1 * sites) if near == NONE else int(near)


@inner
def _propose(
    region: Region, drones: Ints, budget: float, luck: Floats, leaving: Ints, entering: Ints
) -> bool:
    """Choose up to two stations to close and two to open, and say whether the rules allow it."""
    stations, kind = _stations(drones), luck[0]
    one, other = stations[int(luck[1] * len(stations))], stations[int(luck[2] * len(stations))]
    near, anywhere = _site_near(region, one, len(stations), luck[3]), int(luck[4] * len(drones))
    beside = _site_near(region, one, 1 + len(stations) // 2, luck[4])
    leaving[0], leaving[1], entering[0], entering[1] = one, NONE, near, NONE
    if kind < 0.15:
        entering[0] = anywhere
    elif kind < 0.23:
        leaving[0], entering[0] = NONE, anywhere
    elif kind < 0.28:
        entering[0] = NONE
    elif kind < 0.36:
        entering[1] = beside
    elif kind < 0.52:
        leaving[1] = beside if drones[beside] > 0 else other
        if kind < 0.44:
            entering[1] = _site_near(region, leaving[1], len(stations), luck[5])
    if leaving[1] == one or (entering[0] == entering[1] != NONE):
        return False
    cost, kept, count = 0.0, 0, 0
    for site in stations:
        if site == leaving[0] or site == leaving[1]:
            if region.required[site]:
                return False
        else:
            cost += region.station_cost[site] + region.drone_cost[site]
            kept, count = kept + region.existing[site], count + 1
    for site in entering:
        if site != NONE:
            if drones[site] > 0 or region.room[site] == 0:
                return False
            cost += region.station_cost[site] + region.drone_cost[site]
            kept, count = kept + region.existing[site], count + 1
    return count > 0 and cost <= budget and kept >= region.must_keep


@inner
def _nudge(q: Queue, region: Region, state: State, budget: float, luck: Floats) -> bool:
    """Move one place to another zone, or one drone to another station."""
    drones, stations = state.drones, _stations(state.drones)
    giver, taker = stations[int(luck[1] * len(stations))], stations[int(luck[2] * len(stations))]
    if luck[0] < 0.5:
        place = int(luck[3] * len(state.zone))
        if state.zone[place] == taker or region.share[place] == 0:
            return False
        if not region.flight[taker, place] < region.fallback[place] - q.launch_min:
            return False
        _assign(q, region, state, np.full(1, place), np.full(1, taker))
        return True
    cost = region.drone_cost[taker] - region.drone_cost[giver]
    for site in stations:
        cost += region.station_cost[site] + region.drone_cost[site] * drones[site]
    if giver == taker or drones[giver] == 1 or drones[taker] == region.room[taker] or cost > budget:
        return False
    drones[giver] -= 1
    drones[taker] += 1
    state.stale[giver] = state.stale[taker] = True
    return True


@compiled
def anneal(
    q: Queue,
    region: Region,
    states: tuple[State, State, State],
    budget: float,
    luck: Floats,
    heat: float,
    penalty: float,
    margin: float,
) -> float:
    """Try a move for each row of `luck`, and keep it by Metropolis's rule.

    The states are the current plan, a spare, and the best that works, whose loss is returned.
    Each stranded place costs the `penalty`. With a `margin` above 0, zones are redrawn after any
    move that comes within it of being kept.
    """
    state, trial, best = states
    recount(q, region, state)
    loss, stranded, works = loss_of(q, region, state)
    current, least = loss + penalty * stranded, loss if works else np.inf
    _copy(state, trial)
    _copy(state, best)
    leaving, entering, scratch = np.empty(2, np.intp), np.empty(2, np.intp), state.zone.copy()
    for step in range(len(luck)):
        nudged = margin > 0 and luck[step, 6] < 0.3
        if nudged:
            if not _nudge(q, region, trial, budget, luck[step]):
                continue
        elif _propose(region, trial.drones, budget, luck[step], leaving, entering):
            _relocate(q, region, trial, leaving, entering, scratch)
        else:
            continue
        changed, limit = trial.stale.copy(), current - heat * math.log(1 - luck[step, 7])
        if not nudged:
            staff(q, region, trial, budget)
        loss, stranded, works = loss_of(q, region, trial)
        promising = loss + penalty * stranded < limit + margin or (stranded == 0 and not works)
        if margin > 0 and promising and not (nudged and luck[step, 0] < 0.25):
            for site in range(len(state.drones)):
                changed[site] |= trial.drones[site] != state.drones[site]
            rezone(q, region, trial, changed)
            staff(q, region, trial, budget)
            loss, stranded, works = loss_of(q, region, trial)
        if works and loss < least:
            least = loss
            _copy(trial, best)
        if loss + penalty * stranded <= limit:
            current = loss + penalty * stranded
            _copy(trial, state)
        else:
            _copy(state, trial)
    return least
