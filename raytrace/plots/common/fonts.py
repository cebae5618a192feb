"""Fonts for names in scripts that the pictures' own font lacks."""

import unicodedata
from collections.abc import Sequence

from matplotlib import font_manager
from matplotlib.text import Text

from raytrace.base.warn import warn

_OWN = "DejaVu Sans"  # it comes with matplotlib
_EAST_ASIAN = ("CJK", "HIRAGANA", "KATAKANA", "HANGUL", "BOPOMOFO", "IDEOGRAPHIC", "FULLWIDTH", "HALFWIDTH")
_MOST_NAMED = 8


def choose_fonts(texts: Sequence[Text]) -> None:
    """Give the texts the installed fonts that their letters need, and warn of the letters that no font has."""
    letters = {letter for text in texts for letter in text.get_text() if letter.isprintable() and not letter.isascii()}
    lacking = letters - _held_by(font_manager.findfont(_OWN), letters)
    if not lacking:
        return
    families, missing = _families_with(lacking)
    for text in texts:
        if lacking.intersection(text.get_text()):
            text.set_fontfamily([_OWN, *families])
    if missing:
        fonts = " and ".join(sorted({_font_for(letter) for letter in missing}))
        some = " ".join(sorted(missing)[:_MOST_NAMED]) + " …" * (len(missing) > _MOST_NAMED)
        warn(f"no installed font has {some}, so the picture shows boxes in their place: install the font {fonts}")


def _families_with(letters: set[str]) -> tuple[list[str], set[str]]:
    """Some families, and the letters that are still missing."""
    _learn_of_new_fonts()
    upright = {entry.name for entry in font_manager.fontManager.ttflist if entry.style == "normal"}
    # Matplotlib's last resort has a box for every letter, and its fonts for formulas have odd letters in odd places.
    usable = [name for name in upright if not name.replace(" ", "").startswith(("LastResort", "cm", "STIXNon"))]
    files = {name: font_manager.findfont(font_manager.FontProperties(family=[name])) for name in usable}
    held = {name: _held_by(file, letters) for name, file in files.items()}
    families, missing = [], set(letters)
    for name in sorted(held, key=lambda name: (-len(held[name]), "Sans" not in name, name)):
        if held[name] & missing:
            families.append(name)
            missing -= held[name]
    return families, missing


def _learn_of_new_fonts() -> None:
    """Matplotlib lists the fonts once and keeps the list, so it would miss one that was installed after a warning."""
    known = {entry.fname for entry in font_manager.fontManager.ttflist}
    for file in sorted(set(font_manager.findSystemFonts()) - known):
        try:
            font_manager.fontManager.addfont(file)
        except (OSError, RuntimeError, ValueError):  # a broken font, or one of bitmaps, which cannot be scaled
            continue


def _held_by(file: str, letters: set[str]) -> set[str]:
    font = font_manager.get_font(file)
    return {letter for letter in letters if font.get_char_index(ord(letter))}


def _font_for(letter: str) -> str:
    """Noto has a free font for every script, called after the first word of its letters' names."""
    script = unicodedata.name(letter, "").replace("-", " ").partition(" ")[0]
    if script in _EAST_ASIAN:
        return "Noto Sans CJK"
    if script and unicodedata.category(letter)[0] in "LM":
        return f"Noto Sans {script.title()}"
    return "Noto Emoji" if letter >= "\U0001f300" else "Noto Sans Symbols"
