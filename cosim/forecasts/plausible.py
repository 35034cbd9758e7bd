"""Forecasts in a wrong unit. A solver can spend hours on the shortages that they foretell."""

import numpy as np

from cosim.clock import local_text
from cosim.errors import InputError
from cosim.forecasts.record import Record
from cosim.units import Array

_ABSURD = 100  # times the site's highest power: beyond any real error, and short of W taken for kW
_SUSPECT = 5
_SMALLEST_SITE_KW = 10.0  # a calm or dark day says nothing of a site's size


def absurd_kw(record: Record) -> float:
    """The power above which a forecast cannot be meant."""
    highest = [np.append(record.before(name), record.actual(name)).max() for name in record.uncertain]
    return _ABSURD * float(max(_SMALLEST_SITE_KW, *highest))


def check_recorded(record: Record, name: str, column: str) -> list[str]:
    """Refuse an absurd recorded forecast of the series `name`, or return a warning for a suspect one."""
    values: Array = record.actual(column)
    actual, remedy = record.actual(name), f"Check its unit, or set `profiles.{column}.unit` or `.scale`."
    if values.max() > absurd_kw(record):
        when = local_text(record.grid.time_s(int(values.argmax())), record.profiles.timezone)
        raise InputError(
            f"the recorded forecast {column} reaches {values.max():,.0f} kW at {when}, "
            f"but {name} never passes {actual.max():,.6g} kW. {remedy}"
        )
    if not values.mean() / _SUSPECT <= actual.mean() <= values.mean() * _SUSPECT:
        return [
            f"Warning: {column} averages {values.mean():.4g} kW and {name} {actual.mean():.4g} kW. {remedy}"
        ]
    return []
