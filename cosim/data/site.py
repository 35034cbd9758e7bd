"""Joins series of different sources, steps and spans into the profiles of one site."""

import math
import re
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np

from cosim.clock import local, local_text, utc_s
from cosim.currency import currencies_differ
from cosim.data import standin
from cosim.data.files import read_tracks
from cosim.data.limits import MAX_ROWS
from cosim.data.settings import NAMES, ProfileSettings
from cosim.data.sources import Rule, dated_weather, idle_settings, rules
from cosim.data.stamps import FIRST_YEAR, LAST_YEAR
from cosim.data.steps import duration_text
from cosim.data.table import Table
from cosim.data.track import Track
from cosim.data.wallclock import standard_offset_s, wall_s
from cosim.data.weather import Climate, read_climate
from cosim.errors import InputError
from cosim.profiles import Profiles
from cosim.units import DAY_S, HOUR_S, Array

_NOON_H = (10.5, 14.25)  # clocks mostly run ahead of the sun, in Spain by over an hour


@dataclass(frozen=True, eq=False)
class SiteSeries:
    zone: str
    tracks: dict[str, Track]
    rules: dict[str, Rule]
    notes: tuple[str, ...]  # on the files and the site as a whole
    currency: str  # of the prices, where anything names it
    history_days: int

    def profiles(self, start: date | None, days: int | None) -> Profiles:
        if days is not None and days < 1:
            raise InputError(f"`days` is {days}, and a run needs at least one")
        notes = [*self.notes, *self._span_notes(start, days)]
        # Unless a start is given, a bad first row would move it.
        since_s = utc_s(_checked(start, 0), self.zone) if start else -math.inf
        if days and not start and (start := self._first_whole_day(days)):
            notes.append(f"the data begins in mid-day, so the days are counted from {start}")
        first_day = start or self._first_day()
        until_s = utc_s(_checked(first_day, days), self.zone) if days else math.inf
        faults = {name: track.fault_report(since_s, until_s) for name, track in self.tracks.items()}
        start_s, end_s = self._window_s(start, days)
        for name, track in self.tracks.items():
            repairs = (*track.repairs, *faults[name], *track.fill_report(start_s, end_s, self.zone))
            notes += [f"{name}: {note}" for note in (*track.notes, *repairs)]
            if name.startswith("pv_kw"):
                notes += _far_from_noon(track, self.zone)
        notes += self._default_notes()
        profiles = self._between(start_s, end_s)
        clean_s = [start_s - track.whole_since_s(start_s) for track in self.tracks.values()]
        before_s = (
            min([DAY_S * self.history_days, MAX_ROWS * math.gcd(profiles.step_s, 900), *clean_s])
            // DAY_S
            * DAY_S
        )
        history = replace(self._between(start_s - before_s, start_s), notes=()) if before_s else None
        notes = [re.sub("(.*?): Warning: ", r"Warning: \1: ", note, count=1) for note in notes]
        return replace(profiles, history=history, notes=(*notes, *profiles.notes), currency=self.currency)

    def _default_notes(self) -> list[str]:
        rules = self.rules
        if not self.tracks:  # stand-ins are then what was asked for, but not a default beside an own price
            rules = {name: rules[name] for name in ("price_buy", "price_sell")}
            if rules["price_buy"].source == rules["price_sell"].source:
                return []
        defaults: dict[str, list[str]] = {}
        for name, rule in rules.items():
            defaults.setdefault(rule.note, []).append(name)
        return [f"{', '.join(names)}: not given, so {note}" for note, names in defaults.items() if note]

    def _first_day(self) -> date:
        return (
            local(self._bounds()[0].start_s, self.zone).date()
            if self.tracks
            else standin.TYPICAL_DAYS["summer"]
        )

    def _first_whole_day(self, days: int) -> date | None:
        """The day after a broken first one, if the data holds `days` from there."""
        if not self.tracks:
            return None
        latest, earliest = self._bounds()
        day = local(latest.start_s, self.zone).date()
        is_broken = utc_s(day, self.zone) < latest.start_s
        fits = utc_s(_checked(day, days) + timedelta(1), self.zone) <= earliest.end_s
        return day + timedelta(1) if is_broken and fits else None

    def _window_s(self, start: date | None, days: int | None) -> tuple[int, int]:
        if not self.tracks:
            start, days = start or self._first_day(), days or 1
            return utc_s(_checked(start, 0), self.zone), utc_s(_checked(start, days), self.zone)
        latest, earliest = self._bounds()
        if latest.start_s >= earliest.end_s:
            raise InputError(
                f"the series have no time in common: {self._covers(earliest)}, and {self._covers(latest)}"
            )
        first_day = start or self._first_day()
        start_s = utc_s(_checked(start, 0), self.zone) if start else latest.start_s
        end_s = utc_s(_checked(first_day, days), self.zone) if days else earliest.end_s
        if not latest.start_s <= start_s < end_s <= earliest.end_s:
            short = latest if start_s < latest.start_s else earliest
            asked = f"{days} day(s) from {first_day}" if days else f"a start on {first_day}"
            raise InputError(f"{self._covers(short)}, which does not hold {asked}")
        return start_s, end_s

    def _bounds(self) -> tuple[Track, Track]:
        """The series that starts last and the one that ends first."""
        return max(self.tracks.values(), key=lambda t: t.start_s), min(
            self.tracks.values(), key=lambda t: t.end_s
        )

    def _covers(self, track: Track) -> str:
        source = track.origin[0].source if track.origin else track.source
        return (
            f"{source} covers {local_text(track.start_s, self.zone)} to {local_text(track.end_s, self.zone)}"
        )

    def _span_notes(self, start: date | None, days: int | None) -> list[str]:
        if not self.tracks:
            return []
        latest, earliest = self._bounds()
        starts_late = not start and any(track.start_s < latest.start_s for track in self.tracks.values())
        ends_early = not days and any(track.end_s > earliest.end_s for track in self.tracks.values())
        limits = [latest] * starts_late + [earliest] * ends_early
        return list(
            dict.fromkeys(f"only the time that all series share is used: {self._covers(t)}" for t in limits)
        )

    def _between(self, start_s: int, end_s: int) -> Profiles:
        # The longest step on which no series changes in mid-interval, so that nothing is averaged away.
        edges_s = [end_s - start_s]
        for track in self.tracks.values():
            edges_s += [track.step_s, track.start_s - start_s]
        if steps_s := [rule.step_s for rule in self.rules.values() if rule.step_s]:
            daily_s = np.append(np.arange(start_s, end_s, DAY_S), end_s)
            edges_s += [*steps_s, *(start_s + np.unique(wall_s(daily_s, self.zone) - daily_s)).tolist()]
        step_s = math.gcd(*edges_s, 3600)
        count = (end_s - start_s) // step_s
        if count > MAX_ROWS:
            raise InputError(
                f"the series share only a step of {duration_text(step_s)}, which makes {count:,} intervals; "
                "the "
                f"limit is {MAX_ROWS:,}. Choose fewer days."
            )
        times_s = np.arange(start_s, end_s, step_s)
        columns: dict[str, Array] = {
            name: track.means(start_s, step_s, count) for name, track in self.tracks.items()
        }
        for name, rule in self.rules.items():
            columns[name] = np.full(count, rule.values(times_s, columns), float)
        notes = _move_turbine_draw(columns, step_s)
        ordered = {name: columns[name] for name in NAMES if name in columns} | columns
        return Profiles(start_s, step_s, ordered, self.zone, notes=notes)


def _far_from_noon(track: Track, zone: str) -> list[str]:
    """A net under every way of getting a zone wrong."""
    pv_kw = np.nan_to_num(
        track.values[: len(track.values) - len(track.values) % max(DAY_S // track.step_s, 1)]
    )
    offset_s = standard_offset_s(zone, local(track.start_s, zone).year)
    clock_s = track.start_s + offset_s + track.step_s * (np.arange(len(pv_kw)) + 0.5)
    centre = np.sum(pv_kw * np.exp(2j * np.pi * (clock_s / DAY_S % 1)))
    hour = np.angle(centre) * 12 / np.pi % 24
    if abs(centre) <= 0.5 * pv_kw.sum() or _NOON_H[0] <= hour <= _NOON_H[1]:
        return []
    return [
        f"Warning: {track.name} is centred on {int(hour):02}:{int(hour % 1 * 60):02} standard time in "
        f"{zone}, far from noon. Check `profiles.timezone` and the zone of the stamps."
    ]


def _move_turbine_draw(columns: dict[str, Array], step_s: int) -> tuple[str, ...]:
    """Turns negative wind into load, and likewise in recorded forecasts."""
    notes = []
    for name in [name for name in columns if name.startswith("wind_kw") and columns[name].min() < 0]:
        draw_kw, load = np.maximum(-columns[name], 0), name.replace("wind", "load")
        columns[name] = columns[name] + draw_kw
        if load in columns:
            columns[load] = columns[load] + draw_kw
        fate = f"count as {load}" if load in columns else "are set to zero"
        notes.append(
            f"{name}: negative values are the turbine's own draw, {draw_kw.sum() * step_s / HOUR_S:.4g} kWh "
            f"at up to {draw_kw.max():.4g} kW, and {fate}"
        )
    return tuple(notes)


def open_site(settings: ProfileSettings, frame: Table | None = None, *, is_part: bool = False) -> SiteSeries:
    """`is_part` tells that some days will be chosen, so that a bad row on another does not matter."""
    tracks, notes = read_tracks(settings, frame, is_part)
    climate = None
    if settings.weather.file:
        wanted = [
            name for name in ("pv_kw", "ambient_c") if name not in tracks and not getattr(settings, name)
        ]
        climate = read_climate(settings.weather)
        notes += climate.notes
        if "pv_kw" not in wanted:
            notes.append(f"{climate.source}: not used for pv_kw, which is given")
    zone = settings.timezone or _zone(tracks, climate, notes)
    if climate and not climate.is_typical:
        tracks |= dated_weather(climate, wanted)
    others = rules(settings, zone, tracks, climate)
    notes += idle_settings(settings, tracks, others)
    buy, sell = (tracks.get(name) or others[name] for name in ("price_buy", "price_sell"))
    return SiteSeries(zone, tracks, others, tuple(notes), _currency(buy, sell), settings.history_days)


def _currency(buy: Track | Rule, sell: Track | Rule) -> str:
    if currencies_differ(buy.currency, sell.currency):
        raise InputError(
            f"price_buy is in {buy.currency} and price_sell in {sell.currency} ({buy.source}; "
            f"{sell.source}). Give both in one currency, or give one an exchange rate as its `scale`."
        )
    return buy.currency or sell.currency


def _zone(tracks: dict[str, Track], climate: Climate | None, notes: list[str]) -> str:
    """The site's zone where no setting gives it."""
    ask = "Set `profiles.timezone`, such as Europe/Berlin or +08:00."
    if not tracks:
        if climate:
            notes.append(f"no `timezone` is set, so the site keeps {climate.zone}, from {climate.source}")
        return climate.zone if climate else standin.TIMEZONE
    if unplaced := [track for track in tracks.values() if not track.is_absolute]:
        if climate or len(unplaced) < len(tracks):
            raise InputError(
                f"{unplaced[0].source}: the stamps name no time zone, and other data does. {ask}"
            )
        notes.append(
            "no `timezone` is set, so the stamps are read as local time with no summer time, labelled UTC"
        )
        return "UTC"
    zones = {track.zone: track for track in tracks.values()}
    if None in zones:
        raise InputError(f"{zones[None].source}: the stamps' UTC offsets change as in no known zone. {ask}")
    named = [zone for zone in zones if zone and zone != "UTC"] or ["UTC"]
    days_s = np.arange(
        min(t.start_s for t in tracks.values()), max(t.end_s for t in tracks.values()), DAY_S // 4
    )
    if any(not np.array_equal(wall_s(days_s, zone), wall_s(days_s, named[0])) for zone in named[1:]):
        raise InputError(
            f"the files keep different times ({', '.join(named)}), so the site's is unknown. {ask}"
        )
    if "/" in named[0] or len(zones) > 1 or named == ["UTC"]:
        notes.append(
            f"no `timezone` is set, so midnight and the tariff's hours follow the stamps, as {named[0]}"
        )
    return named[0]


def _checked(start: date, days: int) -> date:
    if (
        not date(FIRST_YEAR, 1, 1).toordinal()
        <= start.toordinal() + days
        <= date(LAST_YEAR, 12, 31).toordinal()
    ):
        asked = f"{days} day(s) from {start}" if days else str(start)
        raise InputError(f"{asked} is outside the years {FIRST_YEAR} to {LAST_YEAR}")
    return start + timedelta(days)
