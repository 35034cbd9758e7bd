"""The series that no table gives: constants, the tariff, weather and the stand-in site."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from cosim.data import standin, weather
from cosim.data.series import impossible
from cosim.data.settings import ProfileSettings, Series, StandIn, Weather, given_series, key_of
from cosim.data.tariff import Tariff
from cosim.data.track import Track
from cosim.data.units import OWN_UNIT, parse_unit, quantity_of
from cosim.data.wallclock import Seconds, standard_offset_s, wall_s
from cosim.data.weather import Climate
from cosim.data.weatherfile import built_in_year
from cosim.errors import InputError
from cosim.units import Array

_DEFAULT_AMBIENT_C = 20.0
_OF_A_CONSTANT = ("value", "unit", "scale", "add")
# The series that a table of settings, or one key of it, shapes.
_SHAPES = {
    "weather": ["pv_kw"],
    "weather.file": ["pv_kw", "ambient_c"],
    "stand_in": ["load_kw"],
    "stand_in.hot_water_peak_kw": ["heat_kw"],
    "stand_in.refuelling_kg": ["h2_kg_h"],
    "stand_in.wind_peak_kw": ["wind_kw"],
    "stand_in.wind_mean_m_s": ["wind_kw"],
    "tariff": ["price_buy"],
    "tariff.sell": ["price_sell"],
}


@dataclass(frozen=True)
class Rule:
    """A series that has a value at any time."""

    source: str
    step_s: int  # it changes only at multiples of this on the local clock; 0 for a constant
    values: Callable[[Seconds, Mapping[str, Array]], Array | float]  # of UTC, and of the series before it
    note: str = ""
    currency: str = ""


def dated_weather(climate: Climate, name: str) -> Track:
    """Weather of actual dates, which bounds a run as a table does."""
    unit = OWN_UNIT[quantity_of(name)].name
    return Track(name, climate.source, unit, climate.start_s, weather.STEP_S, climate.columns[name])


def rules(
    settings: ProfileSettings, zone: str, measured: Mapping[str, Track], climate: Climate | None
) -> dict[str, Rule]:
    """A rule for each series that is not `measured`, each after those that it depends on."""
    has_tables = any(track.origin for track in measured.values())
    uses_stand_in = settings.missing == "stand-in" or not has_tables
    given = given_series(settings)
    constants = {name: _constant(name, series) for name, series in given.items() if series.value is not None}
    buy = measured.get("price_buy") or constants.get("price_buy")
    defaults = _tariff(settings.tariff, zone, buy.currency if buy else "")
    defaults |= _stand_in(settings, zone) if uses_stand_in else _zeros()
    if settings.stand_in.wind_peak_kw:
        defaults["wind_kw"] = _stand_in_rule(partial(_wind_kw, settings.stand_in, zone))
    if climate and climate.is_typical:
        defaults |= {name: _weather(climate, name) for name in ("pv_kw", "ambient_c")}
    return {name: rule for name, rule in (defaults | constants).items() if name not in measured}


def idle_settings(
    settings: ProfileSettings, tracks: Mapping[str, Track], used: Mapping[str, Rule]
) -> list[str]:
    """A warning for each setting that was changed from its default and shapes no series."""
    given = [name for name, track in tracks.items() if track.origin]
    given += [name for name, rule in used.items() if rule.source == "a constant"]
    zero = [name for name, rule in used.items() if rule.source == "the default"]
    causes = {}
    for table, changed in settings.model_dump(exclude_defaults=True).items():
        for key in changed if table in _SHAPES else ():
            names = _SHAPES.get(f"{table}.{key}", _SHAPES[table])
            if key == "periods" and any(period.sell is not None for period in settings.tariff.periods):
                names = [*names, "price_sell"]
            if set(names) <= set(given):
                causes[f"{table}.{key}"] = f"with {' and '.join(names)} given"
            elif names[0] not in (*tracks, *used):
                causes[f"{table}.{key}"] = "without `profiles.stand_in.wind_peak_kw`"
            elif set(names) <= set(zero):
                or_file = "`profiles.weather.file` or " * (table == "weather")
                causes[f"{table}.{key}"] = f'without {or_file}`profiles.missing` = "stand-in"'
        if table in given and table in used:
            causes |= {f"{table}.{key}": "on a constant" for key in changed if key not in _OF_A_CONSTANT}
    return [f"Warning: `profiles.{key}` has no effect {cause}" for key, cause in causes.items()]


def _constant(name: str, series: Series) -> Rule:
    quantity = quantity_of(name)
    unit = parse_unit(series.unit or "", quantity) or OWN_UNIT[quantity]
    value = float(unit.convert(np.array(series.value), 1)) * series.scale + series.add
    if fault := impossible(name, np.array([value])):
        raise InputError(f"`{key_of(name)}` is {value:g}, {fault[1].partition('. ')[0]}")
    return Rule("a constant", 0, lambda *_: value, currency=unit.currency if series.scale == 1 else "")


def _zeros() -> dict[str, Rule]:
    zero = Rule("the default", 0, lambda *_: 0.0, "zero")
    ambient = Rule("the default", 0, lambda *_: _DEFAULT_AMBIENT_C, f"{_DEFAULT_AMBIENT_C:g} °C")
    return dict.fromkeys(("pv_kw", "load_kw", "heat_kw", "h2_kg_h"), zero) | {"ambient_c": ambient}


def _tariff(tariff: Tariff, zone: str, buy_currency: str) -> dict[str, Rule]:
    unpaid = buy_currency not in ("", "CNY") and tariff.is_default("sell")
    if unpaid:  # 0.1 EUR would be more than a market's usual import price
        tariff = tariff.model_copy(update={"sell": 0.0})

    def rule(side: Literal["buy", "sell"]) -> Rule:
        prices = tariff.levels(side)
        step_s = tariff.step_s if len(prices) > 1 else 0
        own = Rule("the tariff", step_s, lambda times_s, _: tariff.prices(side, wall_s(times_s, zone)))
        if unpaid and side == "sell":
            return replace(own, note="export earns 0 where the tariff names no price: its default is in CNY")
        if not tariff.is_default(side):
            return own
        levels = " to ".join(dict.fromkeys(f"{price:g}" for price in (prices[0], prices[-1])))
        note = f"the default tariff's {levels} CNY/kWh"
        return replace(own, source="the default tariff", note=note, currency="CNY")

    return {"price_buy": rule("buy"), "price_sell": rule("sell")}


def _weather(climate: Climate, name: str) -> Rule:
    return Rule(climate.source, weather.STEP_S, lambda times_s, _: climate.typical(name, times_s))


def _stand_in_rule(values: Callable[[Seconds, Mapping[str, Array]], Array]) -> Rule:
    return Rule("the stand-in site", standin.STEP_S, values, "the stand-in site's")


def _moved(array: Weather, name: str, zone: str, times_s: Seconds) -> Array:
    """The built-in weather, with its standard time as the site's."""
    climate = weather.read_climate(array)
    year = 1970 + int(times_s[-1].astype("datetime64[s]").astype("datetime64[Y]").astype(int))
    return climate.typical(name, times_s + standard_offset_s(zone, year) - climate.offset_s)


def _wind_kw(sizes: StandIn, zone: str, times_s: Seconds, _: Mapping[str, Array]) -> Array:
    mean_m_s = built_in_year().columns["wind_speed"].mean()
    return standin.wind_kw(sizes, _moved(Weather(), "wind_m_s", zone, times_s) / mean_m_s)


def _stand_in(settings: ProfileSettings, zone: str) -> dict[str, Rule]:
    sizes, rule = settings.stand_in, _stand_in_rule
    return {
        "pv_kw": rule(lambda t_s, _: _moved(settings.weather, "pv_kw", zone, t_s)),
        "ambient_c": rule(lambda t_s, _: _moved(settings.weather, "ambient_c", zone, t_s)),
        "load_kw": rule(lambda t_s, known: standin.load_kw(sizes, wall_s(t_s, zone), known["ambient_c"])),
        "heat_kw": rule(lambda t_s, _: standin.heat_kw(sizes, wall_s(t_s, zone))),
        "h2_kg_h": rule(lambda t_s, _: standin.h2_kg_h(sizes, wall_s(t_s, zone))),
    }
