"""How each series was read, for users to see before they trust a run."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from cosim.clock import local_text
from cosim.data.load import finished
from cosim.data.settings import ProfileSettings
from cosim.data.site import SiteSeries, open_site
from cosim.data.units import OWN_UNIT, quantity_of
from cosim.profiles import Profiles
from cosim.units import HOUR_S

_LISTED_GAPS = 20


@dataclass(frozen=True)
class SeriesReport:
    """`minimum`, `mean`, `maximum` and `total` are of the chosen days; the rest is of the whole source."""

    source: str
    unit: str
    minimum: float
    mean: float
    maximum: float
    total: float | None  # kWh or kg; None for prices and temperature
    step_s: int | None  # None for a constant
    # The fields below are empty unless the series is measured.
    source_unit: str | None = None
    start: str | None = None
    end: str | None = None
    timezone: str | None = None
    stamps: str | None = None
    intervals: int | None = None
    negative: int | None = None
    missing: int | None = None
    gap_count: int | None = None
    gaps: tuple[str, ...] = ()  # the longest
    repairs: tuple[str, ...] = ()


@dataclass(frozen=True)
class Inspection:
    start: str
    end: str
    series: dict[str, SeriesReport]
    profiles: Profiles  # with the notes


def inspect_profiles(
    settings: ProfileSettings, start: date | None = None, days: int | None = None
) -> Inspection:
    """Reads exactly as `load_profiles` does, and refuses what it refuses."""
    site = open_site(settings, is_part=bool(start or days))
    profiles = site.profiles(start, days)
    return Inspection(
        local_text(profiles.start_s, site.zone),
        local_text(profiles.end_s, site.zone),
        {name: _report(name, site, profiles) for name in profiles.columns},
        finished(profiles, settings),
    )


def _report(name: str, site: SiteSeries, profiles: Profiles) -> SeriesReport:
    values, quantity = profiles.columns[name], quantity_of(name)
    total = float(values.sum()) * profiles.step_s / HOUR_S if quantity in ("power", "hydrogen") else None
    figures = OWN_UNIT[quantity].name, float(values.min()), float(values.mean()), float(values.max()), total
    if rule := site.rules.get(name):
        return SeriesReport(rule.source, *figures, rule.step_s or None)
    track = site.tracks[name]
    gaps_s = track.gaps(track.start_s, track.end_s)
    longest = np.argsort(gaps_s[:, 0] - gaps_s[:, 1], kind="stable")[:_LISTED_GAPS]
    return SeriesReport(
        track.source,
        *figures,
        track.step_s,
        source_unit=track.unit,
        start=local_text(track.start_s, site.zone),
        end=local_text(track.end_s, site.zone),
        timezone=track.zone,
        stamps=track.origin[1].marks if track.origin else "start",
        intervals=len(track.values),
        negative=int((track.values < 0).sum()),
        missing=int(np.isnan(track.values).sum()),
        gap_count=len(gaps_s),
        gaps=tuple(track.gap_text(gap_s, site.zone) for gap_s in gaps_s[longest]),
        repairs=(*track.repairs, *track.fill_report(profiles.start_s, profiles.end_s, site.zone)),
    )
