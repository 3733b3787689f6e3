"""Put a run's plans through the simulation, and refine them there if asked."""

from dataclasses import dataclass, field, replace

from geoems.compute.intervals import Interval, as_metrics, interval
from geoems.compute.sites import SiteRules
from geoems.compute.watch import Watch
from geoems.errors import counted
from geoems.trauma.case import Case
from geoems.trauma.check import check_flows, check_sites
from geoems.trauma.horizon import Rollout
from geoems.trauma.problem import Plan
from geoems.trauma.programme import Programme
from geoems.trauma.refine import refine
from geoems.trauma.scenes import Worlds
from geoems.trauma.simulated import Simulated
from geoems.trauma.solve import score
from geoems.trauma.world import Totals, replicate


@dataclass
class Trial:
    """The rollout to report, each stage's simulation of it, and what there is to say."""

    rollout: Rollout
    stages: list[Simulated] = field(default_factory=list)
    refined: bool = False
    metrics: dict[str, float] = field(default_factory=dict)
    finding: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def try_out(programme: Programme, rollout: Rollout, today: Rollout | None, watch: Watch) -> Trial:
    options, trial = programme.options, Trial(rollout)
    for at, (case, worlds) in enumerate(zip(programme.cases, programme.worlds, strict=True)):
        plans = {"plan": rollout.plans[at]} | ({"today": today.plans[at]} if today else {})
        moves = 0
        if options.refine:
            plans["refined"], moves = _refined(case, worlds, plans["plan"], trial, watch)
        sites = [(plan.centres, plan.helicopters) for plan in plans.values()]
        runs = replicate(
            worlds.scores,
            sites,
            options.seed,
            options.simulate.replications,
            options.workers,
            watch,
        )
        totals = dict(zip(plans, runs, strict=True))
        simulated, said = Simulated(case, plans["plan"], worlds, totals["plan"]), []
        if options.refine:
            better = Simulated(case, plans["refined"], worlds, totals["refined"])
            said = [_confirmed(trial, moves, better.gain_over(totals["plan"]), totals["plan"])]
            if trial.refined:
                simulated, trial.rollout = better, programme.horizon.rollout([better.plan])
        trial.stages.append(simulated)
        if len(runs[0]["patients"]) < options.simulate.replications:
            done = counted(len(runs[0]["patients"]), "replication")
            trial.warnings.append(f"The simulation was stopped after {done}.")
        when = "Period '{}', scenario '{}': ".format(*programme.labels[at])
        trial.warnings += [
            when * (len(programme.cases) > 1) + text for text in simulated.warnings()
        ]
        if at == programme.shown:
            trial.metrics |= simulated.metrics()
            trial.finding = [*simulated.finding(), *said]
            if today and totals["today"]["patients"].any():
                gain, before = simulated.gain_over(totals["today"]), _success(totals["today"])
                trial.metrics |= as_metrics({"today_success_share": before, "success_change": gain})
                trial.finding.append(f"On the same calls, today's plan has {before.mean:.1%}.")
    return trial


def _refined(
    case: Case, worlds: Worlds, plan: Plan, trial: Trial, watch: Watch
) -> tuple[Plan, int]:
    """A given plan keeps its own numbers of centres and helicopters."""
    options, problem = case.options, case.problem
    if options.evaluate:
        problem = replace(
            problem,
            centres=_up_to(problem.centres, plan.centres.sum()),
            heliports=_up_to(problem.heliports, plan.helicopters.sum()),
        )
    assert worlds.searches
    start = plan.centres, plan.helicopters
    found = refine(problem, worlds.searches, start, options.seed, options.workers, watch)
    if not found.finished:
        cure = "" if watch.seconds_left else " Raise time_limit_s."
        trial.warnings.append(f"The refining was stopped before it had tried every move.{cure}")
    if found.moves:
        plan = score(problem, *found.sites, options.solver)
        check_flows(case, plan)
        check_sites(replace(case, problem=problem), plan)
    return plan, found.moves


def _confirmed(trial: Trial, moves: int, gain: Interval, before: Totals) -> str:
    """Keep the moves only if their gain holds on draws that the search never met."""
    trial.refined = bool(moves and gain.low > 0)
    kept = gain if trial.refined else Interval(0, 0, 0)
    trial.metrics |= as_metrics({"unrefined_success_share": _success(before), "refine_gain": kept})
    trial.metrics["refine_moves"] = moves if trial.refined else 0
    if not moves:
        return "Refining found no move that gains."
    points = Interval(100 * gain.mean, 100 * gain.low, 100 * gain.high)
    found = f"{counted(moves, 'move')}, for a gain on fresh seeds of {points:.2f} points"
    if trial.refined:
        return f"Refining made {found}."
    return f"Refining found {found}. That is not clearly above zero, so the plan is unchanged."


def _success(totals: Totals) -> Interval:
    return interval(totals["outcomes"][:, 0], totals["patients"]).within(0, 1)


def _up_to(rules: SiteRules, limit: int) -> SiteRules:
    return replace(rules, limit=int(limit))
