"""What a figure should reach."""

from typing import Any, NamedTuple

Figures = dict[str, Any]

_WORDING = {
    "seconds": "{} s",
    "load": "loads in {} s",
    "megabytes": "{} MB",
    "speed": "{}× the peer's speed",
    "time_ratio": "{}× the time",
    "memory_ratio": "{}× the memory",
    "growth": "memory grows by {}× the result",
    "paths": "{} paths",
    "unreached": "{} empty outdoor cells",
}


class Target(NamedTuple):
    figure: str
    least: float | None = None
    most: float | None = None

    def is_missed(self, figures: Figures) -> bool:
        value = figures.get(self.figure)
        if value is None:
            return False
        return (self.least is not None and value < self.least) or (self.most is not None and value > self.most)

    def verdict(self, figures: Figures) -> str:
        value = figures.get(self.figure)
        shown = "?" if value is None else f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
        bound = f"≥ {self.least:,g}" if self.most is None else f"≤ {self.most:,g}"
        outcome = "not measured" if value is None else "**missed**" if self.is_missed(figures) else "met"
        return f"{_WORDING[self.figure].format(shown)} ({bound}: {outcome})"
