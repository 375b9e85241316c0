"""Installed fonts for the characters that a text's own font lacks, such as Chinese ones."""

import contextlib
import functools

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.font_manager import FontEntry, FontProperties
from matplotlib.text import Text

_REGULAR = 400


def add_fallbacks(figure: Figure) -> None:
    """Each text gets its own list of families, so rcParams stay as they are."""
    texts = [text for text in figure.findobj(Text) if not text.get_text().isascii()]
    lacking = {text: missing for text in texts if (missing := _missing(text))}
    if not lacking:
        return
    families = _families_with(frozenset().union(*lacking.values()))
    for text in lacking:
        text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *families])))


def _missing(text: Text) -> frozenset[str]:
    missing, font = frozenset(text.get_text()) - {"\n"}, text.get_fontproperties().copy()
    for family in text.get_fontfamily():
        font.set_family(family)
        missing -= _held(font, missing)
    return missing


def _held(font: FontProperties, characters: frozenset[str]) -> frozenset[str]:
    try:
        face = font_manager.get_font(font_manager.findfont(font, fallback_to_default=False))
    except (OSError, RuntimeError, ValueError):  # It is not installed, or cannot be read.
        return frozenset()
    return frozenset(c for c in characters if face.get_char_index(ord(c)))


@functools.lru_cache(maxsize=64)
def _families_with(characters: frozenset[str]) -> tuple[str, ...]:
    """Those with the most of them first, so that a figure's words share one font if they can."""
    _add_new_fonts()
    entries = sorted(filter(_is_plain, font_manager.fontManager.ttflist), key=_preference)
    held = {
        name: _held(FontProperties(family=[name]), characters)
        for name in dict.fromkeys(entry.name for entry in entries)
    }
    families = []
    for name in sorted(held, key=lambda name: -len(held[name])):
        if held[name] & characters:
            families.append(name)
            characters -= held[name]
    return tuple(families)


def _add_new_fonts() -> None:
    """Matplotlib lists the fonts once, on disk, and so misses any that were installed later."""
    known = {entry.fname for entry in font_manager.fontManager.ttflist}
    for path in sorted(set(font_manager.findSystemFonts()) - known):
        with contextlib.suppress(OSError, RuntimeError, ValueError):  # Such as a bitmap font.
            font_manager.fontManager.addfont(path)


def _is_plain(entry: FontEntry) -> bool:
    """Last Resort claims every character, and draws the boxes."""
    boxes = entry.name.replace(" ", "").lstrip(".").startswith("LastResort")
    return entry.style == "normal" and entry.weight in (_REGULAR, "normal") and not boxes


def _preference(entry: FontEntry) -> tuple[bool, bool, bool, str]:
    """Sans-serif like the rest; and of Noto's regional forms, Simplified Chinese."""
    name = entry.name
    return "Mono" in name, "Serif" in name, not name.endswith(" SC"), name
