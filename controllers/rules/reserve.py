"""The one idea of the rule: a store keeps what dearer hours will need before cheaper ones can refill it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cosim.units import Array

TIE = 1e-9  # relative: prices this close are equal


class Tiers(NamedTuple):
    """Amounts on offer and their unit prices, by tier (row) and step (column). A shortage's price is inf."""

    amounts: Array
    prices: Array

    @classmethod
    def joined(cls, *parts: "Tiers") -> "Tiers":
        return cls(np.vstack([p.amounts for p in parts]), np.vstack([p.prices for p in parts]))

    def converted(self, gain: Array | float, hours: Array, fee: float = 0.0) -> "Tiers":
        """From kW to a store's units, of which a kWh is `gain`, with a `fee` on each kWh."""
        return Tiers(self.amounts * gain * hours, (self.prices + fee) / gain)

    def fading(self, kept: Array) -> "Tiers":
        """In terms of what is stored now, of which only the share `kept` lasts to each step."""
        return Tiers(self.amounts / kept, self.prices * kept)


@dataclass(frozen=True)
class Store:
    """Levels count from the bottom of the store's band."""

    level: float
    capacity: float
    end_level: float
    surplus_value: float  # of a unit beyond the end level
    supplies: Tiers
    uses: Tiers
    spare: np.ndarray  # which supplies are power that the site would export or curtail

    def reserve(self, price: float, refills: np.ndarray, end_level: float) -> float:
        """What must be left after this step for uses dearer than `price`, given the supplies `refills`."""
        needs = (self.uses.amounts * (self.uses.prices > price + TIE * abs(price))).sum(axis=0)
        drawn = needs - (self.supplies.amounts * refills).sum(axis=0)
        drawn[0] = 0.0
        drawn = np.append(drawn, end_level).cumsum()
        # No reserve helps beyond the point at which the store would be full anyway.
        return float(np.minimum(drawn, np.minimum.accumulate(drawn) + self.capacity).max())

    def cheaper(self, price: float) -> np.ndarray:
        return self.supplies.prices < price - TIE * abs(price)

    def end_for(self, price: float, spare: bool) -> float:
        """Beyond the end level it takes only spare power that is worth keeping, or power that pays."""
        return self.capacity if price < self.surplus_value * spare else self.end_level

    def free(self, value: float) -> float:
        """How much may go now to a use of this value."""
        if value == np.inf:
            return self.level
        if value < 0:
            return 0.0
        return self.level - self.reserve(value, self.cheaper(value), self.end_for(value, spare=True))

    def wanted(self, tier: int) -> float:
        """How much to take now from a supply, were it unlimited."""
        amounts, prices = self.supplies.amounts[tier], self.supplies.prices[tier]
        price, spare = prices.item(0), bool(self.spare[tier, 0])
        end_level, cheaper = self.end_for(price, spare), self.cheaper(price)
        if spare:  # a later surplus may not come
            return self.reserve(price, cheaper, end_level) - self.level
        # A purchase is spread evenly over the hours for which its price holds.
        no_dearer = self.supplies.prices <= price + TIE * abs(price)
        holds = np.logical_and.accumulate(no_dearer[tier] & ~cheaper[tier])
        in_all = self.reserve(price, cheaper | (no_dearer & ~holds), end_level) - self.level
        if in_all <= 0:
            return 0.0
        at_once = self.reserve(price, no_dearer, end_level) - self.level
        return max(at_once, in_all * amounts[0] / amounts[holds].sum())

    def change(self) -> float:
        """What to put in (positive) or take out during this step."""
        taken = given = 0.0
        for tier in np.flatnonzero(self.uses.amounts[:, 0] > 0).tolist():
            free = self.free(self.uses.prices.item(tier, 0))
            given += min(max(free - given, 0.0), self.uses.amounts.item(tier, 0))
        if given:
            return -given
        for tier in np.flatnonzero(self.supplies.amounts[:, 0] > 0).tolist():
            taken += min(max(self.wanted(tier) - taken, 0.0), self.supplies.amounts.item(tier, 0))
        return taken
