"""Reads every series that the settings take from a table, opening each file once."""

from pathlib import Path
from typing import Any

from cosim.data.cells import kind
from cosim.data.columns import own_columns, own_name
from cosim.data.layout import Layout, find_column, find_layout, listing
from cosim.data.series import read_series
from cosim.data.settings import NAMES, FileFormat, ProfileSettings, Series
from cosim.data.table import Table, open_table
from cosim.data.timeline import Timeline, build_timeline
from cosim.data.track import Track
from cosim.errors import InputError
from cosim.profiles import COLUMNS

_FORMAT = tuple(FileFormat.model_fields)


def read_tracks(settings: ProfileSettings, frame: Table | None = None) -> tuple[dict[str, Track], list[str]]:
    """The measured series, and notes on their files. `frame` stands in for `settings.file`."""
    files = _Files(settings.timezone, frame)
    shared = {key: getattr(settings, key) for key in _FORMAT} | {"timezone": settings.file_timezone}
    has_main = frame is not None or settings.file is not None
    if not has_main and (idle := [k for k, v in shared.items() if v is not None and k != "max_gap_minutes"]):
        key = "file_timezone" if idle[0] == "timezone" else idle[0]
        raise InputError(
            f"`profiles.{key}` describes `profiles.file`, which is not set. "
            "For a series with a file of its own, "
            f"set `{idle[0]}` in its table."
        )

    def completed(series: Series) -> Series:
        # Another file's format says nothing about this one's.
        in_main = series.file in (None, settings.file)
        inherited = (
            shared | {"file": settings.file} if in_main else {"max_gap_minutes": settings.max_gap_minutes}
        )
        return series.model_copy(update={k: v for k, v in inherited.items() if getattr(series, k) is None})

    given = {name: series for name in NAMES if (series := getattr(settings, name))}
    wanted: dict[str, tuple[Series, int]] = {}
    for name, series in given.items():
        if series.value is None:
            if series.file is None and not has_main:
                raise InputError(f"`profiles.{name}` needs a `file` or a `value`")
            how = completed(series)
            wanted[name] = how, _column(name, files.layout(how), how)
    notes = []
    if has_main:
        how = completed(Series())
        layout = files.layout(how)
        taken = [column for series, column in wanted.values() if series.file == settings.file]
        found, unused = own_columns(layout, taken, given)
        if not found and not taken and layout.table.across:
            raise InputError(
                f"{layout.table.source}: one day a row does not say which series it is. In a scenario, "
                "give it "
                "as `profiles.load_kw.file`, or as another series' file, with its `unit`."
            )
        if not found and not taken:
            raise InputError(
                f"{layout.table.source}: none of its columns is one of {', '.join(COLUMNS)}. It has "
                f"{listing(layout.table, layout.values) or 'only times'}. Rename them, "
                "or name each in a scenario, "
                "as in `profiles.load_kw.column`."
            )
        wanted |= {name: (how, column) for name, column in found.items()}
        if unused:
            notes.append(f"{layout.table.source}: not used: {listing(layout.table, unused)}")
    tracks = {}
    for name in (name for name in NAMES if name in wanted):
        how, column = wanted[name]
        layout, timeline = files.layout(how), files.timeline(how)
        tracks[name] = read_series(name, layout, timeline, column, how)
        notes += [f"{layout.table.source}: {note}" for note in (*layout.table.notes, *timeline.notes)]
    return tracks, list(dict.fromkeys(notes))


def _column(name: str, layout: Layout, how: Series) -> int:
    table = layout.table
    if how.column is not None:
        return find_column(table, how.column, layout.values)
    own = [c for c in layout.values if (named := own_name(table.headers[c])) and named[0] == name]
    numeric = [c for c in layout.values if "number" in map(kind, table.sample(c)) or not table.sample(c)]
    numeric = [c for c in numeric if table.columns[c].strip() and not own_name(table.headers[c])]
    if len(own or numeric) != 1:
        raise InputError(
            f"{table.source}: set `profiles.{name}.column` to one of {listing(table, layout.values)}"
        )
    return (own or numeric)[0]


class _Files:
    def __init__(self, site_zone: str | None, frame: Table | None) -> None:
        self._site_zone, self._frame = site_zone, frame
        self._layouts: dict[tuple[Path | str | None, ...], Layout] = {}
        self._timelines: dict[tuple[Any, ...], Timeline] = {}

    def layout(self, how: Series) -> Layout:
        key = how.file, how.encoding, how.sheet, how.time_column
        if key not in self._layouts:
            table = open_table(how.file, how.encoding, how.sheet) if how.file else self._frame
            assert table is not None
            self._layouts[key] = find_layout(table, how.time_column)
        return self._layouts[key]

    def timeline(self, how: Series) -> Timeline:
        layout = self.layout(how)
        key = layout, how.stamps, how.date_order, how.step_minutes, how.timezone, how.cumulative
        if key not in self._timelines:
            self._timelines[key] = build_timeline(layout, how, self._site_zone)
        return self._timelines[key]
