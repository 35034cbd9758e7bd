"""Reads every series that the settings take from a table, opening each file once."""

from dataclasses import replace
from functools import cache, partial
from operator import mul
from pathlib import Path
from typing import Any

import numpy as np

from cosim.data.cells import kind, quoted
from cosim.data.columns import OPTIONAL, own_columns, own_name
from cosim.data.formats import open_table
from cosim.data.layout import Layout, find_layout
from cosim.data.selection import find_column, listing, rows_where
from cosim.data.series import read_series
from cosim.data.settings import NAMES, FileFormat, ProfileSettings, Series, given_series, key_of
from cosim.data.table import RowError, Table
from cosim.data.timeline import Timeline, build_timeline
from cosim.data.track import Fault, Track
from cosim.data.units import quantity_of
from cosim.data.wallclock import Seconds
from cosim.errors import InputError
from cosim.profiles import COLUMNS

_FORMAT = tuple(FileFormat.model_fields)
_MOST_KINDS_OF_FAULT = 12  # each costs another reading


def read_tracks(
    settings: ProfileSettings, frame: Table | None, is_part: bool
) -> tuple[dict[str, Track], list[str]]:
    """The measured series, and notes on their files. `frame` stands in for `settings.file`.

    If only a part of the data is to run, bad rows become the tracks' faults and are not refused here.
    """
    files = _Files(settings.timezone, frame)
    shared = {key: getattr(settings, key) for key in _FORMAT} | {"timezone": settings.file_timezone}
    has_main = frame is not None or settings.file is not None
    if not has_main and (idle := [k for k, v in shared.items() if v is not None and k != "max_gap_minutes"]):
        key = "file_timezone" if idle[0] == "timezone" else idle[0]
        raise InputError(
            f"`profiles.{key}` describes `profiles.file`, which is not set. For a series with a file of its "
            f"own, set `{idle[0]}` in its table."
        )

    def completed(series: Series) -> Series:
        # Another file's format says nothing about this one's.
        in_main = series.file in (None, settings.file)
        inherited = (
            shared | {"file": settings.file} if in_main else {"max_gap_minutes": settings.max_gap_minutes}
        )
        return series.model_copy(update={k: v for k, v in inherited.items() if getattr(series, k) is None})

    given = given_series(settings)
    wanted: dict[str, tuple[Series, int]] = {}
    for name, series in given.items():
        if series.value is None:
            if series.file is None and not has_main:
                raise InputError(f"`{key_of(name)}` needs a `file` or a `value`")
            how = completed(series)
            wanted[name] = how, _column(name, files.layout(how), how)
    notes = []
    if has_main:
        how = completed(Series())
        layout = files.layout(how)
        taken = [column for series, column in wanted.values() if series.file == settings.file]
        found, unused = own_columns(layout, taken, given)
        table = layout.table
        if not found and not taken:
            raise InputError(
                f"{table.source}: one day a row does not say which series it is. In a scenario, give it "
                "as `profiles.load_kw.file`, or as another series' file, with its `unit`."
                if table.across
                else f"{table.source}: none of its columns is one of {', '.join(COLUMNS)}. It has "
                f"{listing(table, layout.values) or 'only times'}. Rename them, or name each in a scenario, "
                "as in `profiles.load_kw.column`."
            )
        wanted |= {name: (how, column) for name, column in found.items()}
        if unused:
            notes.append(f"{table.source}: not used: {listing(table, unused)}")
        notes += [
            f"Warning: {quoted(header)} is used only if `{key_of(own[0])}.column` names it"
            for header in (table.headers[column] for column in unused)
            if (own := own_name(header)) and own[0] not in (*given, *found)
        ]
    tracks: dict[str, Track] = {}
    for name in (name for name in dict.fromkeys([*NAMES, *wanted]) if name in wanted):
        how, column = wanted[name]
        # A column that nobody asked for, and that no balance needs, does not stop the others.
        is_spare = name.startswith(OPTIONAL) and name not in ("wind_kw", *given) and bool(tracks)
        try:
            track = files.track(name, column, how, is_part and not is_spare)
            if is_spare:
                track.fill_report(track.start_s, track.end_s, track.zone or "UTC")
        except InputError as error:
            if not is_spare:
                raise
            notes.append(f"Warning: {name} is left out, unless `{key_of(name)}.column` names it. {error}")
            continue
        tracks[name], layout = track, files.layout(how)
        assert track.origin
        table, timeline = track.origin
        notes += [f"{table.source}: {note}" for note in (*table.notes, *timeline.notes)]
        if layout.multiplier and how.scale == 1 and quantity_of(name) in ("power", "hydrogen"):
            notes.append(
                f"Warning: {table.source} states a multiplier of {layout.multiplier}, which is not applied. "
                f"Unless the values include it, give it as `{key_of(name)}.scale`."
            )
    return tracks, list(dict.fromkeys(notes))


def _column(name: str, layout: Layout, how: Series) -> int:
    table = layout.table
    if how.column is not None:
        return find_column(table, how.column, layout.values)
    named = {c: found[0] for c in layout.values if (found := own_name(table.headers[c]))}
    own = [c for c in named if named[c] == name]
    numeric = [c for c in layout.values if "number" in map(kind, table.sample(c)) or not table.sample(c)]
    numeric = [c for c in numeric if table.columns[c].strip()]
    numeric = [c for c in numeric if c not in named] or [c for c in numeric if named[c].startswith(OPTIONAL)]
    if len(own or numeric) != 1:
        raise InputError(
            f"{table.source}: set `{key_of(name)}.column` to one of {listing(table, layout.values)}"
        )
    return (own or numeric)[0]


class _Files:
    def __init__(self, site_zone: str | None, frame: Table | None) -> None:
        self._site_zone, self._frame = site_zone, frame
        self._open = cache(open_table)
        self._layouts: dict[tuple[Path | str | None, ...], Layout] = {}
        self._timelines: dict[tuple[Any, ...], Timeline] = {}

    def layout(self, how: Series) -> Layout:
        key = how.file, how.encoding, how.sheet, how.time_column, str(how.where)
        if key not in self._layouts:
            table = self._open(how.file, how.encoding, how.sheet) if how.file else self._frame
            assert table is not None
            self._layouts[key] = find_layout(rows_where(table, how.where or {}), how.time_column)
        return self._layouts[key]

    def track(self, name: str, column: int, how: Series, is_part: bool) -> Track:
        """Reads again after each kind of fault, with the bad values blanked or the bad times dropped."""
        layout = self.layout(how)
        kept = np.ones(len(layout.table.lines), bool)
        errors: list[tuple[RowError, Seconds]] = []
        while True:
            try:
                track = read_series(name, layout, column, how, partial(self._timeline, layout, how, kept))
                return replace(track, faults=tuple(_located(*error, track, kept) for error in errors))
            except RowError as error:
                errors.append((error, rows := np.flatnonzero(kept)[error.rows]))
                is_general = 2 * sum(len(rows) for _, rows in errors) >= len(kept)  # as a wrong unit is
                if not is_part or is_general or len(errors) > _MOST_KINDS_OF_FAULT:
                    raise InputError(str(errors[0][0])) from None
                table, good = layout.table, ~np.isin(np.flatnonzero(kept), rows)
                if error.column == column:
                    table = table.with_cells(column, map(mul, table.cells(column), good.tolist()))
                else:
                    table, kept[rows] = table.only(good), False
                layout = replace(layout, table=table)

    def _timeline(self, layout: Layout, how: Series, kept: np.ndarray, of_amounts: bool) -> Timeline:
        of_amounts &= bool(how.step_minutes)  # the only case in which it matters
        settings = how.stamps, how.date_order, how.step_minutes, how.timezone, how.cumulative, how.hour_25
        key = self.layout(how), np.flatnonzero(~kept).tobytes(), of_amounts, *settings
        if key not in self._timelines:
            self._timelines[key] = build_timeline(layout, how, self._site_zone, of_amounts)
        return self._timelines[key]


def _located(error: RowError, rows: Seconds, track: Track, kept: np.ndarray) -> Fault:
    """A row without a time of its own lies between its neighbours in the file."""
    assert track.origin
    timeline = track.origin[1]
    order = np.argsort(timeline.rows)
    placed = np.flatnonzero(kept)[timeline.rows[order]]
    spans_s = np.column_stack([timeline.times_s, timeline.times_s + timeline.lengths_s])[order]
    beyond_s = np.copysign([np.inf, np.inf], spans_s[-1, 0] - spans_s[0, 0])
    spans_s = np.vstack([-beyond_s, spans_s, beyond_s])
    # For a row that is placed, both are the row itself.
    near_s = spans_s[[np.searchsorted(placed, rows, "right"), np.searchsorted(placed, rows) + 1]]
    between_s = np.sort([near_s[..., 1].min(axis=0), near_s[..., 0].max(axis=0)], axis=0)
    return Fault(between_s.T, lambda place: error.text(error.rows[place]))
