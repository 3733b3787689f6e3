"""The figures of a run: its metrics and its tables."""

from typing import Any

import numpy as np
import pandas as pd

from geoems.arrays import Floats
from geoems.bases.answer import Answer, Scored
from geoems.bases.case import Case
from geoems.bases.consensus import Study
from geoems.bases.layout import describe
from geoems.compute.intervals import as_metrics, difference, interval
from geoems.spatial.crs import WGS84, transformed
from geoems.spatial.demand import DAYS_A_YEAR

KM_A_NAUTICAL_MILE = 1.852


def flight_hours(case: Case, km: Any, incidents: Any) -> Any:
    air = case.options.air
    return km / air.speed_kmh + incidents * air.overhead_min / 60


def degrees(case: Case, km: Floats) -> Floats:
    """Longitudes and latitudes, which are NaN on a plane with no place on Earth."""
    working = case.demand.places.working
    return transformed(km / working.km_per_unit, working.crs, WGS84) if working.crs else km * np.nan


def growth(value: float, over: float) -> float:
    """The share by which a value exceeds another. Any growth from nothing is infinite."""
    return value / over - 1 if over else (np.inf if value else 0.0)


def metrics(case: Case, answer: Answer) -> dict[str, float]:
    plan, teams = answer.plan.service, "".join(case.layout)
    incidents = case.workload.incidents.total
    found = {
        "demand_total": float(case.demand.weight.sum()),
        "incidents": incidents,
        "doctor_incidents": plan.doctor_load.sum(),
        "base_count": len(case.layout),
        "team_count": len(teams),
        "doctor_count": teams.count("D"),
        **_flying(case, answer.plan),
        "mean_km": plan.total_km / incidents,
        "longest_km": plan.km.max(),
        "relaxed": bool(plan.relaxed),
    }
    if case.demand.days and not case.options.missions:
        years = case.demand.days / DAYS_A_YEAR * incidents / found["demand_total"]
        found["km_per_year"] = plan.total_km / years
        found["flight_hours_per_year"] = found["flight_hours"] / years
    if answer.today:
        today = answer.today.service
        found |= {f"today_{key}": value for key, value in _flying(case, answer.today).items()}
        found["today_objective"] = found.pop("today_total_km")
        found["change_km"] = plan.total_km - today.total_km
        found["change_share"] = growth(plan.total_km, today.total_km)
        if case.workload.training:
            found |= as_metrics({"change_km": difference(plan.totals, today.totals)})
    if answer.free:
        found["free_km"] = answer.free.total_km
        found["limits_cost_km"] = plan.total_km - answer.free.total_km
        found["limits_cost_share"] = growth(plan.total_km, answer.free.total_km)
    if case.workload.training:
        found |= as_metrics({"test_km": interval(plan.totals)})
    return found | (_study_metrics(answer.study) if answer.study else {})


def tables(case: Case, answer: Answer, whereabouts: str) -> dict[str, pd.DataFrame]:
    plans = [(False, answer.plan), *([(True, answer.today)] if answer.today else [])]
    found = {"ranking": pd.DataFrame([_ranked(case, *plan, answer.today) for plan in plans])}
    found["ranking"]["whereabouts"] = [whereabouts, ""][: len(plans)]
    if case.workload.mix is not None:
        found["mix"] = case.workload.mix
    if study := answer.study:
        number = np.arange(1, len(study.consensus_km) + 1)
        found["instances"] = pd.DataFrame(
            {
                "label": describe(case.layout),
                "instance": number,
                "used_to": np.where(number <= study.train, "train", "test"),
                "own_km": study.own_km,
                "consensus_km": study.consensus_km,
                "regret_km": study.consensus_km - study.own_km,
                "cross_km": study.cross_km.mean(axis=0),
            }
        )
        found["cross"] = pd.DataFrame(
            {
                "solution": np.repeat(study.solved + 1, len(number)),
                "instance": np.tile(number, len(study.solved)),
                "total_km": study.cross_km.ravel(),
            }
        )
    return found


def _flying(case: Case, scored: Scored) -> dict[str, float]:
    km = scored.service.total_km
    return {
        "total_km": km,
        "total_nm": km / KM_A_NAUTICAL_MILE,
        "flight_hours": flight_hours(case, km, case.workload.incidents.total),
        "unshared_km": scored.unshared.total_km,
    }


def _ranked(case: Case, is_today: bool, scored: Scored, today: Scored | None) -> dict[str, Any]:
    service, teams = scored.service, "".join(scored.service.layout)
    row = {
        "layout": describe(service.layout),
        "is_today": is_today,
        "base_count": len(service.layout),
        "team_count": len(teams),
        "doctor_count": teams.count("D"),
        **_flying(case, scored),
        "change_share": growth(service.total_km, today.service.total_km) if today else np.nan,
    }
    if case.workload.training:
        row |= as_metrics({"total_km": interval(service.totals)})
    return row


def _study_metrics(study: Study) -> dict[str, float]:
    tested: Floats = study.own_km[study.train :]
    solved = np.isfinite(tested)
    on_test = study.consensus_km[study.train :][solved].sum()
    return {
        "instances_solved": len(study.solved),
        "train_km": study.consensus_km[: study.train].mean(),
        "cross_km": study.cross_km.mean(),
        "regret_share": growth(on_test, tested[solved].sum()) if solved.any() else np.nan,
        "spread_km": study.spread_km.max(),
    }
