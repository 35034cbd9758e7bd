"""Telling whether two labels for money name the same currency."""

import re
import unicodedata

_SAME_CURRENCY = {
    "€": "EUR",
    "EURO": "EUR",
    "£": "GBP",
    "元": "CNY",
    "¥": "CNY",
    "RMB": "CNY",
    "YUAN": "CNY",
    "US$": "USD",
}


def currency_code(label: str) -> str:
    label = unicodedata.normalize("NFKC", label).upper()
    return _SAME_CURRENCY.get(label, label)


def currencies_differ(one: str, other: str) -> bool:
    """For certain: `$` may be USD and cents may be those of EUR, but neither is CNY."""
    are_codes = all(re.fullmatch("[A-Z]{3}", code) for code in (one, other))
    return bool(one and other) and one != other and (are_codes or "CNY" in (one, other))
