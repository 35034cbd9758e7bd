"""From a command to the flows that the site's limits allow.

When power is short it goes first to the load, then to the refuelling booster, the boiler, standby, the
electrolyzer and battery charging. When it cannot be exported, PV is curtailed, then battery discharge is
cut, then the fuel cell.
"""

from cosim.plant import Command, Conditions, Flows, Notice
from cosim.units import KG_PER_NM3, NEGLIGIBLE_KW
from plants.devices.stack import OFF, Output, Stack
from plants.equipment import Equipment
from plants.roots import invert


class Dispatch:
    """One settling of the site. Each stage narrows the set points that the last one left."""

    def __init__(
        self, site: Equipment, command: Command, now: Conditions, islanded: bool, span_s: float
    ) -> None:
        self.site, self.now, self.islanded, self.span_s = site, now, islanded, span_s
        self.notices: list[Notice] = []
        self.import_kw = 0.0 if islanded else site.model.max_import_kw
        self.export_kw = 0.0 if islanded or now.price_sell < 0 else site.model.max_export_kw
        self.cause = "islanded" if islanded else "import_limit"
        # The grid absorbs a command's round-off rather than let it trip a stack. An island cannot.
        self.slack_kw = 0.0 if islanded else NEGLIGIBLE_KW

        self.load_kw = now.load_kw
        self.boiler_kw = min(max(command.boiler_kw, 0.0), site.model.boiler_max_kw)
        self._note("boiler", "power_limit", abs(command.boiler_kw - self.boiler_kw))
        self.electrolyzer_kw = self._within_range("electrolyzer", site.electrolyzer, command.electrolyzer_kw)
        self.standby_kw = site.electrolyzer.standby_kw(
            now.ambient_c, command.keep_warm or self.electrolyzer_kw > 0
        )
        self.demand_nm3_h = now.h2_kg_h / KG_PER_NM3
        self.dispensed_nm3_h = 0.0 if site.tank.empty else self.demand_nm3_h
        self.booster_kw = site.compressor.booster_kw(self.dispensed_nm3_h, span_s)
        self.electrolyzer = self.fuel_cell = OFF
        self.battery_kw = self.compressor_kw = 0.0

        demand_kw = self.load_kw + self.booster_kw + self.boiler_kw + self.standby_kw
        if islanded:
            self._carry_island(command, demand_kw)
        else:
            self._follow(command, demand_kw)
        self._interlock()
        self._share_supply()
        if islanded:
            self._note("battery", "islanded", abs(command.battery_kw - self.battery_kw))

    def _note(self, source: str, kind: str, amount: float, unit: str = "kW") -> None:
        if amount > NEGLIGIBLE_KW:
            self.notices.append(Notice(source, kind, amount, unit))

    def _within_range(self, name: str, stack: Stack, asked_kw: float) -> float:
        if not asked_kw:
            return 0.0
        power_kw = stack.allowed_kw(asked_kw)
        kind = "below_minimum" if 0 < asked_kw < stack.min_kw else "power_limit"
        self._note(name, kind, abs(asked_kw - power_kw))
        return power_kw

    def _stop_electrolyzer(self, kind: str) -> None:
        self._note("electrolyzer", kind, self.electrolyzer_kw)
        self.electrolyzer_kw = 0.0

    def _run_fuel_cell(self, power_kw: float) -> None:
        stack = self.site.fuel_cell
        if self.site.tank.empty:
            self._note("fuel_cell", "tank_empty", power_kw)
            return
        output = stack.output(power_kw)
        self.fuel_cell = output if output.power_kw >= stack.min_kw else OFF
        self._note("fuel_cell", "derated", power_kw - self.fuel_cell.power_kw)

    def _follow(self, command: Command, demand_kw: float) -> None:
        battery, stack = self.site.battery, self.site.fuel_cell
        if command.battery_kw:
            rated_kw = battery.rated_kw(command.battery_kw)
            self._note("battery", "power_limit", abs(command.battery_kw - rated_kw))
            self.battery_kw = battery.possible_kw(rated_kw, self.span_s)
            if not self.battery_kw:
                self._note("battery", "full" if rated_kw > 0 else "empty", abs(rated_kw))
        if asked_kw := self._within_range("fuel_cell", stack, command.fuel_cell_kw):
            # Even with the tank empty: else the two stacks would take turns at every step.
            self._stop_electrolyzer("single_port")
            room_kw = demand_kw + max(self.battery_kw, 0.0) + self.export_kw
            power_kw = stack.allowed_kw(min(asked_kw, room_kw))
            self._note("fuel_cell", "export_limit", asked_kw - power_kw)
            self._run_fuel_cell(power_kw)

    def _carry_island(self, command: Command, demand_kw: float) -> None:
        """The fuel cell takes what it can of the deficit, to spare the battery, which balances the rest."""
        battery, stack = self.site.battery, self.site.fuel_cell
        deficit_kw = demand_kw - self.now.pv_kw
        charge_kw = battery.possible_kw(battery.model.max_charge_kw, self.span_s)
        if deficit_kw > 0:
            self._stop_electrolyzer("islanded")
            power_kw = min(max(deficit_kw, stack.min_kw), stack.max_kw)
            surplus_kw = power_kw - deficit_kw
            needed = battery.empty or deficit_kw > battery.model.max_discharge_kw
            # Below its minimum load it runs on while the battery takes the surplus, to avoid chatter.
            wanted = surplus_kw <= 0 or needed or (stack.running and surplus_kw <= charge_kw)
            if wanted and power_kw <= demand_kw + charge_kw:
                self._run_fuel_cell(power_kw)
        deficit_kw -= self.fuel_cell.power_kw
        self.battery_kw = battery.possible_kw(-deficit_kw, self.span_s) if deficit_kw > 0 else charge_kw
        self._note("fuel_cell", "islanded", abs(command.fuel_cell_kw - self.fuel_cell.power_kw))

    def _interlock(self) -> None:
        if not self.electrolyzer_kw:
            return
        if self.demand_nm3_h > 0:
            self._stop_electrolyzer("single_port")
        elif self.site.tank.full:
            self._stop_electrolyzer("tank_full")
        elif not self.site.electrolyzer.ready:
            self._stop_electrolyzer("cold_start")

    def _share_supply(self) -> None:
        left_kw = self.now.pv_kw + self.fuel_cell.power_kw + self.import_kw + max(-self.battery_kw, 0.0)
        self.load_kw = min(self.load_kw, left_kw)
        left_kw -= self.load_kw
        if self.booster_kw > left_kw:
            self.dispensed_nm3_h *= left_kw / self.booster_kw
            self.booster_kw = left_kw
        left_kw -= self.booster_kw
        if self.boiler_kw > left_kw:
            self._note("boiler", self.cause, self.boiler_kw - left_kw)
            self.boiler_kw = left_kw
        left_kw -= self.boiler_kw
        if self.electrolyzer_kw and (drawn_kw := self._run_electrolyzer(left_kw)):
            self.standby_kw = 0.0
            left_kw = max(left_kw - drawn_kw, 0.0)
        elif self.standby_kw > left_kw:
            self._note("standby", self.cause, self.standby_kw - left_kw)
            self.standby_kw = left_kw
        left_kw -= self.standby_kw
        if self.battery_kw > left_kw:
            if not self.islanded:
                self._note("battery", self.cause, self.battery_kw - left_kw)
            self.battery_kw = left_kw

    def _run_electrolyzer(self, supply_kw: float) -> float:
        """Run as near the command as the compressor and the supply allow; return all that it draws."""
        stack, model = self.site.electrolyzer, self.site.model
        kwh_nm3 = self.site.compressor.kwh_nm3()

        def compressor_kw(power_kw: float) -> float:
            return kwh_nm3 * stack.output(power_kw).hydrogen_nm3_h

        def drawn_kw(power_kw: float) -> float:
            return power_kw * (1 + model.electrolyzer_aux_ratio) + compressor_kw(power_kw)

        power_kw = self.electrolyzer_kw
        for need, limit_kw, slack_kw, kind in (
            (compressor_kw, model.compressor_max_kw, NEGLIGIBLE_KW, "compressor_limit"),
            (drawn_kw, supply_kw, self.slack_kw, self.cause),
        ):
            if need(power_kw) > limit_kw + slack_kw:
                asked_kw, power_kw = power_kw, 0.0
                if need(stack.min_kw) < limit_kw:
                    power_kw = invert(
                        need, limit_kw, stack.min_kw, asked_kw, asked_kw, "the electrolyzer's limit"
                    )
                self._note("electrolyzer", kind, asked_kw - power_kw)
        self.electrolyzer = stack.output(power_kw)
        self.compressor_kw = kwh_nm3 * self.electrolyzer.hydrogen_nm3_h
        return power_kw * (1 + model.electrolyzer_aux_ratio) + self.compressor_kw

    def _balance_grid(self, consumed_kw: float) -> tuple[float, float]:
        """Grid power and curtailed PV."""
        grid_kw = consumed_kw + self.battery_kw - self.now.pv_kw - self.fuel_cell.power_kw
        curtailed_kw = 0.0
        if grid_kw < -self.export_kw:
            excess_kw = -self.export_kw - grid_kw
            curtailed_kw = min(excess_kw, self.now.pv_kw)
            cut_kw = min(excess_kw - curtailed_kw, max(-self.battery_kw, 0.0))
            self.battery_kw += cut_kw
            grid_kw += curtailed_kw + cut_kw
            self._note("pv", "curtailed", curtailed_kw)
            self._note("battery", "export_limit", cut_kw)
        return 0.0 if self.islanded else grid_kw, curtailed_kw

    def _move_hydrogen(self, made: Output, used: Output) -> tuple[float, float, float]:
        """Set the tank's rate; return hydrogen lost, consumed and dispensed."""
        tank = self.site.tank
        stored = made.hydrogen_nm3_h * (1 - self.site.model.purification_loss)
        consumed, dispensed = used.hydrogen_nm3_h, self.dispensed_nm3_h
        self._note("vehicle", "unserved", self.demand_nm3_h - dispensed, "Nm³/h")
        if rate := stored - consumed - dispensed:
            share = tank.share(rate, self.span_s)
            stored, consumed, dispensed = stored * share, consumed * share, dispensed * share
        tank.rate = stored - consumed - dispensed
        return made.hydrogen_nm3_h - stored, consumed, dispensed

    def apply(self) -> Flows:
        """Put every device at its operating point."""
        site, now, made, used = self.site, self.now, self.electrolyzer, self.fuel_cell
        aux_kw = made.power_kw * site.model.electrolyzer_aux_ratio
        compressor_kw = self.compressor_kw + self.booster_kw
        grid_kw, curtailed_kw = self._balance_grid(
            self.load_kw + self.boiler_kw + self.standby_kw + made.power_kw + aux_kw + compressor_kw
        )
        site.battery.run(self.battery_kw)
        lost, consumed, dispensed = self._move_hydrogen(made, used)

        from_electrolyzer_kw = site.electrolyzer.run(
            made, now.ambient_c, site.electrolyzer.heater_kw(self.standby_kw)
        )
        from_fuel_cell_kw = site.fuel_cell.run(used, now.ambient_c)
        recovered_kw = from_electrolyzer_kw + from_fuel_cell_kw
        boiler_heat_kw = self.boiler_kw * site.model.boiler_efficiency
        rejected_kw = min(max(boiler_heat_kw + recovered_kw - now.heat_kw, 0.0), recovered_kw)
        unserved_heat_kw = max(now.heat_kw - boiler_heat_kw - recovered_kw, 0.0)
        self._note("heat", "unserved", unserved_heat_kw)
        self._note("load", "unserved", now.load_kw - self.load_kw)
        return Flows(
            grid_kw=grid_kw,
            pv_kw=now.pv_kw - curtailed_kw,
            pv_curtailed_kw=curtailed_kw,
            load_served_kw=self.load_kw,
            unserved_electric_kw=now.load_kw - self.load_kw,
            battery_kw=self.battery_kw,
            electrolyzer_kw=made.power_kw,
            electrolyzer_aux_kw=aux_kw,
            standby_kw=self.standby_kw,
            compressor_kw=compressor_kw,
            fuel_cell_kw=used.power_kw,
            boiler_kw=self.boiler_kw,
            h2_produced_nm3_h=made.hydrogen_nm3_h,
            h2_lost_nm3_h=lost,
            h2_consumed_nm3_h=consumed,
            h2_dispensed_nm3_h=dispensed,
            unserved_h2_nm3_h=self.demand_nm3_h - dispensed,
            electrolyzer_heat_kw=made.heat_kw,
            fuel_cell_heat_kw=used.heat_kw,
            electrolyzer_recovered_kw=from_electrolyzer_kw,
            fuel_cell_recovered_kw=from_fuel_cell_kw,
            boiler_heat_kw=boiler_heat_kw,
            heat_rejected_kw=rejected_kw,
            heat_supplied_kw=boiler_heat_kw + recovered_kw - rejected_kw,
            unserved_heat_kw=unserved_heat_kw,
            electrolyzer_on=float(made.power_kw > 0),
            fuel_cell_on=float(used.power_kw > 0),
            islanded=float(self.islanded),
        )
