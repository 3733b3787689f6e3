"""The least share of each district's demand that a plan must cover."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from geoems.arrays import Bools, Floats, Ints
from geoems.compute.model import Linear, Model

SCALE = 1e4  # shares are stretched in a model, so that a solver's tolerance passes no shortfall
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Floors:
    """Each `district` that has a floor and some demand has a row of `part`, which adds up to 1."""

    district: Ints
    part: sparse.csr_array
    least: Floats

    @classmethod
    def of(cls, weight: Floats, share: sparse.csr_array, least: Floats) -> Self:
        """`share` says how each place falls into the districts."""
        total = weight @ share
        district = np.flatnonzero((least > 0) & (total > 0))
        part = share.T.tocsr()[district] * weight / total[district, None]
        return cls(district, sparse.csr_array(part), least[district])

    def __len__(self) -> int:
        return len(self.district)

    def __getitem__(self, chosen: Bools | Ints) -> Self:
        return type(self)(self.district[chosen], self.part[chosen], self.least[chosen])

    @property
    def places(self) -> Bools:
        """The places that count towards some floor."""
        return np.asarray(self.part.sum(axis=0) > 0)

    def shares(self, cover: Floats | Bools) -> Floats:
        return np.asarray(self.part @ cover.astype(float))

    def short(self, cover: Floats | Bools) -> Bools:
        return self.shares(cover) < self.least - _ROUNDING

    def add_to(self, model: Model, cover: Linear) -> None:
        """`cover` says how far each place is covered."""
        model.require(cover.combined(SCALE * self.part) >= SCALE * (self.least - _ROUNDING))
