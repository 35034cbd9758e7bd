"""The prices in (33)-(38) and in the adjusted cost. Controllers and KPIs share this one record."""

from collections.abc import Callable
from typing import Any, Self

from pydantic import Field, model_validator

from cosim.currency import currencies_differ, currency_code
from cosim.settings import Settings

FOLLOW_SITE = (
    "unserved_electric_per_kwh",
    "unserved_heat_per_kwh",
    "unserved_h2_per_kg",
    "battery_gain_per_kwh",
    "battery_loss_per_kwh",
    "h2_gain_per_kg",
    "h2_loss_per_kg",
    "heat_gain_per_kwh",
    "heat_loss_per_kwh",
)
_SIZED = " The default is for the paper's stack, and follows the stack's size."


def _price(fixed: float, description: str) -> Any:
    return Field(default=fixed, ge=0, description=f"{description} It follows the site unless it is given.")


class Costs(Settings):
    """The prices of wear, starts, unserved demand and stored energy: the keys of `[costs]`.

    Money is in `currency`. The defaults are in CNY. Those of wear, water and starts are the paper's, and the
    others are assumed.

    A run sets the prices of stored energy and unserved demand that are not given, unless `fixed_prices`. Its
    controller and `run.scenario["costs"]` get the values that count.
    """

    currency: str = Field(default="CNY", max_length=16, description="Label for money.")
    per_cny: float | None = Field(
        default=None, gt=0, description="Units of `currency` in one CNY. Converts the defaults in this table."
    )
    electrolyzer_capital: float = Field(
        default=280_000, ge=0, description="Electrolyzer investment." + _SIZED
    )
    electrolyzer_life_h: float = Field(
        default=200_000, gt=0, description="Running hours over which that investment is used up."
    )
    water_per_nm3: float = Field(default=0.01, ge=0, description="Cost of the water for one Nm³ of hydrogen.")
    electrolyzer_start_stop: float = Field(
        default=25, ge=0, description="Cost of one start and one stop." + _SIZED
    )
    fuel_cell_capital: float = Field(default=385_000, ge=0, description="Fuel cell investment." + _SIZED)
    fuel_cell_life_h: float = Field(
        default=30_000, gt=0, description="Running hours over which that investment is used up."
    )
    fuel_cell_start_stop: float = Field(
        default=10, ge=0, description="Cost of one start and one stop." + _SIZED
    )
    battery_capital_per_kwh: float = Field(
        default=1500, ge=0, description="Battery investment per kWh of capacity, which prices its wear."
    )
    battery_life_cycles: float = Field(
        default=3000, gt=0, description="Full cycles over which that investment is used up."
    )
    demand_per_kw: float = Field(
        default=0,
        ge=0,
        description="Charge on each calendar month's highest 15-minute import; in full for a part month.",
    )
    h2_sale_per_kg: float = Field(default=0, ge=0, description="Price of hydrogen sold. At 0 none is sold.")
    co2_per_kg: float = Field(
        default=0, ge=0, description="Price of the CO2 of imports, by `profiles.co2_kg_kwh`."
    )
    fixed_prices: bool = Field(
        default=False,
        description="Take the nine defaults below as they stand. Otherwise each that is not given follows "
        "the run's own tariff and devices; see [Comparing controllers](comparing.md).",
    )
    unserved_electric_per_kwh: float = _price(10, "Price of load that is shed.")
    unserved_heat_per_kwh: float = _price(3, "Price of heat not supplied.")
    unserved_h2_per_kg: float = _price(150, "Price of hydrogen not dispensed.")
    battery_gain_per_kwh: float = _price(0.55, "Credit for energy gained by the battery over the run.")
    battery_loss_per_kwh: float = _price(0.86, "Charge for energy drained from the battery over the run.")
    h2_gain_per_kg: float = _price(15, "Credit for hydrogen gained by the tank over the run.")
    h2_loss_per_kg: float = _price(35, "Charge for hydrogen drained from the tank over the run.")
    heat_gain_per_kwh: float = _price(0.1, "Credit for heat gained by the heat store over the run.")
    heat_loss_per_kwh: float = _price(1.26, "Charge for heat drained from the heat store over the run.")
    from_site: tuple[str, ...] = Field(
        default=(), description="A record of which of those nine follow the site. There is no need to set it."
    )

    @model_validator(mode="wrap")
    @classmethod
    def _fill_defaults(cls, values: Any, handler: Callable[[Any], Self]) -> Self:
        if not isinstance(values, dict):
            return handler(values)
        filled: dict[str, Any] = {"from_site": [name for name in FOLLOW_SITE if name not in values]}
        if isinstance(rate := values.get("per_cny"), int | float) and rate > 0:
            filled |= {name: cls.model_fields[name].default * rate for name in cls._money()}
        costs = handler(filled | values)
        if costs.fixed_prices:
            costs = handler(filled | values | {"from_site": ()})
        costs.model_fields_set.intersection_update(values)
        return costs

    @property
    def open_prices(self) -> list[str]:
        """The names of the prices that are left to the site and that no run has set yet."""
        if self.fixed_prices:
            return []
        fields, rate = type(self).model_fields, self.per_cny or 1
        return [
            k for k in FOLLOW_SITE if k in self.from_site and getattr(self, k) == fields[k].default * rate
        ]

    @classmethod
    def _money(cls) -> list[str]:
        return [k for k, field in cls.model_fields.items() if field.annotation is float and "_life_" not in k]

    def caveats(self, prices_in: str) -> list[str]:
        """Warnings that amounts in two currencies are about to be added. `prices_in` is "" if unknown."""
        own, found = currency_code(self.currency), []
        if currencies_differ(prices_in, own):
            remedy = (
                "Give the prices in that currency, in `profiles.tariff` or as series"
                if prices_in == "CNY"
                else "Set `costs.currency` and `costs.per_cny`, or give prices an exchange rate as `scale`"
            )
            found.append(
                f"MIXED CURRENCIES: prices are in {prices_in} and `costs` in {self.currency}. {remedy}."
            )
        settled = {*self.model_fields_set, *self.from_site}
        left = [name for name in self._money() if getattr(self, name) and name not in settled]
        if left and self.per_cny is None and currencies_differ(own, "CNY"):
            found.append(
                f"MIXED CURRENCIES: `costs.currency` is {self.currency}, but {len(left)} defaults such as "
                f"`costs.{left[0]}` are still CNY amounts. Set them, or set `costs.per_cny` to convert them."
            )
        return found

    def import_price(self, series: Any) -> Any:
        """What an imported kWh costs with its CO2, in a `Horizon` or in `Conditions`."""
        return series.price_buy + self.co2_per_kg * series.more.get("co2_kg_kwh", 0.0)

    @property
    def electrolyzer_per_h(self) -> float:
        """The electrolyzer's wear for each running hour: its investment over its life."""
        return self.electrolyzer_capital / self.electrolyzer_life_h

    @property
    def fuel_cell_per_h(self) -> float:
        """The fuel cell's wear for each running hour: its investment over its life."""
        return self.fuel_cell_capital / self.fuel_cell_life_h

    @property
    def battery_per_kwh(self) -> float:
        """Wear for each kWh that passes the terminals, in either direction (36)."""
        return self.battery_capital_per_kwh / (2 * self.battery_life_cycles)
