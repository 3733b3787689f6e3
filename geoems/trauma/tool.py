"""The trauma tool: from a prepared programme to a checked plan, its figures and its layers."""

import math
from dataclasses import asdict, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from geoems.compute.intervals import as_metrics
from geoems.compute.watch import Watch
from geoems.errors import counted
from geoems.results.run import Outcome
from geoems.results.wording import Verdict, amount, verdict
from geoems.trauma import rollout as staged
from geoems.trauma import solve as solver
from geoems.trauma.check import check_flows, check_rollout
from geoems.trauma.horizon import Rollout, Solution
from geoems.trauma.layers import plan_layers
from geoems.trauma.programme import Programme, prepare
from geoems.trauma.routes import Limits
from geoems.trauma.view import view

if TYPE_CHECKING:
    from geoems.trauma.trial import Trial

__all__ = ["describe", "prepare", "solve", "view"]

_AT_ITS_LIMIT = (
    "The rest of the gap lies in how helicopter delay is bounded, so more time would not close it."
)


def describe(programme: Programme) -> list[str]:
    case, stages = programme.cases[programme.shown], len(programme.cases)
    problem = case.problem
    out = problem.demand.sum() - problem.demand[np.unique(problem.routes.cell)].sum()
    return [
        f"{counted(len(case.demand), 'place')} of demand, {counted(len(case.centres), 'centre')} "
        f"and {counted(len(case.pad_km), 'pad')} make {counted(len(problem.routes), 'route')}.",
        f"{max(out, 0) / problem.demand.sum():.1%} of demand is out of reach of every candidate.",
        *[f"The periods and scenarios make {stages} such problems, solved as one."] * (stages > 1),
        *(f"The plan is simulated on {each.about}." for each in programme.worlds[-1:]),
    ]


def solve(programme: Programme, watch: Watch) -> Outcome:
    options, today = programme.options, _today(programme, watch)
    if today and options.evaluate:
        solution, rollout, today = None, today, None
    else:
        share = 0.5 if options.refine else 1
        solution = solver.solve(
            programme.horizon,
            method=options.method,
            solver=options.solver,
            gap=options.gap,
            watch=(own_watch := replace(watch, time_limit_s=share * watch.time_limit_s)),
            start=today,
        )
        rollout = solution.rollout
        check_rollout(programme, rollout, solution.bound)
        proof = _proof(programme, solution, own_watch)

    trial = None
    if options.simulates:
        from geoems.trauma.trial import try_out  # the compiler takes a moment to load

        trial = try_out(programme, rollout, today, watch)
    if trial and trial.refined:
        today, rollout = today if solution else rollout, trial.rollout
        proof = _after_refining(programme, rollout, solution, watch)
    elif solution is None:
        proof = Verdict("evaluated", "", [])

    outcome = _outcome(programme, rollout, today, trial, proof)
    if solution is None:
        return outcome
    if solution.iterations:
        table = pd.DataFrame(map(asdict, solution.iterations))
        table.insert(0, "iteration", table.index + 1)
        outcome.tables["iterations"] = table.assign(gap=table["bound"] / table["objective"] - 1)
    outcome.warnings.extend(_warnings(programme, rollout))
    return replace(outcome, bound=solution.bound)


def _today(programme: Programme, watch: Watch) -> Rollout | None:
    """Today's sites, or the given ones, in every stage."""
    plans = []
    for case in programme.cases:
        if case.today is None:
            return None
        plan = solver.score(case.problem, *case.today, case.options.solver, Watch(stop=watch.stop))
        check_flows(case, plan)
        plans.append(plan)
    return programme.horizon.rollout(plans)


def _proof(programme: Programme, solution: Solution, watch: Watch) -> Verdict:
    options = programme.options
    if math.isfinite(solution.bound):
        why = _AT_ITS_LIMIT if solution.finished else None
        return verdict(solution.rollout.objective, solution.bound, options.gap, watch, why)
    cut_short = "The heuristic was stopped before its end, so the plan may not be its own."
    return Verdict(
        "feasible",
        f"The method '{options.method}' is a heuristic, so nothing is proved.",
        []
        if solution.finished
        else [cut_short + " Raise time_limit_s." * (not watch.seconds_left)],
    )


def _after_refining(
    programme: Programme, rollout: Rollout, solution: Solution | None, watch: Watch
) -> Verdict:
    """The moves were chosen for the simulation, so a gap in the model is no cause for a warning."""
    if solution is None or not math.isfinite(solution.bound):
        return Verdict("feasible", "", [])
    check_rollout(programme, rollout, solution.bound)
    proof = verdict(rollout.objective, solution.bound, programme.options.gap, watch, "")
    gap = f"{math.ceil((solution.bound / (rollout.objective or 1) - 1) * 1e4) / 1e4:.2%}"
    return Verdict(proof.status, f"In the model, no plan does better by more than {gap}.", [])


def _outcome(
    programme: Programme,
    rollout: Rollout,
    today: Rollout | None,
    trial: "Trial | None",
    proof: Verdict,
) -> Outcome:
    at, stages = programme.shown, staged.stages_table(programme, rollout, today)
    metrics = _metrics(programme, rollout, stages, today)
    simulated = trial.stages[at] if trial else None
    more = {**staged.since(programme, rollout), **(simulated.site_fields() if simulated else {})}
    before = today.plans[at] if today else None
    layers = plan_layers(programme.cases[at], rollout.plans[at], before, more)
    finding, tables = _finding(programme, metrics, rollout.objective), {}
    if len(stages) > 1:
        finding += staged.finding(programme, stages)
        layers |= staged.stage_layers(programme, rollout)
        if trial:
            shares = [
                as_metrics({"success_share": s.figures["success_share"]}) for s in trial.stages
            ]
            stages = stages.join(pd.DataFrame(shares))
        tables["stages"] = stages
    finding += [proof.sentence] if proof.sentence else []
    warnings = list(proof.warnings)
    if trial and simulated:
        metrics |= trial.metrics
        finding += trial.finding
        warnings += trial.warnings
        tables |= simulated.tables()
        layers["failures"] = simulated.failures()
    return Outcome(
        proof.status, finding, rollout.objective, None, metrics, layers, tables, warnings
    )


def _metrics(
    programme: Programme, rollout: Rollout, stages: pd.DataFrame, today: Rollout | None
) -> dict[str, float]:
    """Rates are the weighted means of the stages. Counts of sites are those of the last period."""
    case, plan = programme.cases[programme.shown], rollout.plans[programme.shown]
    options, limits = programme.options, Limits.of(programme.options)
    rates = [name for name in stages.columns if name.endswith("_per_day")]
    total = float(stages["demand_total"] @ stages["weight"])
    metrics = {
        "demand_total": total,
        "reached_share": rollout.objective / total,
        **{name: float(stages[name] @ stages["weight"]) for name in rates},
        "centres_used": plan.centres.sum(),
        "helicopters_used": plan.helicopters.sum(),
        "candidate_centres": len(case.centres),
        "candidate_heliports": len(case.heliports),
        "air_limit_km": max(limits.flight_km, 0),
    }
    if not ((ground := options.ground).roads or options.matrix):
        metrics["ground_limit_km"] = limits.drive_min / 60 * ground.speed_kmh * ground.speed_factor
    if today:
        metrics["today_objective"] = today.objective
        metrics["change_per_day"] = rollout.objective - today.objective
    return metrics


def _finding(programme: Programme, metrics: dict[str, float], reached: float) -> list[str]:
    def patients(kind: str) -> str:
        return amount(metrics[f"{kind}_per_day"], metrics["demand_total"])

    total, options = metrics["demand_total"], programme.options
    kinds = [key for key in ("periods", "scenarios") if len(getattr(options, key) or ()) > 1]
    opening = (
        f"With {counted(int(metrics['centres_used']), 'centre')} and "
        f"{counted(int(metrics['helicopters_used']), 'helicopter')}"
    )
    if kinds:
        mean = f"n the weighted mean of the {' and '.join(kinds)}"
        opening = f"I{mean}" if "periods" in kinds else f"{opening}, i{mean}"
    sentences = [
        f"{opening}, {amount(reached, total)} of "
        f"{amount(total, total)} patients a day ({metrics['reached_share']:.1%}) are at a centre "
        f"within {options.threshold_min:g} minutes: {patients('ground')} by ground and "
        f"{patients('air')} by air."
    ]
    if not (kinds or options.simulates):
        sentences.append(
            f"Of the rest, {patients('delayed')} wait for a busy helicopter, "
            f"{patients('turned_away')} are turned away by a full centre or helicopter, and "
            f"{patients('out_of_reach')} are out of reach."
        )
    if (change := metrics.get("change_per_day")) is not None:
        sentences.append(
            f"That is {amount(abs(change), total)} a day {'more' if change >= 0 else 'fewer'} than "
            f"today's {amount(metrics['today_objective'], total)}."
        )
    return sentences


def _warnings(programme: Programme, rollout: Rollout) -> list[str]:
    horizon = programme.horizon
    if not any(len(stage.problem.routes) for stage in horizon.stages):
        return ["No demand is in reach of any candidate. Check the inputs' CRS and threshold_min."]
    found = []
    periods = zip(horizon.periods, *horizon.sites_of(rollout), strict=True)
    for number, (problem, centres, helicopters) in enumerate(periods):
        when = f" in the period '{horizon.name(number)}'" if horizon.names else ""
        found += [
            f"The plan uses only {counted(int(used), noun)} of the {limit} allowed{when}, and "
            "leaves out those that would take no patient."
            for noun, used, limit, most in (
                ("centre", centres.sum(), problem.centres.limit, len(centres)),
                ("helicopter", helicopters.sum(), problem.heliports.limit, problem.room.sum()),
            )
            if used < min(limit, most)
        ]
    return found
