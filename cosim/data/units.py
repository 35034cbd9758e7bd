"""Units as users and their files write them, and the way to the product's own."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

from cosim.currency import currency_code
from cosim.data.cells import CURRENCY
from cosim.units import HOUR_S, KG_PER_NM3, Array

Quantity = Literal["power", "hydrogen", "price", "temperature", "emissions", "other"]


@dataclass(frozen=True)
class Unit:
    name: str
    factor: float = 1.0
    zero: float = 0.0  # the reading at the product's zero
    per_interval: bool = False  # an amount, where the product wants a rate
    currency: str = ""

    def convert(self, values: Array, lengths_s: Array | int) -> Array:
        return (values - self.zero) * (self.factor * HOUR_S / lengths_s if self.per_interval else self.factor)

    def agrees_with(self, other: "Unit") -> bool:
        return (self.factor, self.zero, self.per_interval) == (other.factor, other.zero, other.per_interval)


OWN_UNIT: dict[Quantity, Unit] = {
    "power": Unit("kW"),
    "hydrogen": Unit("kg/h"),
    "price": Unit("per kWh"),
    "temperature": Unit("°C"),
    "emissions": Unit("kg/kWh"),
    "other": Unit("as given"),
}
EXAMPLES: dict[Quantity, str] = {
    "power": "W, kW or MW, or Wh, kWh, MWh, MJ or GJ per interval",
    "hydrogen": "kg/h, kg/min or Nm3/h, or kg or Nm3 per interval",
    "price": "a currency per kWh or MWh, such as EUR/MWh or ct/kWh",
    "temperature": "C, K or F",
    "emissions": "g/kWh, kg/kWh, kg/MWh, t/MWh or lb/MWh",
}

_QUANTITIES: dict[str, Quantity] = {
    "price": "price", "h2": "hydrogen", "ambient": "temperature", "co2": "emissions", "known": "other"
}  # fmt: skip
_KILO = {"": 1e-3, "k": 1.0, "m": 1e3, "g": 1e6, "万k": 1e4}
_KG = {"g": 1e-3, "kg": 1.0, "t": 1e3, "lb": 0.45359237, "nm3": KG_PER_NM3}
_DENOMINATORS = ("per", "pro", "h", "d", "day", "week", "month", "a", "year", "m2", "kwp")
_PER_HOUR = {"h": 1, "hr": 1, "min": 60, "s": 3600}
_CENTS = re.compile(
    r"(?:eur|euro|€|us|usd|\$)?[-_]?(?:c|cts?|ce?nt(?:s|imes?|imos?)?|snt|¢)\.?[-_]?(?:eur|euro|€|usd|\$)?"
    r"|p|pence|gbx|rp\.?|rappen|[öø]re|分"
)
_CENTS_OF = {"EUR": "eur|€", "USD": "us", "GBP": "^p|gbx", "CHF": "^r[ap]", "CNY": "分"}
_UNNAMED_CURRENCY = "a currency other than CNY"  # that of cents or öre
_SPELLINGS = {
    "千瓦时": "kwh", "兆瓦时": "mwh", "千瓦": "kw", "兆瓦": "mw", "/度": "/kwh",
    "kilowatt": "kw", "megawatt": "mw", "watts": "w", "watt": "w", "·": "", "^": "",
}  # fmt: skip


def quantity_of(name: str) -> Quantity:
    return _QUANTITIES.get(name.partition("_")[0], "power")


def parse_unit(text: str, quantity: Quantity) -> Unit | None:
    name = unicodedata.normalize("NFKC", text).strip()
    if "mW" in name:  # milliwatts, or megawatts mistyped
        return None
    key = re.sub(r"[\s_]*(?:/|(?<![a-z])(?:per|pro)(?![a-z]))[\s_]*", "/", name.lower())
    for spelling, short in _SPELLINGS.items():
        key = key.replace(spelling, short)
    key = key.replace(" ", "")
    if quantity == "power":
        if match := re.fullmatch(r"(|k|m|g|万k)w(h)?_?(?:th|el|e|ac)?(/h|/interval)?", key):
            amount = bool(match[2]) and match[3] != "/h"
            return Unit(name, _KILO[match[1]], per_interval=amount) if match[2] or not match[3] else None
        if match := re.fullmatch(r"([kmg])j(/h)?", key):
            return Unit(name, _KILO[match[1]] / HOUR_S, per_interval=not match[2])
    elif quantity == "hydrogen":
        if match := re.fullmatch(r"(g|kg|t|nm3)(?:[/_](h|hr|min|s)|/interval)?", key):
            return Unit(name, _KG[match[1]] * _PER_HOUR.get(match[2], 1), per_interval=not match[2])
    elif quantity == "emissions":
        if match := re.fullmatch(r"(g|kg|t|lb)s?_?(?:co2[-_]?(?:eq?\.?)?)?[/_](k|m)wh", key):
            return Unit(name, _KG[match[1]] / _KILO[match[2]])
    elif quantity == "price":
        if match := re.fullmatch(r"([^\d/_]{0,10})[/_](|k|m)wh", key):
            if match[1] in _KG or re.fullmatch(rf"(?i)[kmt万千](?:{CURRENCY})", match[1]):  # CO2, thousands
                return None
            if _CENTS.fullmatch(match[1]):
                named = (code for code, words in _CENTS_OF.items() if re.search(words, match[1]))
                return Unit(name, 0.01 / _KILO[match[2]], currency=next(named, _UNNAMED_CURRENCY))
            return Unit(name, 1 / _KILO[match[2]], currency=currency_code(match[1]))
    elif quantity == "other":
        return None
    elif match := re.fullmatch(r"(?:°|º|o|deg(?:rees?)?_?|grad)?(c|celsius|k|kelvin|f|fahrenheit)", key):
        return {"c": Unit(name), "k": Unit(name, zero=273.15), "f": Unit(name, 5 / 9, 32.0)}[match[1][0]]
    return None


def is_currency(text: str) -> bool:
    return bool(re.fullmatch(CURRENCY, text, re.IGNORECASE) or _CENTS.fullmatch(text.lower()))


def is_unit(text: str) -> bool:
    """Whether this is a unit of anything that a site's files or a stack's measurements hold."""
    bare = text.strip(" ()[]")
    electrical = re.fullmatch(r"[mk]?[AV](?:/c?m\^?[2²])?|%|bar|W/m\^?[2²]", bare)
    return bool(electrical) or is_currency(bare) or any(parse_unit(bare, quantity) for quantity in OWN_UNIT)


def units_in_header(header: str, quantity: Quantity) -> list[Unit]:
    """The units that a header states, as in `Load [MW]`, `price_eur_per_mwh` or `Energy in kWh`."""
    header = unicodedata.normalize("NFKC", header)
    brackets = r"[(\[{]([^()\[\]{}]*)[)\]}]"
    parts = [re.sub(r"^\s*(?:in|en|em|i) ", "", part) for part in re.findall(brackets, header)]
    units = [unit for part in parts if (unit := parse_unit(part, quantity))]
    if any(re.search(r"\b10+\b|x ?10", part) for part in parts):  # as in (1000 kW)
        return []
    words = re.findall(r"[^\s_,:]+", re.sub(r"\s*/\s*", "/", re.sub(brackets, " ", header)))
    start = 0
    while start < len(words):
        for count in (3, 2, 1):
            unit = parse_unit("_".join(words[start : start + count]), quantity)
            before, after = words[start - 1 : start], words[start + count : start + count + 1]
            # Not the size in `PV 700 kW`, the `C` of `Building C west`, or half of `kg_day` or `ct EUR/kWh`.
            stray = any(
                word.isdigit() or (len(word) > 1 and _CENTS.fullmatch(word.lower())) for word in before
            )
            stray = stray or any(word.lower() in _DENOMINATORS for word in after)
            if unit and not stray and not (len(unit.name) == 1 and (after or units)):
                if quantity != "price" or _names_currency(unit):
                    units.append(unit)
                start += count - 1
                break
        start += 1
    return units


def _names_currency(unit: Unit) -> bool:
    """Among a header's words, `price_per_kwh` leaves open whether it is in cents."""
    return is_currency(re.split(r"[/_]", unit.name)[0]) or bool(re.match(r"[A-Z]{3}[/_]", unit.name))
