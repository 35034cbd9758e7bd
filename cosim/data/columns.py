"""Recognises the product's own columns in a table, however their headers are spelt."""

import re
import unicodedata
from collections.abc import Collection
from difflib import get_close_matches

from cosim.data.cells import kind, quoted
from cosim.data.layout import Layout
from cosim.data.selection import listing, plain
from cosim.data.settings import NAMES
from cosim.data.units import OWN_UNIT, Unit, is_currency, parse_unit, quantity_of, units_in_header
from cosim.errors import InputError
from cosim.profiles import KNOWN

# Series that a site need not have. Tables of weather and markets have columns that are headed like them.
OPTIONAL = ("wind", "co2", KNOWN)
_STEMS = {plain(re.sub(r"_(kw|kg_h|kg_kwh|c)(?=_|$)", "", name)): name for name in NAMES}


def own_name(header: str) -> tuple[str, Unit | None] | None:
    """The series that a header such as `PV (kW)` or `load_mwh` names, and any unit in place of its own."""
    exact = {plain(name): name for name in NAMES}
    if plain(header) in exact:
        return exact[plain(header)], None
    words = list(re.finditer(r"[^\s_()\[\]-]+", header := unicodedata.normalize("NFKC", header)))[:12]
    for first in range(1, len(words)):
        for last in range(first, len(words)):
            start, end = words[first].start(), words[last].end()
            rest, text = plain(header[:start] + header[end:]), header[start:end]
            if name := _STEMS.get(rest) or exact.get(rest):
                quantity = quantity_of(name)
                if unit := parse_unit(
                    f"{text}/kWh" if is_currency(text) and quantity == "price" else text, quantity
                ):
                    return name, unit
                if rest in exact and name.endswith(f"_{text}"):  # a row of units repeats the name's end
                    return name, OWN_UNIT[quantity]
    repeated = re.fullmatch(r"(?i)(.*_(\w+)) \[\2\]", header)  # as in `load_kwh [kWh]`
    return own_name(repeated[1]) if repeated else None


def own_columns(
    layout: Layout, taken: Collection[int], given: Collection[str]
) -> tuple[dict[str, int], list[int]]:
    """The columns of the series that are not `given` elsewhere, and the columns that nothing uses."""
    table = layout.table
    found: dict[str, int] = {}
    unused = []
    for column in layout.values:
        own = own_name(header := table.headers[column])
        if re.fullmatch(rf"{KNOWN}\w+", header) and "number" in map(kind, table.sample(column)):
            own = header, None
        if own and own[0].startswith(OPTIONAL):
            is_literal = header.partition(" [")[0].lower() == own[0].lower()
            own = own if is_literal and column not in taken and table.headers.count(header) == 1 else None
        if own and own[0] not in given:
            if own[0] in found:
                raise InputError(
                    f"{table.source}: two columns hold {own[0]}: {listing(table, [found[own[0]], column])}"
                )
            found[own[0]] = column
        elif not own and column not in taken and table.headers[column]:
            unused.append(column)
    absent = {plain(n): n for n in NAMES if n not in (*found, *given) and not n.startswith(OPTIONAL)}
    absent |= {stem: name for stem, name in _STEMS.items() if name in absent.values()}
    for column in unused:  # a misspelt column must not turn into a default
        near = get_close_matches(plain(table.headers[column]), absent, n=1, cutoff=0.76)
        if not near and "pricebuy" in absent and units_in_header(table.headers[column], "price"):
            near = ["pricebuy"]
        if near:
            raise InputError(
                f"{table.source}: column {quoted(table.headers[column])} is not one of the product's. Did "
                f"you mean '{absent[near[0]]}'? Rename it, or name it in `profiles.{absent[near[0]]}.column`."
            )
    return found, unused
