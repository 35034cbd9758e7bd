"""Fonts for the characters in a figure that matplotlib's own lacks."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text


@cache
def _characters(path: str) -> frozenset[str]:
    with suppress(OSError, RuntimeError):
        return frozenset(map(chr, font_manager.get_font(path).get_charmap()))
    return frozenset()


@cache
def _installed() -> list[font_manager.FontEntry]:
    """Upright fonts first. Matplotlib's list is a cache, which lacks what was installed after it was made."""
    manager = font_manager.fontManager
    for path in sorted({*font_manager.findSystemFonts()} - {font.fname for font in manager.ttflist}):
        with suppress(OSError, RuntimeError, ValueError):  # such as a font of bitmaps
            manager.addfont(path)
    # Matplotlib's own formula fonts keep symbols in the places of letters, and its last resort only boxes.
    fonts = [font for font in manager.ttflist if not font.name.startswith(("cm", "Last Resort", "STIXNon"))]
    return sorted(fonts, key=lambda font: (font.style != "normal", font.weight != 400, font.name, font.fname))


@cache
def _say_once() -> None:
    print(
        "Warning: no installed font has every character of this figure's text, so some are drawn as boxes. "
        "Install a font for your script, such as one of the Noto family.",
        file=sys.stderr,
    )


def add_fonts(drawn: Figure) -> bool:
    """Let the figure's text fall back on installed fonts. Returns whether they have all its characters."""
    texts = drawn.findobj(Text)
    missing: set[str] = set()
    for text in texts:
        own = _characters(font_manager.findfont(text.get_fontproperties()))
        missing |= {letter for letter in text.get_text() if letter.isprintable()} - own
    families = []
    while missing:
        best = max(_installed(), key=lambda font: len(missing & _characters(font.fname)))
        if not missing & _characters(best.fname):
            break
        families.append(best.name)
        missing -= _characters(best.fname)
    for text in texts if families else ():
        text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *families])))
    return not missing


@contextmanager
def lettered(drawn: Figure) -> Iterator[None]:
    """Draw inside this. Characters that no font has get one warning, instead of one for each."""
    if not add_fonts(drawn):
        _say_once()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from|Matplotlib currently does not support")
        yield
