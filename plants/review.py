"""Warnings of a site that makes no sense, found before anything is solved."""

from collections.abc import Iterator

import numpy as np

from cosim.clock import local_text
from cosim.model import StackModel, SystemModel
from cosim.profiles import Profiles
from cosim.units import HOUR_S, KG_PER_NM3, Array
from plants.curves.sampling import energy_surplus
from plants.devices.compressor import delivery_kwh_nm3
from plants.devices.tank import tank_content_nm3
from plants.idle import idle_settings
from plants.parameters.stack import StackSettings
from plants.settings import PlantSettings
from plants.steady import steady_curve

_STACKS = ("electrolyzer", "fuel_cell")
_SAMPLES = 101
# A stack may lose this share of its rating to a limit without a warning.
_MARGIN = 0.03
# Error of a hydrogen line. The paper's is 10 % off under the `physical` preset.
_ANOTHER_STACK = 0.15
_BALANCE_OF_PLANT = ("standby_kw", "heat_loss_kw", "aux_coefficients")
_FAR = 2.0
_BATTERY_DAYS = 10
# Hours in which a battery's power would empty it.
_FASTEST_H, _SLOWEST_H = 0.25, 20.0


def rounded(value: float) -> str:
    """Three digits, or four from 1,000 up, with no exponent for a large site."""
    digits = 3 if abs(value) < 1000 else 4
    return f"{float(f'{value:.{digits}g}'):,.10g}"


def site_warnings(plant: PlantSettings, model: SystemModel, profiles: Profiles) -> list[str]:
    """Sentences on what cannot work as its user is likely to expect; none for a sound site.

    `model` is what the controller is given. `profiles` may hold recorded forecasts.
    """
    site = _Site(plant, model, profiles)
    found = [sentence for name in _STACKS if getattr(plant, name).enabled for sentence in site.stack(name)]
    if plant.electrolyzer.enabled:
        found += site.electrolyzer()
    return [*found, *site.demand(), *site.battery(), *site.hydrogen(), *idle_settings(plant, model)]


class _Site:
    def __init__(self, plant: PlantSettings, model: SystemModel, profiles: Profiles) -> None:
        self.plant, self.model, self.profiles = plant, model, profiles
        self.series, self.step_h = profiles.columns, profiles.step_s / HOUR_S
        sources = [self.series[device.source] for device in model.devices if device.source]
        self.generation_kw = sum(sources, self.series["pv_kw"])
        self.standby_kw = model.standby_kw(self.series["ambient_c"])
        self.supply_kw = self.generation_kw + model.max_import_kw + model.battery.max_discharge_kw
        tank = plant.tank
        self.lowest_kg, self.initial_kg, self.highest_kg = (
            KG_PER_NM3 * tank_content_nm3(tank, soh) for soh in (tank.min_soh, tank.initial_soh, tank.max_soh)
        )
        self.power_kw, self.nm3_h, self.heat_kw = {}, {}, {}
        for name in _STACKS:
            s = getattr(plant, name)
            self.power_kw[name] = power_kw = np.linspace(s.min_kw, s.max_kw, _SAMPLES) * s.enabled
            self.nm3_h[name], self.heat_kw[name] = steady_curve(s, power_kw) if s.enabled else (power_kw,) * 2

    def stack(self, name: str) -> Iterator[str]:
        s: StackSettings = getattr(self.plant, name)
        words, power_kw = name.replace("_", " "), self.power_kw[name]
        if surplus := energy_surplus(s):
            yield surplus[1]
        if s.rated_kw and abs(s.max_kw / s.rated_kw - 1) > 0.005:
            yield (
                f"The {words} runs up to its max_kw of {rounded(s.max_kw)}, "
                f"not its rated_kw of {rounded(s.rated_kw)}."
            )
        paper = dict(s.papers())
        kept = [key for key in _BALANCE_OF_PLANT if key in paper and getattr(s, key) == paper[key]]
        if kept and s.size_ratio == 1 and not 2 / 3 < s.max_kw / s.size_kw < 3 / 2:
            yield (
                f"The {rounded(s.max_kw)} kW {words} keeps the {' and '.join(kept)} of the paper's "
                f"{rounded(s.size_kw)} kW stack, and its costs unless they are set. "
                f"Give its size as plant.{name}.rated_kw, which they follow."
            )
        stack: StackModel = getattr(self.model, name)
        line_nm3_h, line_kw = _lines(stack, power_kw)
        yield from self._lines(name, s, line_nm3_h)

        # At the warmest time, when the least is lost.
        loss_kw = stack.heat_loss_kw(float(self.series["ambient_c"].max()))
        recovered_kw = stack.recovery_efficiency * (line_kw - loss_kw)
        enough, within = recovered_kw >= stack.min_recovered_kw, recovered_kw <= stack.max_recovered_kw
        allowed_kw = power_kw[enough & within]
        too_little = (
            f"its heat line leaves less than plant.heat_recovery.{name}_min_kw "
            f"({rounded(stack.min_recovered_kw)}) after a heat loss of {rounded(loss_kw)} kW. Check the "
            "loss, or use the `piecewise` controller"
        )
        too_much = (
            f"it would recover more than plant.heat_recovery.max_kw ({rounded(stack.max_recovered_kw)})"
        )
        margin_kw = _MARGIN * s.max_kw
        if not len(allowed_kw):
            yield f"The {words} can never be scheduled: {too_much if enough.any() else too_little}."
        elif allowed_kw[0] > s.min_kw + margin_kw:
            yield f"The {words} cannot be scheduled below {rounded(allowed_kw[0])} kW: there, {too_little}."
        elif allowed_kw[-1] < s.max_kw - margin_kw:
            cause = too_little if within.all() else too_much
            yield f"The {words} cannot be scheduled above {rounded(allowed_kw[-1])} kW: there, {cause}."

        hourly_kg, room_kg = KG_PER_NM3 * self.nm3_h[name][0], self.highest_kg - self.lowest_kg
        if hourly_kg > room_kg and not (
            name == "electrolyzer" and (self.model.h2_sales or self.model.second_port)
        ):
            yield (
                f"An hourly plan can never schedule the {words}: at its minimum load it moves "
                f"{rounded(hourly_kg)} kg an hour, and the tank has room for {rounded(room_kg)} kg."
            )
        if name == "fuel_cell":
            heating_kw = np.minimum(
                self.model.boiler_max_kw, self.series["heat_kw"] / self.model.boiler_efficiency
            )
            heating_kw += sum(device.electricity * device.max_kw for device in self.model.heaters)
            most_kw = (self.series["load_kw"] + heating_kw + self.standby_kw).max()
            if s.min_kw > most_kw:
                yield (
                    f"The fuel cell's minimum load of {rounded(s.min_kw)} kW is above the site's highest "
                    f"demand of {rounded(most_kw)} kW, so under the paper's rules it can never be scheduled. "
                    "Set plant.fuel_cell.rated_kw or min_load_pct, or enabled = false."
                )

    def _lines(self, name: str, s: StackSettings, line_nm3_h: Array) -> Iterator[str]:
        paper, power_kw = s.papers(), self.power_kw[name]
        error = line_nm3_h / self.nm3_h[name] - 1
        worst = int(np.abs(error).argmax())
        in_use = np.allclose(line_nm3_h, s.hydrogen_line(power_kw))
        low_kw, high_kw = s.area_ratio * paper.min_kw, s.area_ratio * paper.max_kw
        beyond = s.min_kw < 0.99 * low_kw or s.max_kw > 1.01 * high_kw
        resized = abs(s.area_ratio - 1) > 0.05 or s.curve_points
        words = name.replace("_", " ")
        off = f"{100 * error[worst]:+.1f} % off at {rounded(power_kw[worst])} kW"
        if in_use and resized and (s.hydrogen_line == paper.hydrogen_line or s.heat_line == paper.heat_line):
            yield (
                f"The {words} is set to keep lines of the paper's {rounded(paper.max_kw)} kW stack, which it "
                f"is not; its hydrogen line is {off}. Leave them out, or set controller.coefficients = "
                "fitted."
            )
        elif in_use and beyond and s.hydrogen_slope_nm3_kwh == paper.hydrogen_slope_nm3_kwh:
            yield (
                f"The {words}'s lines were published for {rounded(low_kw)} to {rounded(high_kw)} kW of these "
                f"cells, and its hydrogen line is {off}. controller.coefficients = fitted fits the load "
                "range in use."
            )
        elif abs(error[worst]) > _ANOTHER_STACK:
            yield (
                f"The controller's hydrogen line for the {words} is {off}. "
                "The `piecewise` controller follows the curve more closely."
            )

    def electrolyzer(self) -> Iterator[str]:
        plant, s = self.plant, self.plant.electrolyzer
        power_kw, kept_nm3_h = self.power_kw["electrolyzer"], self._kept_nm3_h()
        if s.curve_points and not {"purification_loss", "aux_ratio"} & s.model_fields_set:
            yield (
                f"The electrolyzer loses {rounded(100 * s.purification_loss)} % of its curve's hydrogen and "
                f"draws {rounded(100 * s.aux_ratio)} % more power, as the paper's does. If the curve is of "
                "the whole system, set plant.electrolyzer.purification_loss and aux_ratio to 0."
            )
        compressor_kw = kept_nm3_h * delivery_kwh_nm3(plant.compressor, plant.tank.rated_mpa)
        if (
            power_kw[over := compressor_kw > plant.compressor.max_kw].min(initial=np.inf)
            < (1 - _MARGIN) * s.max_kw
        ):
            yield (
                f"The compressor holds the {rounded(s.max_kw)} kW electrolyzer below "
                f"{rounded(power_kw[over][0])} kW. Full load needs a plant.compressor.max_kw of "
                f"{rounded(compressor_kw.max())}, not {rounded(plant.compressor.max_kw)}."
            )
        least_kw, spare_kw = s.min_kw * (1 + s.aux_ratio), (self.supply_kw - self.series["load_kw"]).max()
        if least_kw > spare_kw:
            yield (
                f"The electrolyzer can never be scheduled: it draws at least {rounded(least_kw)} kW, and "
                f"grid, generation and battery have at most {rounded(max(spare_kw, 0))} kW to spare."
            )
        standby_kw, load_kw = self.standby_kw.mean(), self.series["load_kw"].mean()
        # A site that exists to make hydrogen has little other load.
        business_kw = max(
            self.generation_kw.mean(), self.series["h2_kg_h"].mean() / KG_PER_NM3 * s.max_kw / kept_nm3_h[-1]
        )
        if standby_kw > s.max_kw / _FAR:
            yield (
                f"The {rounded(s.max_kw)} kW electrolyzer draws {rounded(standby_kw)} kW in standby. "
                "Check plant.electrolyzer.standby_kw and heat_loss_kw."
            )
        elif standby_kw > _FAR * max(load_kw, business_kw / 8) and not self.model.h2_sales:
            yield (
                f"The {rounded(s.max_kw)} kW electrolyzer draws {rounded(standby_kw)} kW in standby, far "
                f"above the mean load of {rounded(load_kw)} kW. Set plant.electrolyzer.rated_kw or "
                "standby_kw, or enabled = false."
            )

    def _kept_nm3_h(self) -> Array:
        return self.nm3_h["electrolyzer"] * (1 - self.plant.electrolyzer.purification_loss)

    def demand(self) -> Iterator[str]:
        model, battery = self.model, self.model.battery
        heat_kw = np.full(len(self.profiles), model.boiler_max_kw * model.boiler_efficiency)
        heat_kw += self.plant.heat_recovery.efficiency * max(each.max() for each in self.heat_kw.values())
        for device in model.controlled:
            heat_kw += device.max_kw * np.abs(device.heat_per_kw(self.series["ambient_c"]))
        beyond = [
            *self._beyond(
                "load_kw", self.supply_kw + model.fuel_cell.max_kw, "grid, generation, battery and fuel cell"
            ),
            *self._beyond("heat_kw", heat_kw, "every source of heat"),
        ]
        yield from beyond
        load_kwh = self.series["load_kw"].sum() * self.step_h
        most_kwh = (self.generation_kw + model.max_import_kw).sum() * self.step_h + battery.capacity_kwh
        if model.fuel_cell.segments:
            most_kwh += (
                self.initial_kg / KG_PER_NM3 * (self.power_kw["fuel_cell"] / self.nm3_h["fuel_cell"]).max()
            )
        if load_kwh > most_kwh and not beyond:
            yield (
                f"The load needs {load_kwh:,.0f} kWh, and grid, generation and stores have at most "
                f"{most_kwh:,.0f} kWh, so some is shed."
            )

    def battery(self) -> Iterator[str]:
        battery, given = self.model.battery, self.plant.battery.model_fields_set
        left = [key for key in ("max_charge_kw", "max_discharge_kw") if key not in given]
        if (
            left
            and (power_kw := getattr(battery, left[0]))
            and not _FASTEST_H <= battery.capacity_kwh / power_kw <= _SLOWEST_H
        ):
            yield (
                f"The {rounded(battery.capacity_kwh)} kWh battery keeps the paper's power of "
                f"{rounded(power_kw)} kW. Set plant.battery.{' and '.join(left)}."
            )
        daily_kwh = 24 * max(
            (self.series["load_kw"] + self.series["heat_kw"]).mean(), self.generation_kw.mean()
        )
        if "capacity_kwh" not in given and battery.capacity_kwh > _BATTERY_DAYS * daily_kwh > 0:
            yield (
                f"The battery is the paper's, of {rounded(battery.capacity_kwh)} kWh, on a site that turns "
                f"over {rounded(daily_kwh)} kWh a day. Set plant.battery.capacity_kwh."
            )

    def _beyond(self, name: str, supply_kw: Array, sources: str) -> Iterator[str]:
        """Of the series itself, or else of a recorded forecast of it."""
        for column in (name, f"{name}_day_ahead", f"{name}_intraday"):
            if column in self.series and (short_kw := self.series[column] - supply_kw).max() > 0:
                row = int(short_kw.argmax())
                when = local_text(self.profiles.start_s + row * self.profiles.step_s, self.profiles.timezone)
                yield (
                    f"{column} is beyond all supply for {rounded((short_kw > 0).sum() * self.step_h)} h. At "
                    f"{when} it is {rounded(self.series[column][row])} kW, against {rounded(supply_kw[row])} "
                    f"kW from {sources}. Check its unit and the plant's sizes."
                )
                return

    def hydrogen(self) -> Iterator[str]:
        demand_kg_h = self.series["h2_kg_h"]
        blocked = (demand_kg_h > 0) & (self.plant.electrolyzer.enabled and not self.model.second_port)
        need_kg, stored_kg = demand_kg_h.sum() * self.step_h, max(self.initial_kg - self.lowest_kg, 0.0)
        made_kg = KG_PER_NM3 * self._kept_nm3_h().max() * self.step_h
        short = need_kg > stored_kg + made_kg * (~blocked).sum()
        if blocked.mean() > 0.5 or (short and need_kg <= stored_kg + made_kg * len(blocked)):
            yield (
                f"Hydrogen is drawn {100 * blocked.mean():.0f} % of the time, and the tank's single port "
                "stops the electrolyzer meanwhile. For steady offtake set plant.tank.second_port = true."
            )
        if need_kg > (most_kg := stored_kg + made_kg * len(blocked)):
            yield (
                f"h2_kg_h is beyond all supply: it adds up to {rounded(need_kg)} kg, and the tank and the "
                f"electrolyzer at full load have {rounded(most_kg)} kg."
            )


def _lines(stack: StackModel, power_kw: Array) -> tuple[Array, Array]:
    """The controller's hydrogen and heat."""
    pieces = [(stack.segment_at(kw), kw) for kw in power_kw.tolist()]
    return np.array([s.hydrogen_nm3_h(kw) for s, kw in pieces]), np.array([s.heat_kw(kw) for s, kw in pieces])
