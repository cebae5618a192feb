"""Users' names, made fit to label a picture or a table."""


def shortened(text: str, longest: int = 28) -> str:
    text = " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())
    return text if len(text) <= longest else text[: longest - 1] + "…"
