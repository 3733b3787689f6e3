"""The trauma tool: from a prepared case to a checked plan, its figures and its layers."""

import numpy as np

from geoems.compute.watch import Watch
from geoems.errors import counted
from geoems.results.run import Outcome
from geoems.results.wording import amount, verdict
from geoems.trauma import solve as solver
from geoems.trauma.case import Case, prepare
from geoems.trauma.check import check_flows, check_sites
from geoems.trauma.figures import Figures
from geoems.trauma.layers import plan_layers
from geoems.trauma.problem import Plan
from geoems.trauma.routes import Limits
from geoems.trauma.view import view

__all__ = ["describe", "prepare", "solve", "view"]

_AT_ITS_LIMIT = (
    "The rest of the gap lies in how helicopter delay is bounded, so more time would not close it."
)


def describe(case: Case) -> list[str]:
    problem = case.problem
    out = problem.demand.sum() - problem.demand[np.unique(problem.routes.cell)].sum()
    return [
        f"{counted(len(case.demand), 'place')} of demand, {counted(len(case.centres), 'centre')} "
        f"and {counted(len(case.pad_km), 'pad')} make {counted(len(problem.routes), 'route')}.",
        f"{max(out, 0) / problem.demand.sum():.1%} of demand is out of reach of every candidate.",
    ]


def solve(case: Case, watch: Watch) -> Outcome:
    options, today = case.options, None
    if case.today:
        today = solver.score(case.problem, *case.today, options.solver, Watch(stop=watch.stop))
        check_flows(case, today)
    if today and options.evaluate:
        metrics = _metrics(case, today, None)
        finding = _finding(case, metrics, today.objective)
        layers = plan_layers(case, today, None)
        return Outcome("evaluated", finding, today.objective, None, metrics, layers)

    solution = solver.solve(
        case.problem,
        method=options.method,
        solver=options.solver,
        gap=options.gap,
        watch=watch,
        start=today,
    )
    plan = solution.plan
    check_flows(case, plan)
    check_sites(case, plan, solution.bound)
    metrics = _metrics(case, plan, today)
    proof = verdict(
        plan.objective,
        solution.bound,
        options.gap,
        watch,
        _AT_ITS_LIMIT if solution.finished else None,
    )
    return Outcome(
        proof.status,
        [*_finding(case, metrics, plan.objective), proof.sentence],
        plan.objective,
        solution.bound,
        metrics,
        plan_layers(case, plan, today),
        warnings=[*proof.warnings, *_warnings(case, plan)],
    )


def _metrics(case: Case, plan: Plan, today: Plan | None) -> dict[str, float]:
    problem, limits = case.problem, Limits.of(case.options)
    figures, total = Figures.of(problem, plan), problem.demand.sum()
    metrics = {
        "demand_total": total,
        "reached_share": plan.objective / total,
        "ground_per_day": figures.ground.sum(),
        "air_per_day": figures.air.sum(),
        "delayed_per_day": figures.delayed.sum(),
        "unreached_per_day": figures.unreached.sum(),
        "out_of_reach_per_day": figures.unreached[~figures.in_reach].sum(),
        "turned_away_per_day": figures.unreached[figures.in_reach].sum(),
        "centres_used": plan.centres.sum(),
        "helicopters_used": plan.helicopters.sum(),
        "candidate_centres": len(case.centres),
        "candidate_heliports": len(case.heliports),
        "air_limit_km": max(limits.flight_km, 0),
    }
    if not ((ground := case.options.ground).roads or case.options.matrix):
        metrics["ground_limit_km"] = limits.drive_min / 60 * ground.speed_kmh * ground.speed_factor
    if today:
        metrics["today_objective"] = today.objective
        metrics["change_per_day"] = plan.objective - today.objective
    return metrics


def _finding(case: Case, metrics: dict[str, float], reached: float) -> list[str]:
    def patients(kind: str) -> str:
        return amount(metrics[f"{kind}_per_day"], metrics["demand_total"])

    total = metrics["demand_total"]
    sentences = [
        f"With {counted(int(metrics['centres_used']), 'centre')} and "
        f"{counted(int(metrics['helicopters_used']), 'helicopter')}, {amount(reached, total)} of "
        f"{amount(total, total)} patients a day ({metrics['reached_share']:.1%}) are at a centre "
        f"within {case.options.threshold_min:g} minutes: {patients('ground')} by ground and "
        f"{patients('air')} by air.",
        f"Of the rest, {patients('delayed')} wait for a busy helicopter, {patients('turned_away')} "
        f"are turned away by a full centre or helicopter, and {patients('out_of_reach')} are out "
        "of reach.",
    ]
    if (change := metrics.get("change_per_day")) is not None:
        sentences.append(
            f"That is {amount(abs(change), total)} a day {'more' if change >= 0 else 'fewer'} than "
            f"today's {amount(metrics['today_objective'], total)}."
        )
    return sentences


def _warnings(case: Case, plan: Plan) -> list[str]:
    if not len(case.problem.routes):
        return ["No demand is in reach of any candidate. Check the inputs' CRS and threshold_min."]
    return [
        f"The plan uses only {counted(int(chosen.sum()), noun)} of the {rules.limit} allowed, and "
        "leaves out those that would take no patient."
        for noun, chosen, rules in (
            ("centre", plan.centres, case.problem.centres),
            ("helicopter", plan.helicopters, case.problem.heliports),
        )
        if chosen.sum() < min(rules.limit, len(rules))
    ]
