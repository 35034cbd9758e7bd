"""The prices in (33)-(38) and in the adjusted cost. Controllers and KPIs share this one record."""

from typing import Any

from pydantic import Field, model_validator

from cosim.currency import currencies_differ, currency_code
from cosim.settings import Settings


class Costs(Settings):
    """Money is in `currency`. The defaults are Table III's, in CNY; the others are assumed."""

    currency: str = Field(default="CNY", max_length=16, description="Label for money.")
    per_cny: float | None = Field(
        default=None, gt=0, description="Units of `currency` in one CNY. Converts the defaults in this table."
    )
    electrolyzer_capital: float = Field(default=280_000, ge=0, description="Electrolyzer investment.")
    electrolyzer_life_h: float = Field(default=200_000, gt=0, description="Electrolyzer running life.")
    water_per_nm3: float = Field(default=0.01, ge=0, description="Water for one Nm³ of hydrogen.")
    electrolyzer_start_stop: float = Field(default=25, ge=0, description="One start and one stop, α.")
    fuel_cell_capital: float = Field(default=385_000, ge=0, description="Fuel cell investment.")
    fuel_cell_life_h: float = Field(default=30_000, gt=0, description="Fuel cell running life.")
    fuel_cell_start_stop: float = Field(default=10, ge=0, description="One start and one stop, β.")
    battery_capital_per_kwh: float = Field(default=1500, ge=0, description="Battery investment.")
    battery_life_cycles: float = Field(default=3000, gt=0, description="Battery cycle life.")
    demand_per_kw: float = Field(
        default=0,
        ge=0,
        description="Charge on each calendar month's highest 15-minute import; in full for a part month.",
    )
    h2_sale_per_kg: float = Field(default=0, ge=0, description="Price of hydrogen sold. At 0 none is sold.")
    co2_per_kg: float = Field(
        default=0, ge=0, description="Price of the CO2 of imports, by `profiles.co2_kg_kwh`."
    )
    unserved_electric_per_kwh: float = Field(default=10, ge=0, description="Price of load that is shed.")
    unserved_heat_per_kwh: float = Field(default=3, ge=0, description="Price of heat not supplied.")
    unserved_h2_per_kg: float = Field(default=150, ge=0, description="Price of hydrogen not dispensed.")
    # A gain is worth what it costs to make at the valley price, and a loss what it earns at the peak,
    # so that under the default tariff neither hoarding nor draining a store improves a ranking.
    battery_gain_per_kwh: float = Field(
        default=0.55, ge=0, description="Credit for energy gained by the battery over the run."
    )
    battery_loss_per_kwh: float = Field(
        default=0.86, ge=0, description="Charge for energy drained from the battery over the run."
    )
    h2_gain_per_kg: float = Field(
        default=15, ge=0, description="Credit for hydrogen gained by the tank over the run."
    )
    h2_loss_per_kg: float = Field(
        default=35, ge=0, description="Charge for hydrogen drained from the tank over the run."
    )
    heat_gain_per_kwh: float = Field(
        default=0.1, ge=0, description="Credit for heat gained by the heat store over the run."
    )
    heat_loss_per_kwh: float = Field(
        default=1.26, ge=0, description="Charge for heat drained from the heat store over the run."
    )

    @model_validator(mode="before")
    @classmethod
    def _convert_defaults(cls, values: Any) -> Any:
        if isinstance(values, dict) and isinstance(rate := values.get("per_cny"), int | float) and rate > 0:
            return {name: cls.model_fields[name].default * rate for name in cls._money()} | values
        return values

    @classmethod
    def _money(cls) -> list[str]:
        return [
            name for name in cls.model_fields if "_life_" not in name and name not in ("currency", "per_cny")
        ]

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
        left = [name for name in self._money() if getattr(self, name) and name not in self.model_fields_set]
        if left and currencies_differ(own, "CNY"):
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
        return self.electrolyzer_capital / self.electrolyzer_life_h

    @property
    def fuel_cell_per_h(self) -> float:
        return self.fuel_cell_capital / self.fuel_cell_life_h

    @property
    def battery_per_kwh(self) -> float:
        """Wear for each kWh that passes the terminals, in either direction (36)."""
        return self.battery_capital_per_kwh / (2 * self.battery_life_cycles)
