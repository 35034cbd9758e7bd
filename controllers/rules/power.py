"""What a kW more or less costs the site in each coming step."""

from typing import NamedTuple

import numpy as np

from controllers.rules.reserve import Tiers
from controllers.situation import Situation
from cosim.costs import Costs
from cosim.units import Array

CURTAILED, EXPORTED, BOUGHT = range(3)  # the tiers of `Power.more`


class Power(NamedTuple):
    net_kw: Array  # demand less generation
    limit_kw: Array  # of import: the connection's, or the peak that is being held
    export_kw: Array
    prices: Array  # by tier

    @classmethod
    def of(cls, ahead: Situation, costs: Costs) -> "Power":
        buy = costs.import_price(ahead.horizon)
        sell = ahead.horizon.price_sell * (ahead.max_export_kw > 0)
        # Where import is paid for and export is not, generation is curtailed and every kW is bought.
        paid = (buy < 0) & (sell <= 0) & (ahead.max_import_kw > 0)
        prices = np.array([buy * paid, np.where(paid, buy, sell), buy])
        return cls(ahead.idle_draw_kw, ahead.max_import_kw, ahead.max_export_kw, prices)

    def plus(self, draw_kw: Array) -> "Power":
        return self._replace(net_kw=self.net_kw + draw_kw)

    def plus_now(self, draw_kw: float) -> "Power":
        return self._replace(net_kw=np.append(self.net_kw[0] + draw_kw, self.net_kw[1:]))

    def more(self, most_kw: Array | float) -> Tiers:
        """Up to `most_kw` more: from what would be curtailed, then exported, then from the grid."""
        amounts = np.minimum(
            np.maximum(np.array([-self.export_kw, 0 * self.net_kw, self.limit_kw]) - self.net_kw, 0), most_kw
        )
        amounts[1:] -= amounts[:-1].copy()
        return Tiers(amounts, self.prices)

    def less(self, most_kw: Array | float) -> Tiers:
        """Up to `most_kw` less: of what lies beyond the limit, then of what is bought."""
        amounts = np.minimum(np.maximum([self.net_kw - self.limit_kw, self.net_kw], 0), most_kw)
        amounts[1] -= amounts[0]
        return Tiers(amounts, np.array([np.full(len(self.net_kw), np.inf), self.prices[BOUGHT]]))

    def cost_per_h(self, draw_kw: Array) -> Array:
        amounts, prices = self.more(draw_kw)
        return (amounts * prices).sum(axis=0)

    @property
    def spare(self) -> np.ndarray:
        """Which of the tiers of `more` are the site's own power."""
        return np.broadcast_to((np.arange(3) != BOUGHT)[:, None], self.prices.shape)
