"""The capacitated multi-facility Weber problem, as plain arrays in kilometres."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from geoems.arrays import Bools, Floats, Ints
from geoems.bases.layout import Layout, describe
from geoems.errors import InfeasibleError

ROUTINE, DOCTOR = 0, 1  # the two kinds of incident


@dataclass(frozen=True)
class Incidents:
    """Points with a weight above zero. The first `routine` of them need no doctor.

    `place` is each point's index in the input. A place with both kinds of incident is two points.
    """

    x: Floats
    y: Floats
    weight: Floats
    routine: int
    place: Ints

    @classmethod
    def at(cls, km: Floats, weights: Floats) -> Self:
        """`weights` has a row for each kind of incident, and a column for each place."""
        kind, place = np.nonzero(weights)
        weight = weights[kind, place].astype(float)
        return cls(km[place, 0], km[place, 1], weight, int((kind == ROUTINE).sum()), place)

    def __len__(self) -> int:
        return len(self.weight)

    @cached_property
    def kind(self) -> Ints:
        return (np.arange(len(self)) >= self.routine).astype(np.intp)

    @cached_property
    def total(self) -> float:
        return float(self.weight.sum())

    def point(self, at: int | Ints) -> Floats:
        return np.stack([self.x[at], self.y[at]], axis=-1)

    def coarse(self, most: int) -> "Incidents":
        """At most `most` points, each the centre of gravity of one kind in one small square."""
        if len(self) <= most:
            return self
        x, y = self.x - self.x.min(), self.y - self.y.min()
        side = (max(x.max(), y.max()) or 1.0) / most**0.5 / 8
        while True:
            keys = (self.kind << 48) + ((x / side).astype(int) << 24) + (y / side).astype(int)
            cells, cell = np.unique(keys, return_inverse=True)
            if len(cells) <= most:
                break
            side *= max((len(cells) / most) ** 0.5, 1.2)
        weight = np.bincount(cell, self.weight).astype(float)
        x, y = (np.bincount(cell, self.weight * axis) / weight for axis in (self.x, self.y))
        return Incidents(x, y, weight, int((cells < 1 << 48).sum()), np.arange(len(cells)))


@dataclass(frozen=True)
class Capacity:
    """The most incidents that each base may take: in `total` (s), and `by_kind` (s' for doctors).

    It is `relaxed` where the doctors' teams exceed their share and take no routine incident.
    """

    total: Floats
    by_kind: Floats
    relaxed: bool = False

    @classmethod
    def of(cls, layout: Layout, share: float, incidents: Incidents) -> Self:
        """Each team may take a `share` of the incidents. Whole incidents round a limit up."""
        if not any(layout):
            return cls(np.full(len(layout), np.inf), np.full((2, len(layout)), np.inf))
        doctors, paramedics = (np.array([base.count(t) for base in layout], float) for t in "DP")
        severe = float(incidents.weight[incidents.routine :].sum())
        if severe and not doctors.any():
            raise InfeasibleError(
                f'The layout "{describe(layout)}" has no doctor, but {severe:,.10g} of the '
                "incidents need one. Change a P to a D, or leave out demand.needs_doctor."
            )
        whole = bool((incidents.weight == np.floor(incidents.weight)).all())

        def rounded(limit: float) -> float:
            return math.ceil(limit * (1 - 1e-12)) if whole else limit

        each = rounded(share * incidents.total)
        total = (doctors + paramedics) * each
        found = cls(total, np.array([total, doctors * each]))
        if severe > doctors.sum() * each * (1 + 1e-12):
            by_kind = np.array([paramedics * each, doctors * rounded(severe / doctors.sum())])
            found = cls(by_kind.sum(axis=0), by_kind, relaxed=True)
        routine = incidents.total - severe
        if found.by_kind[ROUTINE].sum() < routine * (1 - 1e-12) or (
            found.total.sum() < incidents.total * (1 - 1e-12)
        ):
            teams = len("".join(layout))
            raise InfeasibleError(
                f'The layout "{describe(layout)}" has too little capacity: at team_share = '
                f"{share:g} a team takes {each:,.10g} of the {incidents.total:,.10g} incidents. "
                f"Raise team_share to {math.ceil(1000 / teams) / 1000:g}, or add a team."
            )
        return found

    @cached_property
    def unlimited(self) -> bool:
        return bool(np.isinf(self.by_kind).all())


@dataclass(frozen=True)
class Siting:
    """Where bases may stand: at `sites`, and unless `sites_only` anywhere within `edges`.

    `edges` holds the ends (x, y, x, y) of every edge of that region, and None means the plane.
    Every `required` site has a base, and so do at least `must_keep` of the `existing` ones.
    """

    sites: Floats
    required: Bools
    existing: Bools
    must_keep: int = 0
    sites_only: bool = False
    edges: Floats | None = None

    @classmethod
    def anywhere(cls) -> Self:
        return cls(np.zeros((0, 2)), np.zeros(0, bool), np.zeros(0, bool))

    @cached_property
    def is_free(self) -> bool:
        keeps = self.must_keep or self.required.any()
        return not (keeps or self.sites_only or self.edges is not None)

    def allows(self, site: Ints) -> bool:
        """Whether bases may stand at these sites, of which NO_SITE is in the open."""
        used = site[site != NO_SITE]
        return bool(
            len(set(used)) == len(used)
            and (len(used) == len(site) or not self.sites_only)
            and self.required[used].sum() == self.required.sum()
            and self.existing[used].sum() >= self.must_keep
        )


NO_SITE = -1


@dataclass(frozen=True)
class Problem:
    incidents: Incidents
    layout: Layout
    capacity: Capacity
    siting: Siting

    @classmethod
    def of(
        cls, incidents: Incidents, layout: Layout, share: float, siting: Siting | None = None
    ) -> Self:
        capacity = Capacity.of(layout, share, incidents)
        return cls(incidents, layout, capacity, siting or Siting.anywhere())


@dataclass(frozen=True)
class Bases:
    """The position of each base of the layout, and the site that it stands at or NO_SITE."""

    km: Floats
    site: Ints

    @classmethod
    def in_the_open(cls, km: Floats) -> Self:
        return cls(km, np.full(len(km), NO_SITE))


@dataclass(frozen=True)
class Allocation:
    """Base b takes `amount[first[b]:first[b + 1]]` of the same slice of `point`.

    `price` is the dual solution in km: a row for each kind of incident, then one for the totals.
    Every incident goes to a base with the least distance plus price for its kind.
    """

    total_km: float
    first: Ints
    point: Ints
    amount: Floats
    price: Floats

    @property
    def base(self) -> Ints:
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))


@dataclass(frozen=True)
class Plan:
    bases: Bases
    allocation: Allocation

    @property
    def total_km(self) -> float:
        return self.allocation.total_km
