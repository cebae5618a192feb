"""How bad and doubtful input is reported."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Input that cannot be used. The message names the file, the place and the cause."""


class InputWarning(UserWarning):
    """Input that was used, but may not mean what was intended."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, or else all of them."""
    choices = sorted(known)
    nearest = difflib.get_close_matches(word.strip().lower(), choices, n=1)
    return f"did you mean {nearest[0]!r}?" if nearest else f"known: {', '.join(choices)}"


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place`, if there is one, before the message of any bad input."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}" if place else str(error)) from None


def shown(value: object) -> str:
    """A value as a message quotes it: on one line, and cut short."""
    words = " ".join(repr(value).split())
    return words if len(words) <= 60 else f"{words[:57]}..."


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 'es' if noun.endswith(('x', 'sh')) else 's'}"
