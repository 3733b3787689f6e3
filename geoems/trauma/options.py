"""The options of the trauma tool. The defaults are those of the paper."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from geoems.options.base import Options, SolverOptions, option
from geoems.options.tables import DemandLayer, Layer, SiteLayer
from geoems.options.travel import Ground, Matrix


class Centres(SiteLayer):
    capacity_per_day: Annotated[float, Field(ge=0)] | str = option(
        50.0,
        "Capacity",
        "The patients that a centre can take: one number for all, or a column.",
        kind="number_or_column",
        main=True,
    )
    rooftop: str | None = option(
        None,
        "Rooftop pad",
        "Centres that meet this SQL condition can base a helicopter. By default all can.",
        kind="condition",
    )
    required_helicopter: str | None = option(
        None,
        "Required helicopter",
        "Centres that meet this SQL condition base a helicopter in every plan.",
        kind="condition",
    )
    existing_helicopter: str | None = option(
        None,
        "Existing helicopter",
        "Centres that meet this SQL condition base a helicopter today.",
        kind="condition",
    )


class Ambulances(Ground):
    load_min: float = option(5, "Loading", "The time to load a patient at the scene.", ge=0)
    station_km: float = option(
        4,
        "Station distance",
        "The road distance from the nearest ambulance station to a scene, where no stations are "
        "given.",
        ge=0,
    )


class Air(Options):
    speed_kmh: float = option(180, "Air speed", "The mean speed of a helicopter.", gt=0, le=2000)
    takeoff_min: float = option(6, "Take-off", "The time from the call to take-off.", ge=0)
    load_min: float = option(8, "Loading", "The time to land and load a patient.", ge=0)
    handoff_min: float = option(6, "Hand-off", "The time to land and hand a patient over.", ge=0)
    refuel_min: float = option(5, "Refuelling", "The time to get ready for the next call.", gt=0)


class TraumaOptions(SolverOptions):
    demand: DemandLayer = option(..., "Demand", "Where trauma cases happen.", main=True)
    centres: Centres = option(
        ..., "Candidate centres", "The hospitals that could be trauma centres.", main=True
    )
    heliports: SiteLayer | None = option(
        None,
        "Candidate heliports",
        "Stand-alone sites that could base a helicopter. Their max_moves covers rooftop "
        "helicopters too.",
        main=True,
    )
    stations: Layer | None = option(
        None, "Ambulance stations", "Ambulances start from the nearest of these."
    )
    open_centres: int = option(10, "Centres", "The most centres to open.", main=True, ge=1)
    helicopters: int = option(
        15, "Helicopters", "The most helicopters to base, one at a site.", main=True, ge=0
    )
    threshold_min: float = option(
        60,
        "Time threshold",
        "A patient must be at a centre this soon after the call.",
        gt=0,
        le=1440,
    )
    evaluate: bool = option(
        False,
        "Score a given plan",
        "Choose no sites, and score the existing ones. If none is named, score all that are given.",
    )
    ground: Ambulances = option(Ambulances(), "Ground", "Travel by ambulance.")
    matrix: Matrix | None = option(
        None, "Travel matrix", "Driving times from the demand to the centres, made elsewhere."
    )
    air: Air = option(Air(), "Air", "Travel by helicopter.")
    method: Literal["branch-price", "milp"] = option(
        "branch-price",
        "Method",
        "Both prove their gap. 'milp' hands the whole model to the solver, and is slower.",
    )
    solver: Literal["highs", "scip"] = option("highs", "Solver", "The solver under the method.")

    @model_validator(mode="after")
    def _leaves_time_to_travel(self) -> Self:
        if self.threshold_min <= self.ground.load_min:
            raise ValueError("raise threshold_min above ground.load_min, or nobody can be reached")
        return self
