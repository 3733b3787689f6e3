"""Who serves whom under one plan: its checked allocation, as the mean over the samples."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from geoems.arrays import Floats, Ints
from geoems.bases.allocate import allocate
from geoems.bases.check import check_allocation
from geoems.bases.layout import Layout
from geoems.bases.problem import DOCTOR, Bases, Capacity, Incidents


@dataclass(frozen=True)
class Service:
    """An `amount` of the incidents of one `kind` at one `place` goes to a `base` that is `km` away.

    `totals` holds each sample's total km, and `capacities` its limits. `price` is by kind and
    base, and infinite where the base takes none of that kind.
    """

    layout: Layout
    bases: Bases
    totals: Floats
    capacities: list[Capacity]
    price: Floats
    place: Ints
    kind: Ints
    base: Ints
    amount: Floats
    km: Floats

    @classmethod
    def of(cls, samples: Sequence[Incidents], layout: Layout, share: float, bases: Bases) -> Self:
        capacities = [Capacity.of(layout, share, sample) for sample in samples]
        totals, prices, entries = [], [], []
        for sample, capacity in zip(samples, capacities, strict=True):
            found = allocate(sample, capacity, bases.km)
            check_allocation(sample, layout, share, bases.km, found)
            point, base = found.point, found.base
            km = np.hypot(*(sample.point(point) - bases.km[base]).T)
            key = (sample.place[point] * 2 + sample.kind[point]) * len(layout) + base
            entries.append((key, found.amount / len(samples), km))
            totals.append(found.total_km)
            prices.append(np.where(capacity.by_kind > 0, found.price[:2], np.inf))
        key, amount, km = (np.concatenate(column) for column in zip(*entries, strict=True))
        keys, first, entry = np.unique(key, return_index=True, return_inverse=True)
        place, kind, base = np.unravel_index(keys, (keys[-1] + 1, 2, len(layout)))
        amount, price = np.bincount(entry, amount).astype(float), np.median(prices, axis=0)
        return cls(
            layout, bases, np.array(totals), capacities, price, place, kind, base, amount, km[first]
        )

    @property
    def total_km(self) -> float:
        return float(self.totals.mean())

    @property
    def load(self) -> Floats:
        return self.by_base(self.amount)

    @property
    def doctor_load(self) -> Floats:
        return self.by_base(self.amount * (self.kind == DOCTOR))

    @property
    def relaxed(self) -> list[Capacity]:
        return [capacity for capacity in self.capacities if capacity.relaxed]

    def by_base(self, values: Floats) -> Floats:
        return np.bincount(self.base, values, len(self.layout)).astype(float)

    def by_place(self, values: Floats, places: int) -> Floats:
        return np.bincount(self.place, values, places).astype(float)
