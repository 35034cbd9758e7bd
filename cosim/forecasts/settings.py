"""The `[forecast]` table."""

import inspect
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator, model_validator

from cosim.errors import InputError, suggest
from cosim.plugins import Plugin
from cosim.settings import Settings, Zone, merged, parse_settings

Series = Literal["pv", "load", "heat"]
SERIES: tuple[Series, ...] = ("pv", "load", "heat")
MODELS = ("noisy", "perfect", "persistence", "learned", "file")
PREDICT = "predict(past, ahead)"


class SeriesErrors(Settings):
    day_ahead_pct: float = Field(
        ge=0, le=200, description="Standard deviation of the `noisy` model's relative error, 12 hours ahead."
    )
    intraday_pct: float = Field(ge=0, le=200, description="The same for the step about to start.")
    day_ahead_correlation_h: float = Field(
        default=4, gt=0, description="How long a day-ahead error persists: its correlation time."
    )
    intraday_correlation_h: float = Field(default=1, gt=0, description="The same for an intra-day error.")


# Inputs, not findings: chosen so that the built-in days give load offsets near the paper's 18 % and 4 %.
_ERRORS = {
    "pv": SeriesErrors(day_ahead_pct=25, intraday_pct=5.5),
    "load": SeriesErrors(day_ahead_pct=17, intraday_pct=3.5),
    "heat": SeriesErrors(day_ahead_pct=17, intraday_pct=3.5),
    "wind": SeriesErrors(day_ahead_pct=35, intraday_pct=12),  # assumed: the paper has no wind
}


class Forecaster(Settings):
    """How forecasts are made: the keys of `[forecast]`. Under one seed every controller gets the same ones.

    `model` also takes your own forecaster: a function `predict(past, ahead)`, or an object or class with that
    method. A subclass of this class that defines `predict` is its own model.
    """

    model: Annotated[str, Plugin] = Field(
        default=Plugin("noisy"),
        description="`noisy` (random errors), `perfect`, `persistence` (yesterday's values), `learned` (from "
        "the past), `file` (recorded forecasts), or your own as `FILE.py:Name`.",
    )
    series: tuple[Series, ...] = Field(
        default=SERIES, description="The series that the model applies to. The others are forecast perfectly."
    )
    with_wind: bool | None = Field(
        default=None,
        description="Whether the model applies to wind. Default: yes, unless `series` leaves one out.",
    )
    price_publication_hour: int | None = Field(
        default=None,
        ge=0,
        le=23,
        description="Local hour at which the next day's prices become known. Default: they always are.",
    )
    price_timezone: Zone | None = Field(
        default=None, description="The zone of that hour and of the market's day. Default: the site's."
    )
    error_scale: float = Field(default=1, ge=0, le=10, description="Multiplies every size of `noisy`.")
    pv: SeriesErrors = _ERRORS["pv"]
    load: SeriesErrors = _ERRORS["load"]
    heat: SeriesErrors = _ERRORS["heat"]
    wind: SeriesErrors = _ERRORS["wind"]

    @model_validator(mode="before")
    @classmethod
    def _fill_sizes(cls, values: Any) -> Any:
        if not isinstance(values, dict):
            return values
        return merged({name: errors.model_dump() for name, errors in _ERRORS.items()}, values)

    @field_validator("model")
    @classmethod
    def _known_model(cls, model: Plugin) -> Plugin:
        if not model.is_code and model not in MODELS:
            raise ValueError(f"unknown model '{model}'. {suggest(model, MODELS)} Your own is FILE.py:Name")
        return model

    @field_validator("series", mode="before")
    @classmethod
    def _wind_has_its_own_key(cls, series: Any) -> Any:
        if isinstance(series, list | tuple) and "wind" in series:
            raise ValueError("leave wind out of this list, and set forecast.with_wind = true")
        return series


def modelled(settings: Forecaster) -> list[str]:
    """The series that the model applies to, wind among them."""
    with_wind = set(settings.series) == set(SERIES) if settings.with_wind is None else settings.with_wind
    return [*settings.series, *["wind"] * with_wind]


def as_table(given: Any) -> Mapping[str, Any]:
    """The `[forecast]` table that stands for settings, a model's name or a user's forecaster."""
    if isinstance(given, Mapping):
        return given
    if not isinstance(given, Forecaster):
        return {"model": given}
    table = given.model_dump(include=set(Forecaster.model_fields))
    if hasattr(given, "predict"):
        return table | {"model": given}
    for name, _ in inspect.getmembers(type(given), inspect.isfunction):
        if not hasattr(Forecaster(), name) and (name == "__call__" or not name.startswith("_")):
            raise InputError(
                f"forecaster {type(given).__name__}: its method {name} would never be called. "
                f"A forecaster defines {PREDICT}."
            )
    return table


def as_settings(given: Any) -> Forecaster:
    """Plain settings for anything that `as_table` takes, and the default ones for None."""
    if type(given) is Forecaster:
        return given
    return parse_settings(Forecaster, {} if given is None else as_table(given), "forecaster")
