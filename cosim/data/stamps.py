"""A column's cells as clock readings."""

import re
from dataclasses import dataclass
from functools import partial

import numpy as np

from cosim.data.cells import by_shape, match_stamp
from cosim.data.table import Table
from cosim.data.wallclock import Seconds
from cosim.units import DAY_S, HOUR_S

FIRST_YEAR, LAST_YEAR = 1900, 2200

_MONTH_NAMES = (
    "jan jän", "feb fév", "mar mär mrz", "apr avr", "may mai", "jun juin",
    "jul juil", "aug aoû", "sep", "oct okt", "nov", "dec dez déc",
)  # fmt: skip
_MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
# CST, IST and BST each name several zones.
_OFFSETS_H = {
    "Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2, "EET": 2,
    "EEST": 3, "JST": 9, "AEST": 10, "AEDT": 11,
    "EST": -5, "EDT": -4, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7,
}  # fmt: skip
_END_CLOCK = re.compile(r"(?P<hour>99?)[:hu](?P<minute>99)")
_EXCEL_EPOCH_DAYS = 25569
_NO_OFFSET = np.iinfo(np.int32).min


@dataclass(frozen=True, eq=False)
class Stamps:
    clock_s: Seconds
    offsets_s: Seconds | None = None
    ends_s: Seconds | None = None  # the clock at each interval's end, where the stamps are ranges
    is_range: bool = False
    has_hour_24: bool = False
    notes: tuple[str, ...] = ()


def parse_stamps(table: Table, column: int, date_order: str | None) -> Stamps:
    if counted := _counted(table, column):
        return counted
    cells = table.columns[column]
    if re.match(r".* \d\d?:\d\d-(\d\d?:\d\d)\s*\n.* \1-(?!\1)", cells):  # ranges, not UTC offsets
        cells = re.sub(r"(?<=:\d\d)-", " - ", cells)
    text = np.frombuffer(cells.encode("ascii", "replace") + b"\n", np.uint8)
    starts = np.concatenate([[0], np.flatnonzero(text == ord("\n"))[:-1] + 1])
    first, second = _Fields(table, column, text, starts), _Fields(table, column, text, starts)
    ranges = dated_ends = 0
    bad, lengths_s = np.zeros(len(starts), bool), np.zeros(len(starts), np.int32)
    for form, rows in by_shape(cells):
        if not (ends := match_stamp(form)):
            bad[rows] = True
            continue
        first.read(ends[0], rows)
        ranges += len(rows) * (ends[0].end() < len(form))
        if ends[1]:
            second.read(ends[1], rows)
            dated_ends += len(rows)
        elif end := _END_CLOCK.search(form, ends[0].end()):
            end_s = first.number(end, "hour", rows) * HOUR_S + first.number(end, "minute", rows) * 60
            lengths_s[rows] = (end_s - first.seconds[rows]) % (DAY_S // 2)  # on either kind of clock
    table.refuse(np.flatnonzero(bad), column, "is not a date and time such as 2024-07-15 13:45")
    order, notes = first.settle_order(date_order)
    with_offset = first.offsets_s != _NO_OFFSET
    if with_offset.any() and not with_offset.all():
        row = int((with_offset != with_offset[0]).argmax())
        raise table.error(
            row, column, f"has {'no' if with_offset[0] else 'a'} UTC offset, unlike the first stamp"
        )
    clock_s = first.clock_s(order)
    offsets_s = first.offsets_s.astype(np.int64) if with_offset[0] else None
    ends_s = clock_s + lengths_s if lengths_s.any() else None
    if dated_ends == len(starts):
        ends_s = second.clock_s(order)
    has_hour_24 = bool((first.seconds == DAY_S).any())
    return Stamps(clock_s, offsets_s, ends_s, ranges == len(starts), has_hour_24, notes)


def _counted(table: Table, column: int) -> Stamps | None:
    """Stamps that count Unix seconds or milliseconds, or a spreadsheet's days."""
    first = table.columns[column][:40].partition("\n")[0].strip()
    if unix := re.fullmatch(r"1[0-8]\d{8}(\d{3})?(?:\.0+)?", first):
        pattern = r"1\d{12}(?:\.0+)?" if unix[1] else r"1\d{9}(?:\.0+)?"
    elif not re.fullmatch(pattern := r"[3-6]\d{4}(?:[.,]\d+(?:e0)?)?", first):
        return None
    cells = table.columns[column].replace(",", ".").split("\n")
    matches = re.compile(rf"\s*{pattern}\s*").fullmatch
    bad = [not matches(cell) for cell in cells]
    table.refuse(np.flatnonzero(bad), column, "is not a time stamp like the first one")
    counts = np.fromiter(map(float, cells), float, len(cells))
    if unix:
        seconds = np.rint(counts / (1000 if unix[1] else 1)).astype(np.int64)
        return Stamps(seconds, np.zeros_like(seconds), notes=("the stamps are read as Unix time",))
    seconds = np.rint((counts - _EXCEL_EPOCH_DAYS) * DAY_S).astype(np.int64)
    return Stamps(seconds, notes=("the stamps are read as a spreadsheet's days since 1900",))


class _Fields:
    """The parts of every stamp in a column, filled in shape by shape."""

    def __init__(self, table: Table, column: int, text: np.ndarray, starts: Seconds) -> None:
        self.table, self.column, self.text, self.starts = table, column, text, starts
        self.date = np.zeros((3, len(starts)), np.int32)  # year, month and day, or else as written
        self.as_written = np.zeros(len(starts), bool)
        self.seconds = np.zeros(len(starts), np.int32)
        self.offsets_s = np.full(len(starts), _NO_OFFSET, np.int32)
        self.marks: set[str] = set()

    def number(self, match: re.Match[str], name: str, rows: Seconds) -> np.ndarray:
        total, starts = np.zeros(len(rows), np.int32), self.starts[rows]
        for position in range(*match.span(name)):
            total = 10 * total + self.text[starts + position] - ord("0")
        return total

    def read(self, match: re.Match[str], rows: Seconds) -> None:
        number = partial(self.number, match, rows=rows)

        def refuse(bad: np.ndarray | bool, cause: str) -> None:
            self.table.refuse(rows[np.broadcast_to(bad, rows.shape)], self.column, cause)

        if match["first"]:
            self.date[:, rows] = number("first"), number("middle"), number("last")
            self.as_written[rows] = True
            self.marks.add(match["mark"])
        elif name := match["name"] or match["us_name"]:
            month = _MONTHS.get(name.lower()[:4]) or _MONTHS.get(name.lower()[:3], 0)
            refuse(not month, f"has the unknown month '{name}'")
            style = "named" if match["name"] else "us"
            self.date[0, rows], self.date[1, rows] = _full_year(number(f"{style}_y")), month
            self.date[2, rows] = number(f"{style}_d")
        else:
            style = "iso" if match["iso_y"] else "packed"
            self.date[:, rows] = number(f"{style}_y"), number(f"{style}_m"), number(f"{style}_d")

        hour, minute, second = number("hour"), number("minute"), number("second")
        if match["half"]:
            refuse(hour > 12, "is not a time on the 12-hour clock")
            hour = hour % 12 + 12 * (match["half"] in "Pp")
        seconds = hour * HOUR_S + minute * 60 + second
        refuse((minute > 59) | (second > 59) | (seconds > DAY_S), "is not a time of day")
        self.seconds[rows] = seconds + (number("tenth") >= 5)

        if match["offset_sign"]:
            offsets_s = number("offset_h") * HOUR_S + number("offset_m") * 60
            refuse((offsets_s > 14 * HOUR_S) | (offsets_s % 900 > 0), "has an impossible UTC offset")
            refuse(match["zone"] not in (None, "UTC", "GMT"), "has both a zone and an offset")
            self.offsets_s[rows] = offsets_s if match["offset_sign"] == "+" else -offsets_s
        elif match["zone"]:
            cause = f"names the zone {match['zone']}, which is unknown or ambiguous"
            refuse(match["zone"] not in _OFFSETS_H, f"{cause}. Remove it and set `timezone`.")
            self.offsets_s[rows] = _OFFSETS_H[match["zone"]] * HOUR_S

    def settle_order(self, given: str | None) -> tuple[str, tuple[str, ...]]:
        if given or not self.as_written.any():
            return given or "ymd", ()
        short_years = (self.date[2, self.as_written] < 100).all()
        # Nobody writes the month first with dots.
        orders = ["dmy"] if self.marks == {"."} else ["dmy", "mdy"]
        readings = {order: self._days(order) for order in [*orders, *["ymd"] * bool(short_years)]}
        possible = {order: days for order, (days, valid) in readings.items() if valid.all()}
        if not possible:  # the order that holds longest points at the faulty row
            return max(readings, key=lambda order: int(readings[order][1].sum())), ()
        if short_years:  # no series has one day from each year
            leaps = {order: np.diff(np.unique(days)) for order, days in possible.items()}
            possible = {
                o: d for o, d in possible.items() if not (len(leaps[o]) and leaps[o].min() > 360)
            } or possible
        (order, days), *others = possible.items()
        for _, other_days in others:
            if (differs := other_days != days).any():
                row = int(differs.argmax())
                dates = " or ".join(str(np.datetime64(int(d[row]), "D")) for d in (days, other_days))
                choices = " or ".join(f'"{choice}"' for choice in possible)
                raise self.table.error(row, self.column, f"may be {dates}. Set `date_order` to {choices}.")
        words = {"d": "day", "m": "month", "y": "year"}
        return order, (f"dates are read as {', '.join(words[letter] for letter in order)}",)

    def clock_s(self, order: str) -> Seconds:
        days, valid = self._days(order)
        cause = f"is not a date from {FIRST_YEAR} to {LAST_YEAR}"
        if len(bad := np.flatnonzero(~valid & self.as_written)):  # which puts every date in doubt
            raise self.table.error(
                int(bad[0]), self.column, f"{cause} in the order {order}; see `date_order`"
            )
        self.table.refuse(np.flatnonzero(~valid), self.column, cause)
        return days * DAY_S + self.seconds

    def _days(self, order: str) -> tuple[Seconds, np.ndarray]:
        """Days since 1970, and which of them are dates at all."""
        year, month, day = self.date
        if self.as_written.any():
            written = self.date[[order.index(letter) for letter in "ymd"]]
            written[0] = _full_year(written[0])
            year, month, day = np.where(self.as_written, written, self.date)
        months = (12 * (year.astype(np.int64) - 1970) + month - 1).astype("datetime64[M]")
        first, following = (m.astype("datetime64[D]").astype(np.int64) for m in (months, months + 1))
        valid = (year >= FIRST_YEAR) & (year <= LAST_YEAR) & (month >= 1) & (month <= 12)
        return first + day - 1, valid & (day >= 1) & (day <= following - first)


def _full_year(year: np.ndarray) -> np.ndarray:
    return np.where(year < 70, year + 2000, np.where(year < 100, year + 1900, year))
