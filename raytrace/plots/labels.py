"""Users' names, made fit to label a picture or a table."""

_LONGEST_LABEL = 28


def shortened(text: str) -> str:
    text = " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())
    return text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…"
