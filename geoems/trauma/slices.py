"""Close what Cauchy-Schwarz leaves, by slicing the range of a heliport's mean circuit time.

With `m = r / lambda`, the true strain is `sqrt(lambda * r) = lambda * sqrt(m)`. Within a slice
`a <= m <= b` the square root lies above its chord, so the strain is at least
`(r + sqrt(a * b) * lambda) / (sqrt(a) + sqrt(b))`. That is linear, and exact at both ends.
"""

from dataclasses import dataclass

import numpy as np

from geoems.arrays import Floats
from geoems.compute.model import Constraints, Linear
from geoems.trauma.formulation import Formulation
from geoems.trauma.problem import Problem


@dataclass(frozen=True)
class Slice:
    """A heliport's mean circuit lies between `low` and `high` days."""

    heliport: int
    low: float
    high: float

    def row(self, problem: Problem, formulation: Formulation) -> Constraints:
        routes = problem.routes
        own = routes.heliport == self.heliport
        chord = routes.circuit_days[own] + np.sqrt(self.low * self.high)
        chord /= np.sqrt(self.low) + np.sqrt(self.high)
        strain: Linear = (chord * formulation.choices.flow[own]).sum()
        return strain <= formulation.strain[np.array([self.heliport])]


def halves(
    problem: Problem,
    formulation: Formulation,
    values: Floats,
    so_far: tuple[Slice, ...],
    least: float,
) -> list[Slice]:
    """The slices on both sides of the mean circuit at the heliport whose delay is most understated.

    There are none if all delays together are understated by `least` patients a day or less.
    """
    routes, heliports = problem.routes, len(problem.heliports)
    patients = values[formulation.choices.flow.columns]
    flown = routes.per_heliport(patients, heliports)
    busy_share = routes.per_heliport(patients * routes.circuit_days, heliports)
    understated = flown * busy_share - (formulation.strain.widened(len(values)) @ values) ** 2
    if understated.clip(0).sum() <= least:
        return []
    heliport = int(understated.argmax())
    circuits = routes.circuit_days[routes.heliport == heliport]
    widest = Slice(heliport, circuits.min(), circuits.max())
    current = [widest, *(each for each in so_far if each.heliport == heliport)][-1]
    mean = busy_share[heliport] / flown[heliport]
    if not current.low < mean < current.high:
        return []
    return [Slice(heliport, current.low, mean), Slice(heliport, mean, current.high)]
