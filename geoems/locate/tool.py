"""The locate tool: from a prepared case to a checked plan, its figures and its layers."""

from contextlib import suppress
from typing import Any

import numpy as np

from geoems.compute.watch import Watch
from geoems.errors import InfeasibleError, counted, some
from geoems.locate import solve as solver
from geoems.locate.case import Case, prepare
from geoems.locate.check import check_rules, check_score
from geoems.locate.layers import flow_layers, reach_layers, site_figures, site_layer
from geoems.locate.problem import NONE, NoPlan, Plan
from geoems.locate.reach import Reach
from geoems.locate.reasons import why_no_plan
from geoems.locate.view import view
from geoems.results.run import Outcome
from geoems.results.wording import Verdict, verdict
from geoems.spatial.travel import Nearest

__all__ = ["describe", "prepare", "solve", "view"]

_AIMS = {
    "median": "for the shortest mean trip",
    "center": "for the shortest longest trip",
    "set-cover": "to cover all demand at the least cost",
    "max-cover": "to cover the most demand",
    "expected-cover": "to cover the most demand with vehicles that may be busy",
}
_UNPROVED = "The plan comes from a quick search, and another may do better."


def describe(case: Case) -> list[str]:
    problem, names = case.problem, case.costs.demand.places.names
    sites, places = problem.cost.shape
    sentences = [
        f"{counted(sites, 'candidate site')} and {counted(places, 'place')} of demand make "
        f"{counted(int(problem.may_serve.sum()), 'pair')} that a plan could use."
    ]
    if (out := ~problem.covers.any(axis=0)).any():
        sentences.append(
            f"No candidate reaches {counted(out.sum(), 'place')}, with "
            f"{problem.weight[out].sum() / problem.weight.sum():.1%} of demand: {some(names[out])}."
        )
    return sentences


def solve(case: Case, watch: Watch) -> Outcome:
    options, problem = case.options, case.problem
    today, warnings = _today(case, watch)
    if today and options.evaluate:
        return _outcome(case, today, None, None, Verdict("evaluated", "", warnings))
    try:
        plan, bound = solver.solve(
            problem,
            watch,
            gap=options.gap,
            solver=options.solver,
            exact=options.method == "exact",
            today=today,
        )
        if not plan.count.any() and problem.price.min() > problem.budget:
            raise NoPlan
    except NoPlan:
        raise InfeasibleError(why_no_plan(case, watch)) from None
    check_score(problem, plan)
    check_rules(problem, plan, bound)
    proof = Verdict("feasible", _UNPROVED, [_UNPROVED])
    if bound is not None:
        proof = verdict(plan.objective, bound, options.gap, watch)
    if options.model != "set-cover" and not problem.fleet and problem.budget == np.inf:
        allowed = min(problem.rules.limit, len(problem.rules))
        if (used := int(plan.is_open.sum())) < allowed:
            warnings.append(
                f"The plan opens only {used} of {allowed} sites, as more would not help."
            )
    proof = Verdict(proof.status, proof.sentence, proof.warnings + warnings)
    return _outcome(case, plan, today, bound, proof)


def _today(case: Case, watch: Watch) -> tuple[Plan | None, list[str]]:
    if case.today is None:
        return None, []
    with suppress(NoPlan):
        share = Watch(watch.seconds_left / (1 if case.options.evaluate else 3), watch.stop)
        plan, is_best = solver.score(case.problem, case.today, share, case.options.solver)
        check_score(case.problem, plan)
        doubt = "Time ran out while demand was shared among today's sites, which may do better."
        return plan, [] if is_best else [doubt]
    full = "Today's sites cannot take all the load. Raise sites.capacity, or use max-cover."
    if case.options.evaluate:
        raise InfeasibleError(full)
    return None, [full]


def _reach(case: Case, plan: Plan) -> Reach:
    problem, costs = case.problem, case.costs
    trip = problem.cost[plan.site, np.arange(len(plan.site))]
    second = Nearest.of(problem.cost[plan.is_open]).second
    trip = np.where(plan.site == NONE, np.inf, trip)
    return Reach(plan.site, trip, second, problem.weight, costs.threshold, costs.unit)


def _outcome(
    case: Case, plan: Plan, today: Plan | None, bound: float | None, proof: Verdict
) -> Outcome:
    problem, reach = case.problem, _reach(case, plan)
    before = _reach(case, today) if today else None
    metrics = reach.metrics() | {"sites_used": plan.is_open.sum()}
    metrics["candidate_sites"] = len(problem.rules)
    sites = counted(int(plan.is_open.sum()), "site")
    if case.options.sites.cost is not None:
        metrics["cost"] = problem.price[plan.is_open].sum()
        sites += f" for {metrics['cost']:,.10g}"
    opening = f"The plan opens {sites}, {_AIMS[problem.model]}."
    finding = [f"The given plan has {sites}." if case.options.evaluate else opening]
    if problem.fleet:
        metrics["vehicles_used"] = plan.count.sum()
        metrics["expected_share"] = plan.objective / metrics["demand_total"]
        finding.append(
            f"With {counted(int(plan.count.sum()), 'vehicle')}, {metrics['expected_share']:.1%} of "
            "demand can expect a free one in reach."
        )
    finding += reach.sentences()
    if problem.model == "center" and reach.reached.any():
        finding.append(f"The longest trip is {reach.said(plan.objective)}.")
    if today and before:
        metrics["today_objective"] = today.objective
        metrics |= {f"today_{k}": v for k, v in before.metrics().items() if k != "demand_total"}
        finding.append(_about_today(today, before))
    finding += [proof.sentence] if proof.sentence else []
    layers = _site_layers(case, plan, reach, today)
    layers |= reach_layers(case.costs, plan.is_open, reach, before)
    layers |= flow_layers(case.costs, plan.is_open, reach)
    return Outcome(
        proof.status,
        finding,
        plan.objective,
        bound,
        metrics,
        layers,
        reach.tables(),
        proof.warnings,
    )


def _about_today(today: Plan, reach: Reach) -> str:
    figures = reach.metrics()
    facts = [f"{figures['covered_share']:.1%} is covered"] if "covered_share" in figures else []
    if np.isfinite(mean := figures[f"mean_{reach.suffix}"]):
        facts.append(f"the mean trip is {reach.said(mean)}")
        facts.append(f"the longest is {reach.said(figures[f'longest_{reach.suffix}'])}")
    if figures["unreached"]:
        facts.append(f"{figures['unreached_share']:.1%} is not served")
    return f"Today, with {counted(int(today.is_open.sum()), 'site')}, {'; '.join(facts)}."


def _site_layers(case: Case, plan: Plan, reach: Reach, today: Plan | None) -> dict[str, Any]:
    problem, places = case.problem, case.costs.sites
    fields: dict[str, Any] = {"count": plan.count, **site_figures(reach, len(places))}
    if problem.fleet:
        fields["vehicles"] = plan.count
    if problem.capacity is not None and problem.load is not None:
        load = np.bincount(plan.site[reach.reached], problem.load[reach.reached], len(places))
        fields["load"] = load
        fields["load_share"] = load / np.where(problem.capacity > 0, problem.capacity, np.nan)
    if today:
        fields["change"] = np.where(today.is_open, "kept", "new")
    layers = {"sites": site_layer(places, plan.is_open, fields)}
    if not case.options.evaluate:
        layers["candidates"] = site_layer(places, ~plan.is_open, {}).drop(
            columns=["site_id", "count"]
        )
    if today:
        change = np.where(plan.is_open, "kept", "closed")
        layers["today"] = site_layer(
            places, today.is_open, {"count": today.count, "change": change}
        )
    return layers
