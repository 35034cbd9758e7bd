"""What a cell looks like.

A cell's shape is its text with every digit as 9. A column of any length has few shapes, so each is matched
once and its cells are then cut at known positions.
"""

import re
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from typing import Literal

import numpy as np

from cosim.data.wallclock import Seconds

Kind = Literal["blank", "number", "stamp", "clock", "text"]

_NINES = str.maketrans("012345678", "9" * 9)
_MISSING = {"", *"- -- --- – — ? nan na n/a n.a. n/e #n/a #nv null none unavailable unknown".split()}  # noqa: SIM905
_NARROW = str.maketrans("０１２３４５６７８９．，－＋：／", "0123456789.,-+:/")
_LONGEST = 100

CURRENCY = (
    r"(?:US|[ACR])?\$|[€£¥￥₹₩₽₺元]|Fr\.|kr\.?|zł|"
    r"EUR|USD|GBP|CNY|RMB|JPY|CHF|SEK|NOK|DKK|PLN|CZK|HUF|AUD|CAD|INR"
)
NUMBER = re.compile(
    rf"""\s*'?(?P<open>\()?(?P<sign>[-+−–])?\s*(?:(?P<prefix>{CURRENCY})(?:\s*(?P=prefix))?)?\s*(?P<inner_sign>[-−–])?
    (?P<digits>9+(?:[.,'’ \u00a0\u202f\u2009]9+)*[.,]?|[.,]9+)(?P<exponent>[eE][-+]?9+)?(?P<last_sign>-)?
    \s*(?P<suffix>(?:[^\W\d]|[€£¥￥$₹₩₽₺¢°℃%])(?:[^\d\s,;|()]|(?<=m)9){{0,11}})?\s*(?(open)\))\s*""",
    re.VERBOSE,
)

_WORD = r"[^\W\d_]{3,9}\.?"
_DATE = rf"""(?:
    (?P<iso_y>9999)(?:[-/.]|年)(?P<iso_m>99?)(?:[-/.]|月)(?P<iso_d>99?)日?
  | (?P<first>99?)(?P<mark>[-/.])\ ?(?P<middle>99?)(?P=mark)\ ?(?P<last>9999|99)(?!9)
  | (?P<named_d>99?)(?:st|nd|rd|th)?[-./\ ]*(?P<name>{_WORD})[-/,\ ]*(?P<named_y>9999|99)(?!9)
  | (?P<us_name>{_WORD})[-\ ](?P<us_d>99?)(?:st|nd|rd|th)?,?[-\ ](?P<us_y>9999)
  | (?P<packed_y>9999)(?P<packed_m>99)(?P<packed_d>99)
)"""
_CLOCK = r"""(?P<hour>99?)(?:[:.hu时]?(?P<minute>99)分?(?:[:.]?(?P<second>99)秒?(?:[.,](?P<tenth>9)9*)?)?)?
    (?:\s*(?P<half>[AaPp])\.?[Mm]\.?|\s*(?:Uhr|h|时))?"""
_ZONE = r"""(?:\s*\(?(?P<zone>Z|[A-Z]{3,4})?
    (?:(?P<offset_sign>[-+−])(?P<offset_h>99?)(?::?(?P<offset_m>99))?)?\)?)"""
STAMP = re.compile(
    rf"\s*'?(?:[^\W\d_]{{2,10}}\.?,?\s+)??{_DATE}(?:(?:[Tt_:]|,?\s*|\s-\s){_CLOCK}{_ZONE})?\s*", re.VERBOSE
)
CLOCK = re.compile(r"\s*99?[:hu]99(?::99(?:\.9+)?)?(?:\s*[AaPp]\.?[Mm]\.?|\s*Uhr)?\s*")
_RANGE_MARK = re.compile(r"\s+(?:-|–|to|bis)\s+|\s*[~–]\s*|(?<=[9Z])/(?=9999-)")
_TIGHT_RANGE = re.compile(r"\s*(\d\d?)([:hu]\d\d)?\s*[-–]\s*(\d\d?)([:hu]\d\d)?\s*")


def narrow(text: str) -> str:
    """Digits as a Chinese keyboard may type them, in their usual width."""
    return text.translate(_NARROW) if not text.isascii() and re.search("[０-９]", text) else text


def shape(text: str) -> str:
    return text.translate(_NINES)


def by_shape(column: str) -> Iterator[tuple[str, Seconds]]:
    """Each shape in a column of newline-joined cells, in order of appearance, with its rows."""
    shapes = shape(column).split("\n")
    codes = {form: code for code, form in enumerate(dict.fromkeys(shapes))}
    coded = np.fromiter(map(codes.__getitem__, shapes), np.int32, len(shapes))
    del shapes
    order, ends = np.argsort(coded, kind="stable"), np.cumsum(np.bincount(coded))
    for form, code in codes.items():
        yield form, order[ends[code - 1] if code else 0 : ends[code]]


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in _MISSING


def match_number(form: str) -> re.Match[str] | None:
    return NUMBER.fullmatch(form) if len(form) <= _LONGEST else None


def match_stamp(form: str) -> tuple[re.Match[str], re.Match[str] | None] | None:
    """A stamp, or the two ends of a range. The second is None unless it has a date of its own."""
    if len(form) > _LONGEST:
        return None
    for mark in _RANGE_MARK.finditer(form):
        start, end = STAMP.fullmatch(form, 0, mark.start()), STAMP.fullmatch(form, mark.end())
        if start and start["hour"] and (end or CLOCK.fullmatch(form, mark.end())):
            return start, end
    return (whole, None) if (whole := STAMP.fullmatch(form)) else None


def spaced_range(cell: str) -> str:
    """`00:00-00:15` or `00 - 01` in full and with spaces, so that its end is not taken for a UTC offset."""
    ends = _TIGHT_RANGE.fullmatch(cell)
    return "{}{} - {}{}".format(*ends.groups(":00")) if ends else cell


def kind(cell: str) -> Kind:
    """Digits alone count as a number, although `20240101` may turn out to be a date."""
    return _kind(shape(cell[: _LONGEST + 1]))


@lru_cache(maxsize=4096)
def _kind(form: str) -> Kind:
    if is_missing(form):
        return "blank"
    number = match_number(form)
    if number and not re.search(r"9\.99?\.99|9{8} 9", form):
        return "number"
    if match_stamp(form):
        return "stamp"
    if all(CLOCK.fullmatch(end) for end in _RANGE_MARK.split(shape(spaced_range(form)))):
        return "clock"
    return "number" if number else "text"


def as_text(value: object) -> str:
    """A typed cell of a workbook or a frame."""
    if isinstance(value, float):
        text = repr(float(value))
        # An exponent marks the point as a decimal point, whatever text cells use.
        return text.removesuffix(".0") if value.is_integer() or "e" in text or "n" in text else text + "e0"
    if value == datetime(1900, 1, 1):  # how a workbook's 24:00 arrives
        return "24:00"
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return "" if value is None else narrow(str(value))


def quoted(cell: str) -> str:
    """A cell as a message shows it."""
    text = re.sub(r"(?<=\d)e0$", "", cell.strip())
    return repr(text if len(text) <= 60 else text[:57] + "...")
