"""`cosim forecast-errors`."""

from typing import TYPE_CHECKING

from experiments.output.shell import print_json
from experiments.scenarios.options import Json, takes_scenario

if TYPE_CHECKING:
    from experiments.scenarios.scenario import Scenario


@takes_scenario
def forecast_errors(scenario: "Scenario", as_json: Json = False) -> None:
    """Estimate the noisy model's settings from recorded forecasts, as TOML to paste into a scenario."""
    import tomli_w

    from cosim import Forecaster, InputError, estimate_forecast_errors
    from cosim.settings import parse_settings

    profiles = scenario.profiles()
    try:
        estimates = {"forecast": estimate_forecast_errors(profiles)}
        parse_settings(Forecaster, estimates["forecast"], "errors beyond the noisy model, so check the units")
    except InputError as error:
        files = ", ".join(str(path) for path in scenario.settings.profiles.files())
        raise InputError(f"{files or scenario.settings.name}: {error}") from None
    if as_json:
        print_json(estimates)
    else:
        print(tomli_w.dumps(estimates), end="")
