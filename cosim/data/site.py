"""Joins series of different sources, steps and spans into the profiles of one site."""

import math
import re
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np

from cosim.clock import local, local_text, utc_s
from cosim.currency import currencies_differ
from cosim.data.files import read_tracks
from cosim.data.limits import MAX_ROWS
from cosim.data.settings import NAMES, ProfileSettings
from cosim.data.sources import Rule, dated_weather, idle_settings, rules
from cosim.data.stamps import FIRST_YEAR, LAST_YEAR
from cosim.data.standin import TIMEZONE, TYPICAL_DAYS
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
        since_s = self._midnight_s(start) if start else -math.inf
        if days and not start and (start := self._first_whole_day(days)):
            notes.append(f"the data begins in mid-day, so the days are counted from {start}")
        until_s = self._midnight_s(start or self._first_day, days) if days else math.inf
        faults = {name: track.fault_report(since_s, until_s) for name, track in self.tracks.items()}
        start_s, end_s = self._window_s(start, days)
        for name, track in self.tracks.items():
            repairs = (*track.repairs, *faults[name], *track.fill_report(start_s, end_s, self.zone))
            notes += [f"{name}: {note}" for note in (*track.notes, *repairs)]
            if name.startswith("pv_kw"):
                notes += _far_from_noon(track, self.zone)
        notes = [re.sub("(.*?): Warning: ", r"Warning: \1: ", note, count=1) for note in notes]
        notes += self._default_notes()
        profiles = self._between(start_s, end_s)
        clean_s = [start_s - track.whole_since_s(start_s) for track in self.tracks.values()]
        most_s = min(DAY_S * self.history_days, MAX_ROWS * math.gcd(profiles.step_s, 900), *clean_s)
        before_s = most_s // DAY_S * DAY_S
        history = replace(self._between(start_s - before_s, start_s), notes=()) if before_s else None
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

    @property
    def _bounds(self) -> tuple[Track, Track]:
        """The series that starts last and the one that ends first."""
        tracks = self.tracks.values()
        return max(tracks, key=lambda track: track.start_s), min(tracks, key=lambda track: track.end_s)

    @property
    def _first_day(self) -> date:
        return local(self._bounds[0].start_s, self.zone).date() if self.tracks else TYPICAL_DAYS["summer"]

    def _midnight_s(self, day: date, days: int = 0) -> int:
        if not -days <= (day - date(FIRST_YEAR, 1, 1)).days or days > (date(LAST_YEAR, 12, 31) - day).days:
            asked = f"{days} day(s) from {day}" if days else str(day)
            raise InputError(f"{asked} is outside the years {FIRST_YEAR} to {LAST_YEAR}")
        return utc_s(day + timedelta(days), self.zone)

    def _first_whole_day(self, days: int) -> date | None:
        """The day after a broken first one, if the data holds `days` from there."""
        if not self.tracks or self._midnight_s(day := self._first_day) == self._bounds[0].start_s:
            return None
        day += timedelta(1)
        return day if self._midnight_s(day, days) <= self._bounds[1].end_s else None

    def _window_s(self, start: date | None, days: int | None) -> tuple[int, int]:
        first_day = start or self._first_day
        if not self.tracks:
            return self._midnight_s(first_day), self._midnight_s(first_day, days or 1)
        latest, earliest = self._bounds
        if latest.start_s >= earliest.end_s:
            raise InputError(
                f"the series have no time in common: {self._covers(earliest)}, and {self._covers(latest)}"
            )
        start_s = self._midnight_s(start) if start else latest.start_s
        end_s = self._midnight_s(first_day, days) if days else earliest.end_s
        if not latest.start_s <= start_s < end_s <= earliest.end_s:
            short = latest if start_s < latest.start_s else earliest
            asked = f"{days} day(s) from {first_day}" if days else f"a start on {first_day}"
            raise InputError(f"{self._covers(short)}, which does not hold {asked}")
        return start_s, end_s

    def _covers(self, track: Track) -> str:
        start, end = (local_text(time_s, self.zone) for time_s in (track.start_s, track.end_s))
        return f"{track.origin[0].source if track.origin else track.source} covers {start} to {end}"

    def _span_notes(self, start: date | None, days: int | None) -> list[str]:
        tracks = self.tracks.values()
        limits = [self._bounds[0]] if not start and len({track.start_s for track in tracks}) > 1 else []
        limits += [self._bounds[1]] if not days and len({track.end_s for track in tracks}) > 1 else []
        spans = dict.fromkeys(map(self._covers, limits))
        return [f"only the time that all series share is used: {span}" for span in spans]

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
                f"the limit is {MAX_ROWS:,}. Choose fewer days."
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
    count = len(track.values)
    pv_kw = np.nan_to_num(track.values[: count - count % max(DAY_S // track.step_s, 1)])  # whole days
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
    wanted = [name for name in ("pv_kw", "ambient_c") if name not in tracks and not getattr(settings, name)]
    if climate := read_climate(settings.weather) if settings.weather.file else None:
        notes += climate.notes
        if "pv_kw" not in wanted:
            notes.append(f"{climate.source}: not used for pv_kw, which is given")
    zone = settings.timezone or _zone(tracks, climate, notes)
    if climate and not climate.is_typical:
        tracks |= {name: dated_weather(climate, name) for name in wanted}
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
        return climate.zone if climate else TIMEZONE
    if unplaced := [track for track in tracks.values() if track.origin and not track.origin[1].is_absolute]:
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
