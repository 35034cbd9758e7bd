"""Which columns of a table hold its times."""

import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from cosim.data.cells import kind, match_stamp, shape, spaced_range
from cosim.data.limits import MAX_ROWS
from cosim.data.selection import find_column, listing, plain, spaced
from cosim.data.table import Table
from cosim.data.zones import stated_zones
from cosim.errors import InputError

_TIME_WORDS = re.compile(r"time|date|datum|zeit|ymd|epoch|unix|^day$|^ts?$|时间|日期")
# The headers of columns that hold one number of a time each.
_PARTS = {
    "year": r"year|yr|yyyy|jahr|année|año|年",
    "month": r"month|mo|monat|mois|mes|月",
    "day": r"day|dy|dd|tag|jour|d[ií]a|日",
    "hour": r"hour(ending|beginning)?|he|hr|stunde|heure|h?ora|uur|小时",
    "minute": r"minute|minuten",
    "period": r"(settlement|trading)?(period[eo]?|interval)(id|no|number)?|sp|isp|ptu|时段",
}
_MULTIPLIER = r"multipli(?:er|[ck]ator)|wandlerfaktor|\b[cpv]t[ _]ratio|倍率"
_MIDNIGHT = re.compile(r"[T ]0?0:00(?::00(?:\.0+)?)?\s*$")  # as a workbook's dates arrive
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
    period: int | None = None  # the column that numbers each day's intervals, where `time` holds only dates
    multiplier: str = ""  # a meter's, which some exports have applied and some have not


def find_layout(table: Table, time_column: str | None) -> Layout:
    everything = range(len(table.headers))
    kinds = [Counter(map(kind, table.sample(column))).most_common(1) for column in everything]
    usual = [counts[0][0] if counts else "blank" for counts in kinds]
    dated = [
        c for c in everything if usual[c] == "stamp" or (usual[c] == "number" and _counts_time(table, c))
    ]
    clocks = [c for c in everything if usual[c] == "clock"]
    timed = dated + clocks
    named = {plain(header): column for column, header in enumerate(table.headers)}
    parts = {
        part: column
        for part, words in _PARTS.items()
        for header, column in reversed(named.items())
        if re.fullmatch(words, header) and usual[column] == "number"
    }
    date = [parts.pop(part) for part in ("year", "month", "day") if part in parts]
    if not dated and len(date) == 3:
        table, dated = _joined(table, date, "{}-{}-{}"), date[:1]
    else:
        date = []
    zone_column = next((column for header, column in named.items() if header in _ZONE_HEADERS), None)
    if time_column is not None:
        chosen = find_column(table, time_column)
        if chosen in clocks and dated:
            clocks = [chosen]
        elif dated and chosen not in dated and usual[chosen] == "number" and len(table.sample(chosen)[0]) < 5:
            clocks, parts = [], parts if chosen == parts.get("hour") else {"period": chosen}
        else:
            dated = [chosen]
    if not dated:
        raise InputError(
            f"{table.source}: no column holds dates and times such as 2024-07-15 13:45. "
            f"It has {listing(table, list(everything))}; set `time_column` if it is one of them."
        )
    taken = (*timed, *dated, *date, parts.get("hour"), parts.get("minute"), zone_column)
    layout = _assembled(table, dated, clocks, parts, [c for c in everything if c not in taken])
    layout = replace(layout, multiplier=_multiplier(table))
    return layout if zone_column is None or layout.table.across else _with_zone(layout, zone_column)


def _multiplier(table: Table) -> str:
    """The factors other than 1 that a column or the title states."""
    lines = [
        f"{header}: {cell}"
        for c, header in enumerate(table.headers)
        if re.search(_MULTIPLIER, header, re.I)
        for cell in set(table.cells(c))
    ]
    stated = re.findall(rf"(?i)(?:{_MULTIPLIER})[^\d\n]{{0,9}}(\d[\d.,]*)", "\n".join([*lines, table.margin]))
    factors = sorted({factor for factor in stated if not re.fullmatch(r"1([.,]0*)?", factor)})
    return " or ".join(factors[:4])


def _assembled(
    table: Table, dated: list[int], clocks: list[int], parts: dict[str, int], values: list[int]
) -> Layout:
    """Whole stamps from the columns of dates, and of times of day or their `parts`."""
    if whole := [column for column in dated if _has_clock(table, column)]:
        return _choose(table, whole, values)
    day, hour, period = dated[0], parts.get("hour"), parts.get("period")
    if clocks:
        clock = min(clocks, key=lambda column: _marks(table.headers[column]) == "end")
        return Layout(_joined(table, [day, clock], "{} {}"), day, None, values, _marks(table.headers[clock]))
    if hour is not None:
        # Markets that count to 23 or 25 when the clocks change number their hours, and do not name them.
        hours = table.columns[hour]
        if not re.search(r"(?m)^(25|23\n0?1|0?1\n23)$", hours) or re.search(r"(?m)^00?$", hours):
            minute = [parts["minute"]] if "minute" in parts else []
            table = _joined(table, [day, hour, *minute], "{} {}:{:0>2}" if minute else "{} {}:00")
            return Layout(table, day, None, values, _marks(table.headers[hour]))
        period = hour
    others = [column for column in values if column != period]
    return _unfolded(table, day, values) or Layout(table, day, None, others, period=period)


def _with_zone(layout: Layout, column: int) -> Layout:
    """Applies a column that names the zone, or gives each row's offset."""
    table = layout.table
    names, stamps = set(table.cells(column)), table.sample(layout.time)
    ends = match_stamp(shape(stamps[0])) if stamps else None
    if len(names) == 1 and stated_zones("", line := f"time zone: {names.pop()}")[0]:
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
        if (
            (ends[0]["hour"] and not _MIDNIGHT.search(cell))
            if ends
            else not cell.strip().isdigit() or len(cell) > 8
        ):
            return True
    return False


def _marks(header: str) -> str | None:
    words = spaced(header).lower()
    return "start" if _START_WORDS.search(words) else "end" if _END_WORDS.search(words) else None


def _choose(table: Table, whole: list[int], values: list[int]) -> Layout:
    marks = {column: _marks(table.headers[column]) for column in whole}
    ends = [column for column in whole if marks[column] == "end"]
    starts = [column for column in whole if marks[column] != "end"]
    candidates = starts or ends
    if len(candidates) > 1:  # the same times in UTC and on the local clock
        zones = {c: stated_zones(table.headers[c], "")[0] for c in candidates}
        if not any(zones.values()):
            zones = {c: stated_zones(table.headers[c], table.margin)[0] for c in candidates}
        candidates = [c for c, named in zones.items() if len(named) == 1 and "/" not in named[0]]
    if len(candidates) != 1:
        raise InputError(
            f"{table.source}: several columns hold times: {listing(table, whole)}. Set `time_column`."
        )
    end = ends[0] if len(starts) == len(ends) == 1 else None
    return Layout(table, candidates[0], end, values, marks[candidates[0]] if end is None else "start")


def _joined(table: Table, parts: list[int], pattern: str) -> Table:
    """The table with whole stamps in place of their first part."""
    cells = ([spaced_range(_MIDNIGHT.sub("", c.strip())) for c in table.cells(part)] for part in parts)
    headers = list(table.headers)
    headers[parts[0]] = " + ".join(table.headers[part] for part in parts)
    return replace(table.with_cells(parts[0], map(pattern.format, *cells)), headers=headers)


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
    days = (_MIDNIGHT.sub("", cell.strip()) for cell in table.cells(day))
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
