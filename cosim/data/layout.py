"""Which columns of a table hold its times, and which one a name or a header means."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass, replace
from difflib import get_close_matches

import numpy as np

from cosim.data.cells import kind, match_stamp, quoted, shape, spaced_range
from cosim.data.limits import MAX_ROWS
from cosim.data.table import Table
from cosim.data.zones import stated_zone
from cosim.errors import InputError

_TIME_WORDS = re.compile(r"time|date|datum|zeit|ymd|epoch|unix|^day$|^ts?$|时间|日期")
_HOUR_WORDS = re.compile(r"hour(ending|beginning)?|he|hr|stunde|heure|hora|小时")
_END_WORDS = re.compile(r"(?<![a-z])(end|ending|ende|bis|to|until|fin|he)(?![a-z])|endtime|enddate|结束")
_START_WORDS = re.compile(r"(?<![a-z])(start|starting|begin|beginn|beginning|von|from)(?![a-z])|开始")
_PACKED_DATE = re.compile(r"\s*(19|20|21)\d\d[01]\d[0-3]\d(\d\d){0,3}\s*")
_ZONE_HEADERS = ("tz", "timezone", "zeitzone", "utcoffset", "时区")
_SLOTS_A_DAY = (24, 48, 96, 144, 288, 1440)


@dataclass(frozen=True, eq=False)
class Layout:
    table: Table
    time: int  # the column of whole stamps
    end: int | None  # that of the intervals' ends
    values: list[int]  # the columns that are no part of the time
    marks: str | None = None  # "start" or "end", where the table itself says which its stamps are


def plain(header: str) -> str:
    """A header without its case, spacing and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", header).casefold())


def find_column(table: Table, wanted: str | int, among: list[int] | None = None) -> int:
    """By number, by header, or by a part that only one header has."""
    among = list(range(len(table.headers))) if among is None else among
    if isinstance(wanted, int) and wanted - 1 in among:
        return wanted - 1
    text, key = str(wanted), plain(str(wanted))
    words = re.compile(
        r"(?<![^\W_])" + r"[\W_]*".join(map(re.escape, re.findall(r"[^\W_]+", text))) + r"(?![^\W_])", re.I
    )
    for matches in (
        text.__eq__,
        lambda header: plain(header) == key,
        lambda header: key and words.search(header),
    ):
        found = [column for column in among if matches(table.headers[column])]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(f"{table.source}: {quoted(text)} fits several columns: {listing(table, found)}")
    near = get_close_matches(text, [table.headers[column] for column in among], n=1)
    hint = f"Did you mean {quoted(near[0])}?" if near else f"It has {listing(table, among)}."
    raise InputError(f"{table.source}: there is no column {wanted!r}. {hint}")


def listing(table: Table, columns: list[int]) -> str:
    shown = ", ".join(f"{quoted(table.headers[column])} ({column + 1})" for column in columns[:20])
    return shown + (f" and {len(columns) - 20} more" if len(columns) > 20 else "")


def find_layout(table: Table, time_column: str | None) -> Layout:
    everything = range(len(table.headers))
    kinds = [Counter(map(kind, table.sample(column))).most_common(1) for column in everything]
    usual = [counts[0][0] if counts else "blank" for counts in kinds]
    dated = [
        c for c in everything if usual[c] == "stamp" or (usual[c] == "number" and _counts_time(table, c))
    ]
    clocks = [c for c in everything if usual[c] == "clock"]
    named = {plain(header): column for column, header in enumerate(table.headers)}
    hours = [c for header, c in named.items() if _HOUR_WORDS.fullmatch(header) and usual[c] == "number"]
    parts = [named[part] for part in ("year", "month", "day") if part in named]
    if not dated and len(parts) == 3:
        table, dated = _joined(table, parts, "{}-{}-{}"), parts[:1]
    else:
        parts = []
    values = [c for c in everything if c not in (*dated, *clocks, *hours, *parts)]
    zone_column = next((column for header, column in named.items() if header in _ZONE_HEADERS), None)
    values = [c for c in values if c != zone_column]
    if time_column is not None:
        chosen = find_column(table, time_column)
        if chosen in clocks and dated:
            clocks = [chosen]
        else:
            dated, values = [chosen], [c for c in values if c != chosen]
    if not dated:
        raise InputError(
            f"{table.source}: no column holds dates and times such as 2024-07-15 13:45. "
            f"It has {listing(table, list(everything))}; set `time_column` if it is one of them."
        )

    minutes = [named["minute"]] if hours and "minute" in named else []
    layout = _assembled(table, dated, clocks, hours[:1] + minutes, [c for c in values if c not in minutes])
    return layout if zone_column is None or layout.table.across else _with_zone(layout, zone_column)


def _assembled(
    table: Table, dated: list[int], clocks: list[int], hours: list[int], values: list[int]
) -> Layout:
    """Whole stamps from the columns of dates, of times of day, or of an hour's and a minute's number."""
    if whole := [column for column in dated if _has_clock(table, column)]:
        return _choose(table, whole, values)
    day = dated[0]
    if clocks:
        clock = min(clocks, key=lambda column: _marks(table.headers[column]) == "end")
        return Layout(_joined(table, [day, clock], "{} {}"), day, None, values, _marks(table.headers[clock]))
    if hours:
        table = _joined(table, [day, *hours], "{} {}:{:0>2}" if hours[1:] else "{} {}:00")
        return Layout(table, day, None, values, _marks(table.headers[hours[0]]))
    return _unfolded(table, day, values) or Layout(table, day, None, values)


def _with_zone(layout: Layout, column: int) -> Layout:
    """Applies a column that names the zone, or gives each row's offset."""
    table = layout.table
    names, stamps = set(table.cells(column)), table.sample(layout.time)
    ends = match_stamp(shape(stamps[0])) if stamps else None
    if len(names) == 1 and stated_zone("", line := f"time zone: {names.pop()}", None):
        table = replace(table, margin=f"{line}\n{table.margin}")
    elif ends and not (ends[0]["zone"] or ends[0]["offset_sign"]):
        table = _joined(table, [layout.time, column], "{} {}")
    return replace(layout, table=table)


def _counts_time(table: Table, column: int) -> bool:
    """Whether a column of bare numbers holds stamps."""
    sample, header = table.sample(column), plain(table.headers[column])
    if _TIME_WORDS.search(header):
        return bool(re.fullmatch(r"\s*(\d{8,14}(\.0+)?|[3-6]\d{4}([.,]\d+(e0)?)?)\s*", sample[0]))
    return column == 0 and len(set(sample)) > 1 and all(map(_PACKED_DATE.fullmatch, sample))


def _has_clock(table: Table, column: int) -> bool:
    for cell in table.sample(column):
        ends = match_stamp(shape(cell))
        # A workbook's dates arrive with a time of midnight.
        if (
            (ends[0]["hour"] and not cell.endswith("T00:00:00"))
            if ends
            else not cell.strip().isdigit() or len(cell) > 8
        ):
            return True
    return False


def _marks(header: str) -> str | None:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).lower()
    return "start" if _START_WORDS.search(words) else "end" if _END_WORDS.search(words) else None


def _choose(table: Table, whole: list[int], values: list[int]) -> Layout:
    marks = {column: _marks(table.headers[column]) for column in whole}
    ends = [column for column in whole if marks[column] == "end"]
    starts = [column for column in whole if marks[column] != "end"]
    candidates = starts or ends
    if len(candidates) > 1:  # the same times in UTC and on the local clock
        zones = {c: stated_zone(table.headers[c], "", None) for c in candidates}
        candidates = [c for c, zone in zones.items() if zone and "/" not in zone]
    if len(candidates) != 1:
        raise InputError(
            f"{table.source}: several columns hold times: {listing(table, whole)}. Set `time_column`."
        )
    end = ends[0] if len(starts) == len(ends) == 1 else None
    return Layout(table, candidates[0], end, values, marks[candidates[0]] if end is None else "start")


def _joined(table: Table, parts: list[int], pattern: str) -> Table:
    """The table with whole stamps in place of their first part."""
    columns = list(table.columns)
    cells = ([spaced_range(c.strip().removesuffix("T00:00:00")) for c in table.cells(part)] for part in parts)
    columns[parts[0]] = "\n".join(map(pattern.format, *cells))
    headers = list(table.headers)
    headers[parts[0]] = " + ".join(table.headers[part] for part in parts)
    return replace(table, columns=columns, headers=headers)


def _unfolded(table: Table, day: int, values: list[int]) -> Layout | None:
    """One day a row as one value a row."""
    labels = {
        c: re.search(r"(\d\d?):(\d\d)|(?<!\d)(\d\d)(\d\d)(?!\d)|(\d+)", table.headers[c]) for c in values
    }
    frames = {c: label.string[: label.start()] for c, label in labels.items() if label}
    if not frames:
        return None
    frame = Counter(frames.values()).most_common(1)[0][0]
    slots = {c: label for c, label in labels.items() if label and frames[c] == frame}
    if len(slots) not in _SLOTS_A_DAY:
        return None
    step_min, marks = 1440 // len(slots), None
    counted = [int(label[0]) for label in slots.values() if ":" not in label[0]]
    if counted in (list(range(len(slots))), list(range(1, len(slots) + 1))):
        minutes, marks = list(range(0, 1440, step_min)), "start"
    elif any(label[5] for label in slots.values()):
        return None
    else:
        minutes = [60 * int(label[1] or label[3]) + int(label[2] or label[4]) for label in slots.values()]
        minutes[-1] = minutes[-1] or 1440
        if minutes not in (list(range(0, 1440, step_min)), list(range(step_min, 1441, step_min))):
            return None
    if len(table.lines) * len(slots) > MAX_ROWS:
        raise InputError(f"{table.source}: the table has more than the limit of {MAX_ROWS:,} values")
    clocks = [f" {minute // 60:02}:{minute % 60:02}" for minute in minutes]
    days = (cell.strip().removesuffix("T00:00:00") for cell in table.cells(day))
    columns = [
        "\n".join(date + clock for date in days for clock in clocks),
        "\n".join(map("\n".join, zip(*map(table.cells, slots), strict=True))),
    ]
    unfolded = replace(
        table,
        headers=[table.headers[day], "values"],
        columns=columns,
        lines=np.repeat(table.lines, len(slots)),
        across=tuple(table.headers[column] for column in slots),
        notes=(*table.notes, f"each row is read as one day of {len(slots)} values"),
    )
    return Layout(unfolded, 0, None, [1], marks)
