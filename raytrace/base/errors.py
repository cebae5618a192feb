"""How bad and doubtful input is reported."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Input that cannot be used. The message names the file, the place and the cause."""


class InputWarning(UserWarning):
    """Input that was used, but may not mean what was intended."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, or else all of them."""
    choices = sorted(known)
    nearest = difflib.get_close_matches(word.strip().lower(), choices, n=1)
    return f"did you mean {nearest[0]!r}?" if nearest else f"known: {', '.join(choices)}"
