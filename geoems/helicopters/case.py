"""One run's inputs: the places on the map, the fitted options and the problem that they make."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from geoems.arrays import Bools, Floats, Ints
from geoems.compute.sites import SiteRules
from geoems.compute.streams import DAY_MIN, YEAR_DAYS, Calls, CallStream
from geoems.errors import InputError, counted
from geoems.helicopters.areas import Areas, areas_of
from geoems.helicopters.drives import drive_minutes
from geoems.helicopters.durations import parse_duration
from geoems.helicopters.fit import Fit, fit_jobs, fit_rates
from geoems.helicopters.fleet import Fleet, light, read_fleet, require_helicopters, shifts
from geoems.helicopters.greedy import require_few_sets
from geoems.helicopters.joblog import Jobs, read_jobs
from geoems.helicopters.options import HelicoptersOptions, Hospitals, JobLog
from geoems.helicopters.plans import Plan, PlanRules, plan_of
from geoems.helicopters.problem import Calendar, Problem, Scenes, Stages, Weather
from geoems.helicopters.rota import month_of, parse_rota
from geoems.helicopters.simulate import NONE, Service
from geoems.log import Log
from geoems.options.base import Options
from geoems.spatial.demand import Demand
from geoems.spatial.places import Places
from geoems.spatial.rates import hourly_shares, weekday_shares
from geoems.spatial.sites import require_whole_plan
from geoems.spatial.workspace import Workspace

MOST_CALLS_AT_ONCE, MOST_CALLS = 2_000_000, 10_000_000_000
_MOST_SPELLS = 20_000_000
_USUAL_YEAR = np.datetime64("2025-01-01")


@dataclass(frozen=True)
class Study:
    """What every run has. `options` holds the fitted values. A run with no sites ends here."""

    options: HelicoptersOptions
    fit: Fit
    jobs: Jobs | None
    demand: Demand | None
    areas: Areas | None


@dataclass(frozen=True)
class Case(Study):
    """`today` is the given plan, which is empty if a search has none. `rules` are the search's."""

    demand: Demand
    areas: Areas
    fleet: Fleet
    hospitals: Places | None
    is_trauma: Bools
    problem: Problem
    today: Plan
    rules: PlanRules | None


class _Key(Options):
    """The options on which some work depends, so that a sweep of the others shares it."""

    parts: list[str]


def prepare(given: HelicoptersOptions, workspace: Workspace) -> Study:
    log, demand, areas = workspace.log, None, None
    hospitals, is_trauma = _hospitals(given.hospitals, workspace)
    nearest_is_trauma = 0.0
    if given.demand:
        demand = workspace.demand(given.demand)
        areas = areas_of(demand, given.demand)
        hospital, centre = (_nearest(areas.km, hospitals, m) for m in (is_trauma | True, is_trauma))
        nearest_is_trauma = np.average(
            (hospital == centre) & (centre != NONE), weights=areas.weight
        )
    jobs, fit = None, Fit()
    if given.log:
        jobs, fit = _logged(given, given.log, float(nearest_is_trauma), workspace)
    if given.demand and demand and not given.replay:
        fit_rates(fit, demand, given.demand, log)
    options = fit.applied(given, log)
    if not (options.sites and options.demand and demand and areas):
        return Study(options, fit, jobs, demand, areas)

    fleet = read_fleet(options, options.sites, workspace)
    rules = None if options.evaluate else _rules(options, fleet)
    if rules is None or fleet.counts.sum() * fleet.stated:
        require_helicopters(fleet)
    today = plan_of(fleet.counts) if rules is None or fleet.stated else ()
    if today and not options.sites.existing:
        require_whole_plan(fleet.places, log)
    needs_doctor = areas.scenes.rows.meets(options.demand.needs_doctor, "needs_doctor")
    doctor_share = np.where(needs_doctor, 1.0, options.demand.doctor_share or 0.0)
    scenes = Scenes(areas.km, doctor_share, hospital, centre)
    stream = CallStream(
        areas.weight,
        float(demand.per_day().sum()),
        hourly_shares(demand, options.demand, log),
        np.array(options.demand.weekly_profile or weekday_shares(demand)),
    )
    monthly = np.array(options.demand.monthly_profile or [1.0] * 12)
    calendar, calls, untimed = _calendar(options, demand, log)
    shift, duty_min = shifts(fleet, calendar.dates, options.last_call_min)
    stages = Stages(*(parse_duration(text) for _, text in options.times))
    problem = Problem(
        scenes=scenes,
        stream=stream,
        monthly=monthly / monthly[month_of(_USUAL_YEAR + np.arange(YEAR_DAYS))].mean(),
        log=calls,
        untimed=untimed,
        stages=stages,
        weather=_weather(options, fleet, calendar),
        flown_share=options.flown_share,
        trauma_share=options.trauma_share,
        sites=fleet.sites,
        service=_service(options, fleet, areas, hospitals, shift, calendar, stages, workspace),
        calendar=calendar,
        duty_min=duty_min,
    )
    case = Case(
        options, fit, jobs, demand, areas, fleet, hospitals, is_trauma, problem, today, rules
    )
    _require_room(case)
    _require_reach(case)
    _say_what_is_assumed(case, log)
    return case


def _logged(
    options: HelicoptersOptions, table: JobLog, nearest_is_trauma: float, workspace: Workspace
) -> tuple[Jobs, Fit]:
    jobs = workspace.once("jobs", table, lambda: read_jobs(table, workspace))
    if table.use == "validate":
        return jobs, Fit()
    key = _Key(parts=[table.model_dump_json(), options.times.safety_min, str(nearest_is_trauma)])
    fit = workspace.once(
        "fit", key, lambda: fit_jobs(jobs, options, nearest_is_trauma, workspace.log)
    )
    return jobs, Fit(dict(fit.values), dict(fit.rows))


def _hospitals(options: Hospitals | None, workspace: Workspace) -> tuple[Places | None, Bools]:
    if options is None:
        return None, np.zeros(0, bool)
    places = workspace.places("hospitals", options)
    if {"site_id", "role"} <= set(places.rows.frame.columns):
        places = places[np.asarray(places.rows.frame["role"] != "heliport")]
    is_trauma = places.rows.meets(options.trauma or "true", "trauma")
    if not is_trauma.any():
        workspace.log.warn(
            f"{places.rows.label}: no hospital meets hospitals.trauma, so every patient goes to "
            "the nearest."
        )
    return places, is_trauma


def _nearest(km: Floats, hospitals: Places | None, among: Bools) -> Ints:
    if hospitals is None or not among.any():
        return np.full(len(km), NONE)
    return np.asarray(np.flatnonzero(among)[KDTree(hospitals.km[among]).query(km)[1]])


def _rules(options: HelicoptersOptions, fleet: Fleet) -> PlanRules | None:
    size, most = options.search.helicopters, options.search.max_bases or len(fleet.sites)
    if size is None or options.sites is None:
        return None
    bases = SiteRules(most, fleet.required, fleet.existing, options.sites.max_moves)
    rules = PlanRules(size, bases, fleet.room)
    if (must := int(bases.required.sum()) + bases.still_to_keep(bases.required)) > min(most, size):
        key = "search.max_bases" if must > most else "search.helicopters"
        raise InputError(
            f"sites.required and sites.max_moves keep {counted(must, 'base')} open, but {key} is "
            f"{min(most, size)}. Raise it to {must}, or keep fewer."
        )
    if (fleet.room[bases.required] == 0).any() or not fleet.room.any():
        raise InputError("sites.max_helicopters is 0 at a required site, or at all. Raise it.")
    if options.search.method == "greedy":
        require_few_sets(rules)
    return rules


def _calendar(
    options: HelicoptersOptions, demand: Demand, log: Log
) -> tuple[Calendar, Calls | None, Ints]:
    """The calendar, and to replay a log, its calls and those with no time of day."""
    if options.replay:
        records = demand.records
        if not records or not records.times or records.cell is None or (records.weight != 1).any():
            raise InputError("replay needs a row for each call. Leave out demand.weight.")
        times, first = records.times, records.times.date.min()
        minute = (times.date - first).astype(float) * DAY_MIN + np.nan_to_num(times.minute)
        if len(untimed := np.flatnonzero(np.isnan(times.minute))):
            log.note(f"Drew a time of day for {counted(len(untimed), 'call')} without one.")
        if options.demand and options.demand.per_year:
            log.warn("A replay meets the log's own calls, whatever demand.per_year says.")
        return (
            Calendar.of(first, int(times.days), 0),
            Calls(minute, np.arange(len(minute))),
            untimed,
        )
    warmup = options.warmup_days
    if options.maintenance.every_flight_hours:  # every helicopter starts out of the workshop
        warmup = max(warmup, math.ceil(options.maintenance.hours / 12))
    first, starts = (np.datetime64(options.start), 1) if options.start else (_USUAL_YEAR, YEAR_DAYS)
    return Calendar.of(first, options.days, warmup, starts), None, np.zeros(0, np.intp)


def _weather(options: HelicoptersOptions, fleet: Fleet, calendar: Calendar) -> Weather:
    weather, days = options.weather, calendar.days + calendar.warmup_days
    if weather.spell_hours is None or not weather.unsafe_share:
        return Weather(weather.unsafe_share, None, 0)
    if len(fleet.sites) * days * 24 * weather.unsafe_share / weather.spell_hours > _MOST_SPELLS:
        raise InputError(
            f"The sites would have more than {_MOST_SPELLS:,} spells of weather in a replication. "
            "Raise weather.spell_hours, or simulate fewer days."
        )
    return Weather(weather.unsafe_share, weather.spell_hours * 60, weather.regional_share)


def _service(
    options: HelicoptersOptions,
    fleet: Fleet,
    areas: Areas,
    hospitals: Places | None,
    shift: Floats,
    calendar: Calendar,
    stages: Stages,
    workspace: Workspace,
) -> Service:
    cars, every = fleet.places[fleet.sites["car"] != NONE], options.maintenance.every_flight_hours
    tables = options.demand, options.ground, options.matrix
    parts = [
        *(each.model_dump_json() for each in tables if each),
        *cars.names,
        str(cars.km.tolist()),
    ]
    features = [every, options.max_wait_min, options.retask, options.weather.spell_hours, len(cars)]
    features += [any(fleet.rotas), any(fleet.daylight_only), fleet.has_teams]
    return Service(
        plain=not any(features),
        hospitals=np.array(hospitals.km if hospitals else np.zeros((0, 2)), order="C"),
        shift=shift,
        light=light(fleet, calendar.dates, options, workspace.log),
        weather=np.full((fleet.sites["sky"].max() + 2, 1), np.inf),
        drive_min=workspace.once(
            "drives", _Key(parts=parts), lambda: drive_minutes(options, cars, areas, workspace)
        ),
        mean_preparation_min=float(stages.preparation.mean),
        max_wait_min=float(options.max_wait_min),
        service_every_min=60.0 * (every or math.inf),
        service_min=60.0 * options.maintenance.hours,
        retask=options.retask,
        paramedic_stands_in=options.paramedic_stands_in,
    )


def _require_room(case: Case) -> None:
    problem, calendar = case.problem, case.problem.calendar
    calls = problem.stream.per_day * (calendar.days + calendar.warmup_days)
    if (calls := len(problem.log) if problem.log else calls) > MOST_CALLS_AT_ONCE:
        raise InputError(
            f"A replication would hold {calls:,.0f} calls, past the limit of "
            f"{MOST_CALLS_AT_ONCE:,}. Check the rate of calls, or simulate fewer days."
        )
    if calls * case.options.replications > MOST_CALLS:
        raise InputError(
            f"The replications would hold more than {MOST_CALLS:,} calls. Lower replications to "
            f"{MOST_CALLS // calls:,.0f} or fewer."
        )


def _require_reach(case: Case) -> None:
    """Some call must be in range of a base, and some hospital in range of a call."""
    used = case.fleet.room > 0 if case.rules else case.fleet.counts > 0
    scenes, ranges = (
        KDTree(case.areas.km[case.areas.weight > 0]),
        case.fleet.sites["range_km"][used],
    )
    if ((km := scenes.query(case.fleet.places.km[used])[0]) > ranges).all():
        raise InputError(
            f"No call is in range of a base: the nearest is {np.min(km):,.1f} km away. Raise "
            "range_km, or check the CRS of the sites."
        )
    flown = case.hospitals and case.options.flown_share
    if (
        flown
        and case.hospitals
        and (least := np.min(scenes.query(case.hospitals.km)[0])) > ranges.max()
    ):
        raise InputError(
            f"{case.hospitals.rows.label}: no hospital is in range of any call. The nearest is "
            f"{least:,.1f} km away, and the range is {ranges.max():g} km. Add nearer hospitals, "
            "raise range_km, or check their CRS."
        )


def _say_what_is_assumed(case: Case, log: Log) -> None:
    options, fleet, problem = case.options, case.fleet, case.problem
    if case.hospitals is None and options.flown_share:
        log.warn(
            "No hospitals are given, so no patient is flown, and helicopters are free too soon."
        )
    if not fleet.stated and case.rules is None:
        log.warn("Each site was given one helicopter. Set sites.helicopters if that is not so.")
    if fleet.has_teams and not problem.scenes.doctor_share.any():
        log.warn("No call needs a doctor. Set demand.needs_doctor or its doctor_share if some do.")
    if not fleet.has_teams and problem.scenes.doctor_share.any():
        log.warn("Every crew was taken to have a doctor. Set sites.teams if that is not so.")
    has_rota = any(fleet.rotas) and case.jobs and "off_shift" not in case.jobs.meets
    if has_rota and "weather.unsafe_share" in case.fit.values:
        log.warn("Set log.off_shift, or calls out of hours make the fitted weather look better.")
    by_month = any(len(shift.months) < 12 for r in set(fleet.rotas) for shift in parse_rota(r))
    seasonal = by_month or fleet.daylight_only.any() or np.ptp(problem.monthly)
    if seasonal and problem.calendar.days < YEAR_DAYS and not options.replay:
        log.warn(
            f"The figures a year are scaled up from {counted(options.days, 'day')}, though the "
            "seasons differ. Set days = 365 for a true year."
            if options.start
            else "The seasons differ and each replication has a random part of the year, which "
            "widens the intervals. Set days = 365 to narrow them."
        )
