"""What a controller is told of the future: the settings, the models behind them, and their scores."""

from cosim.forecasts.feed import ForecastFeed
from cosim.forecasts.settings import Forecaster

__all__ = ["ForecastFeed", "Forecaster"]
