"""From a command to the flows that the site's limits allow.

When power is short it goes first to the load, then to the refuelling booster, the heaters, standby, the
electrolyzer and battery charging. When it cannot be exported, PV and wind are curtailed, then battery
discharge is cut, then the fuel cell.
"""

import math

from cosim.heating import heater_powers_kw
from cosim.plant import GRID_MAX, GRID_MIN, H2_SALE, MAX_GENERATION, Command, Conditions, Flows, Notice
from cosim.units import HOUR_S, KG_PER_NM3, NEGLIGIBLE_KW
from plants.devices.stack import OFF, Stack
from plants.equipment import Equipment
from plants.roots import invert

# Beside an open outlet the electrolyzer would otherwise start and trip at every step of a full tank.
_SHORTEST_RUN_S = 300


class Dispatch:
    """One settling of the site. Each stage narrows the set points that the last one left.

    Heaters that follow the demand count on `waste_kw` of heat from the stacks.
    """

    def __init__(
        self,
        site: Equipment,
        command: Command,
        now: Conditions,
        islanded: bool,
        span_s: float,
        waste_kw: float = 0.0,
    ) -> None:
        self.site, self.command, self.now, self.islanded, self.span_s = site, command, now, islanded, span_s
        self.notices: list[Notice] = []
        self.waits_for_room = False  # then it may not be held, although nothing else changes
        self.import_kw = 0.0 if islanded else site.model.max_import_kw
        self.export_kw = 0.0 if islanded or now.price_sell < 0 else site.model.max_export_kw
        self.cause = "islanded" if islanded else "import_limit"
        # The grid absorbs a command's round-off rather than let it trip a stack. An island cannot.
        self.slack_kw = 0.0 if islanded else NEGLIGIBLE_KW
        self.has_band = not islanded and (GRID_MIN in command.more or GRID_MAX in command.more)

        self.load_kw, self.generation_kw = now.load_kw, now.generation_kw
        self.ranges = {name: device.range_kw(now, span_s) for name, device in site.added.items()}
        self.heaters_kw = self._ask_heaters(waste_kw)
        self.electrolyzer_kw = self._within_range("electrolyzer", site.electrolyzer, command.electrolyzer_kw)
        self.standby_kw = site.electrolyzer.standby_kw(
            now.ambient_c, command.keep_warm or self.electrolyzer_kw > 0
        )
        self.demand_nm3_h = now.h2_kg_h / KG_PER_NM3
        supplied = not site.tank.empty or (site.model.second_port and self.electrolyzer_kw > 0)
        self.dispensed_nm3_h = self.demand_nm3_h if supplied else 0.0
        self.booster_kw = site.compressor.booster_kw(self.dispensed_nm3_h, span_s)
        self.sale_nm3_h = self._ask_sale()
        self.electrolyzer = self.fuel_cell = OFF
        self.battery_kw = self.compressor_kw = 0.0

        demand_kw = self.load_kw + self.booster_kw + sum(self.heaters_kw.values()) + self.standby_kw
        if islanded:
            self._carry_island(command, demand_kw)
        else:
            self._follow(command, demand_kw)
        self._interlock()
        self._share_supply()
        if islanded:
            self._note("battery", "islanded", abs(command.battery_kw - self.battery_kw))
        heater_kw = site.electrolyzer.heater_kw(self.standby_kw)
        self.recovered_kw = (
            site.electrolyzer.run(self.electrolyzer, now.ambient_c, heater_kw),
            site.fuel_cell.run(self.fuel_cell, now.ambient_c),
        )

    def _note(self, source: str, kind: str, amount: float, unit: str = "kW") -> None:
        if amount > NEGLIGIBLE_KW:
            self.notices.append(Notice(source, kind, amount, unit))

    def _ask_heaters(self, waste_kw: float) -> dict[str, float]:
        model, command = self.site.model, self.command
        may_dump = not model.local_control and (self.now.price_buy >= 0 or self.site.paid_dumping)
        powers_kw = heater_powers_kw(model, command, self.now, waste_kw, self.ranges, may_dump)
        commanded = [] if model.local_control else [("boiler", command.boiler_kw, 0.0, model.boiler_max_kw)]
        for d in model.controlled:
            if d.set_point in command.more:
                commanded.append((d.name, command.more[d.set_point], d.min_kw, d.max_kw))
        for name, asked_kw, min_kw, max_kw in commanded:
            rated_kw = min(max(asked_kw, min_kw), max_kw)
            self._note(name, "power_limit", abs(asked_kw - rated_kw))
            if not model.local_control:  # a thermostat that trims a heater is only doing its job
                self._note(name, "dumping_refused", rated_kw - powers_kw.get(name, rated_kw))
        return powers_kw

    def _ask_sale(self) -> float:
        """Without a set point a full tank sells its overflow, and this is the most that it may."""
        if not self.site.sales:
            return 0.0
        asked_kg_h = self.command.more.get(H2_SALE, math.inf if self.site.tank.full else 0.0)
        return self.site.sales.possible_nm3_h(asked_kg_h / KG_PER_NM3, self.span_s)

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
        deficit_kw = demand_kw - self.generation_kw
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

    def _stored_nm3_h(self, power_kw: float) -> float:
        return self.site.electrolyzer.output(power_kw).hydrogen_nm3_h * (
            1 - self.site.model.purification_loss
        )

    def _interlock(self) -> None:
        if not self.electrolyzer_kw:
            return
        site, outflow_nm3_h = self.site, self.dispensed_nm3_h + self.sale_nm3_h
        if self.demand_nm3_h > 0 and not site.model.second_port:
            self._stop_electrolyzer("single_port")
        elif site.tank.full and not outflow_nm3_h:
            self._stop_electrolyzer("tank_full")
        elif not site.electrolyzer.ready:
            self._stop_electrolyzer("cold_start")
        elif outflow_nm3_h and not site.electrolyzer.running:
            filling_nm3_h = self._stored_nm3_h(site.electrolyzer.min_kw) - outflow_nm3_h
            if filling_nm3_h * _SHORTEST_RUN_S / HOUR_S > max(site.tank.high - site.tank.level, 0.0):
                self.waits_for_room = True
                self._stop_electrolyzer("tank_full")

    def _share_supply(self) -> None:
        battery, discharge_kw = self.site.battery, max(-self.battery_kw, 0.0)
        # What the battery would add at the import limit. Only a grid band lets the electrolyzer have it.
        holds_band, reserve_kw = self.has_band and self.site.model.local_control, 0.0
        if not self.islanded and (self.site.backs_up or holds_band):
            reserve_kw = max(-battery.possible_kw(-math.inf, self.span_s) - discharge_kw, 0.0)
        left_kw = self.generation_kw + self.fuel_cell.power_kw + self.import_kw + discharge_kw + reserve_kw
        self.load_kw = min(self.load_kw, left_kw)
        left_kw -= self.load_kw
        if self.booster_kw > left_kw:
            self.dispensed_nm3_h *= left_kw / self.booster_kw
            self.booster_kw = left_kw
        left_kw -= self.booster_kw
        for name, power_kw in self.heaters_kw.items():
            if power_kw > left_kw:
                self._note(name, self.cause, power_kw - left_kw)
                self.heaters_kw[name] = left_kw
            left_kw -= self.heaters_kw[name]
        kept_kw = 0.0 if holds_band else min(reserve_kw, left_kw)
        if self.electrolyzer_kw and (drawn_kw := self._run_electrolyzer(left_kw - kept_kw)):
            self.standby_kw = 0.0
            left_kw = max(left_kw - drawn_kw, kept_kw)
        elif self.standby_kw > left_kw:
            self._note("standby", self.cause, self.standby_kw - left_kw)
            self.standby_kw = left_kw
        most_kw = left_kw - self.standby_kw - reserve_kw - discharge_kw
        if self.battery_kw > most_kw:
            if not self.islanded:
                self._note("battery", self.cause, self.battery_kw - most_kw)
            self.battery_kw = most_kw

    def _run_electrolyzer(self, supply_kw: float) -> float:
        """Run as near the command as the compressor, the tank and the supply allow; return all it draws."""
        stack, model = self.site.electrolyzer, self.site.model
        kwh_nm3 = self.site.compressor.kwh_nm3()

        def compressor_kw(power_kw: float) -> float:
            return kwh_nm3 * stack.output(power_kw).hydrogen_nm3_h

        def drawn_kw(power_kw: float) -> float:
            return power_kw * (1 + model.electrolyzer_aux_ratio) + compressor_kw(power_kw)

        limits = [(compressor_kw, model.compressor_max_kw, NEGLIGIBLE_KW, "compressor_limit")]
        if self.site.tank.full:
            outflow_nm3_h = self.dispensed_nm3_h + self.sale_nm3_h
            limits.append((self._stored_nm3_h, outflow_nm3_h, 1e-6 * outflow_nm3_h, "tank_full"))
        power_kw = self.electrolyzer_kw
        for need, limit, slack, kind in (*limits, (drawn_kw, supply_kw, self.slack_kw, self.cause)):
            if need(power_kw) > limit + slack:
                asked_kw, power_kw = power_kw, 0.0
                if need(stack.min_kw) < limit:
                    power_kw = invert(
                        need, limit, stack.min_kw, asked_kw, asked_kw, "the electrolyzer's limit"
                    )
                self._note("electrolyzer", kind, asked_kw - power_kw)
        self.waits_for_room |= self.site.tank.full and not power_kw
        self.electrolyzer = stack.output(power_kw)
        self.compressor_kw = kwh_nm3 * self.electrolyzer.hydrogen_nm3_h
        return power_kw * (1 + model.electrolyzer_aux_ratio) + self.compressor_kw

    def _balance_grid(self, consumed_kw: float) -> tuple[float, float]:
        """Grid power and curtailed generation."""
        grid_kw = consumed_kw + self.battery_kw - self.generation_kw - self.fuel_cell.power_kw
        asked, curtailed_kw = self.command.more, 0.0
        high_kw = max(min(asked.get(GRID_MAX, math.inf), self.import_kw), -self.export_kw)
        low_kw = min(asked.get(GRID_MIN, -math.inf), high_kw)
        if MAX_GENERATION in asked and not self.islanded:
            curtailed_kw = max(
                min(self.generation_kw - max(asked[MAX_GENERATION], 0.0), high_kw - grid_kw), 0.0
            )
            grid_kw += curtailed_kw
        if self.has_band and (shift_kw := min(max(grid_kw, low_kw), high_kw) - grid_kw):
            if self.site.model.local_control:
                moved_kw = (
                    self.site.battery.possible_kw(self.battery_kw + shift_kw, self.span_s) - self.battery_kw
                )
                self.battery_kw, grid_kw, shift_kw = (
                    self.battery_kw + moved_kw,
                    grid_kw + moved_kw,
                    shift_kw - moved_kw,
                )
            self._note("grid", "outside_band", abs(shift_kw))
        if grid_kw < -self.export_kw:
            excess_kw = -self.export_kw - grid_kw
            forced_kw = min(excess_kw, self.generation_kw - curtailed_kw)
            cut_kw = min(excess_kw - forced_kw, max(-self.battery_kw, 0.0))
            self.battery_kw += cut_kw
            grid_kw += forced_kw + cut_kw
            curtailed_kw += forced_kw
            self._note("pv" if self.now.pv_kw else "wind", "curtailed", forced_kw)
            self._note("battery", "export_limit", cut_kw)
        return 0.0 if self.islanded else grid_kw, curtailed_kw

    def _move_hydrogen(self) -> tuple[float, float, float]:
        """Set the tank's rate, and return hydrogen lost, consumed and sold. A sale is the first to be cut."""
        site, made = self.site, self.electrolyzer.hydrogen_nm3_h
        stored = made * (1 - site.model.purification_loss)
        consumed, dispensed, sold = self.fuel_cell.hydrogen_nm3_h, self.dispensed_nm3_h, self.sale_nm3_h
        if H2_SALE not in self.command.more:
            sold = min(sold, max(stored - dispensed, 0.0))
        rate = stored - consumed - dispensed - sold
        site.tank.rate = rate * site.tank.share(rate, self.span_s)
        if rate > 0:
            stored -= rate - site.tank.rate
        elif short := site.tank.rate - rate:
            sold, short = max(sold - short, 0.0), max(short - sold, 0.0)
            share = max(1 - short / (consumed + dispensed), 0.0) if consumed + dispensed else 0.0
            consumed, self.dispensed_nm3_h = consumed * share, dispensed * share
            self.booster_kw *= share
        self._note("vehicle", "unserved", self.demand_nm3_h - self.dispensed_nm3_h, "Nm³/h")
        if site.sales:
            site.sales.rate = sold
            self._note("h2_sale", "refused", self.command.more.get(H2_SALE, 0.0) / KG_PER_NM3 - sold, "Nm³/h")
        return made - stored, consumed, sold

    def _buffer_heat(self, recovered_kw: float, powers_kw: dict[str, float]) -> float:
        """Let the stores take up the imbalance, and return the heat that is then on offer to the demand."""
        model, now = self.site.model, self.now
        offered_kw = self.heaters_kw["boiler"] * model.boiler_efficiency + recovered_kw
        offered_kw += sum(powers_kw[d.name] * d.heat_per_kw(now.ambient_c) for d in model.heaters)
        for store in model.stores:
            low_kw, high_kw = self.ranges[store.name]
            powers_kw[store.name] = min(max(offered_kw - now.heat_kw, low_kw), high_kw) + 0.0
            offered_kw -= powers_kw[store.name]
        return offered_kw

    def apply(self) -> Flows:
        """Put every device beside the stacks at its operating point."""
        site, now, made, used = self.site, self.now, self.electrolyzer, self.fuel_cell
        lost, consumed, sold = self._move_hydrogen()
        aux_kw = made.power_kw * site.model.electrolyzer_aux_ratio
        compressor_kw = self.compressor_kw + self.booster_kw
        grid_kw, curtailed_kw = self._balance_grid(
            self.load_kw
            + sum(self.heaters_kw.values())
            + self.standby_kw
            + made.power_kw
            + aux_kw
            + compressor_kw
        )
        site.battery.run(self.battery_kw)
        # Every source is curtailed by the same share.
        cut = min(curtailed_kw / self.generation_kw, 1.0) if curtailed_kw else 0.0
        powers_kw = {
            name: high_kw * (1 - cut) for name, (_, high_kw) in self.ranges.items()
        } | self.heaters_kw

        from_electrolyzer_kw, from_fuel_cell_kw = self.recovered_kw
        recovered_kw = from_electrolyzer_kw + from_fuel_cell_kw
        offered_kw = self._buffer_heat(recovered_kw, powers_kw)
        rejected_kw = min(max(offered_kw - now.heat_kw, 0.0), recovered_kw)
        unserved_heat_kw = max(now.heat_kw - offered_kw, 0.0)
        self._note("heat", "unserved", unserved_heat_kw)
        self._note("heat", "surplus", offered_kw - rejected_kw - now.heat_kw)
        self._note("load", "unserved", now.load_kw - self.load_kw)
        more = {"h2_sold_nm3_h": sold} if site.sales else {}
        for name, device in site.added.items():
            more |= device.run(powers_kw[name], now)
        if priced := [d for d in site.model.devices if d.cost_per_kwh]:
            more["device_cost_per_h"] = sum(d.cost_per_kwh * powers_kw[d.name] for d in priced)
        return Flows(
            grid_kw=grid_kw,
            pv_kw=now.pv_kw * (1 - cut),
            pv_curtailed_kw=now.pv_kw * cut,
            load_served_kw=self.load_kw,
            unserved_electric_kw=now.load_kw - self.load_kw,
            battery_kw=self.battery_kw,
            electrolyzer_kw=made.power_kw,
            electrolyzer_aux_kw=aux_kw,
            standby_kw=self.standby_kw,
            compressor_kw=compressor_kw,
            fuel_cell_kw=used.power_kw,
            boiler_kw=powers_kw["boiler"],
            h2_produced_nm3_h=made.hydrogen_nm3_h,
            h2_lost_nm3_h=lost,
            h2_consumed_nm3_h=consumed,
            h2_dispensed_nm3_h=self.dispensed_nm3_h,
            unserved_h2_nm3_h=self.demand_nm3_h - self.dispensed_nm3_h,
            electrolyzer_heat_kw=made.heat_kw,
            fuel_cell_heat_kw=used.heat_kw,
            electrolyzer_recovered_kw=from_electrolyzer_kw,
            fuel_cell_recovered_kw=from_fuel_cell_kw,
            boiler_heat_kw=powers_kw["boiler"] * site.model.boiler_efficiency,
            heat_rejected_kw=rejected_kw,
            heat_supplied_kw=offered_kw - rejected_kw,
            unserved_heat_kw=unserved_heat_kw,
            electrolyzer_on=float(made.power_kw > 0),
            fuel_cell_on=float(used.power_kw > 0),
            islanded=float(self.islanded),
        ).plus(more)
