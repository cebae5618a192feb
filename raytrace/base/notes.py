"""Saying how an input was understood, where nothing is in doubt. Doubts are warnings."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

_LOGGER = logging.getLogger("raytrace")


def note(message: str) -> None:
    """A command prints it. In Python it is logged, at the level INFO."""
    _LOGGER.info("%s", message)


class _Collector(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.INFO)
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        if record.getMessage() not in self.messages:
            self.messages.append(record.getMessage())


@contextmanager
def collected_notes() -> Iterator[list[str]]:
    """Gives the list that the block's notes go into, each once."""
    collector, level = _Collector(), _LOGGER.level
    _LOGGER.addHandler(collector)
    _LOGGER.setLevel(logging.INFO)
    try:
        yield collector.messages
    finally:
        _LOGGER.removeHandler(collector)
        _LOGGER.setLevel(level)
