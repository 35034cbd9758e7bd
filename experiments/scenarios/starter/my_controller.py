"""A controller to start from: it stores cheap power and uses it when power is dear."""

from cosim import Command, Controller, Forecast, Observation


class MyController(Controller):
    def step(self, observation: Observation, forecast: Forecast) -> Command:
        """Called at every control step. The plant clips what it cannot do, and logs that as an event."""
        model = self.model  # limits and linear coefficients: all that a controller knows of the plant
        now = forecast.intraday.at(0)  # the step that begins now
        prices = forecast.day_ahead.price_buy  # today and tomorrow
        boiler_kw = min(now.heat_kw / model.boiler_efficiency, model.boiler_max_kw)
        deficit_kw = now.load_kw + boiler_kw - now.pv_kw

        electrolyzer_kw = battery_kw = 0.0  # zero turns a stack off; charging is positive
        if now.price_buy <= prices.min():
            if observation.soh < 0.55 and now.h2_kg_h == 0:  # the tank cannot fill during refuelling
                electrolyzer_kw = model.electrolyzer.max_kw
            if observation.soc < model.battery.max_soc - 0.05:
                battery_kw = 0.2 * model.battery.max_charge_kw
        elif now.price_buy >= prices.max() and observation.soc > model.battery.min_soc + 0.05:
            battery_kw = -min(max(deficit_kw, 0.0), model.battery.max_discharge_kw)
        return Command(electrolyzer_kw=electrolyzer_kw, battery_kw=battery_kw, boiler_kw=boiler_kw)
