"""A polarisation as makers of antennas write it."""

import re

_WORDS = {
    **dict.fromkeys(("v", "vv", "ver", "vert", "vertical", "vertikal", "verticale"), "vertical"),
    **dict.fromkeys(("h", "hh", "hor", "horz", "horiz", "horizontal", "horizontale"), "horizontal"),
    **dict.fromkeys(("rhc", "rhcp", "rcp", "rh", "r", "right"), "rhcp"),
    **dict.fromkeys(("lhc", "lhcp", "lcp", "lh", "l", "left"), "lhcp"),
    **dict.fromkeys(("x", "xx", "cross", "crossed", "±45", "+-45", "-+45", "+45-45", "-45+45", "dualslant"), "cross"),
    **dict.fromkeys(("vh", "hv", "v+h", "h+v", "verticalhorizontal", "horizontalvertical", "dual"), "dual"),
}
_FILLERS = re.compile(
    r"pol[a-z]*|degrees?|deg|linear|circular[a-z]*|hand(?:ed)?|and|[\s°º_/.,&()\[\]]|(?<=[a-z])-(?=[a-z])"
)
_SLANT = re.compile(r"(?:slant\w*|linear)?[\s_(]*([-+pm]?) ?(\d{1,3}(?:[.,]\d+)?)[\s°º)]*(?:deg\w*\.?)? ?(?:slant\w*)?")


def polarization_named(written: str) -> str | float | None:
    """What `Antenna` calls it, or None if it is not understood."""
    text = written.lower().replace("−", "-").replace("plus", "+").replace("minus", "-")
    slant = _SLANT.fullmatch(text)
    if slant and (degrees := float(slant[2].replace(",", "."))) <= 180:
        return -degrees if slant[1] in ("-", "m") else degrees
    word = _FILLERS.sub("", text)
    return _WORDS.get(re.sub(r"slant(?:ed)?|dual|cross|x", "", word) if "45" in word else word)
