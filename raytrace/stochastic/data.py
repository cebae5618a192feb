"""A channel model's numbers."""

from collections.abc import Mapping
from dataclasses import dataclass

from raytrace.base.units import format_frequency
from raytrace.stochastic import sight
from raytrace.stochastic.entries import ParameterTable
from raytrace.stochastic.gscm.parameters import Gscm, entries
from raytrace.stochastic.saleh_valenzuela.parameters import ENTRIES, SalehValenzuela
from raytrace.stochastic.site import Site

GSCM, SALEH_VALENZUELA = KINDS = ("gscm", "saleh-valenzuela")
LOS, NLOS, ALL = "los", "nlos", "all"

States = Mapping[str, Gscm | SalehValenzuela]


@dataclass(frozen=True, eq=False, repr=False)
class ModelData:
    """All of `ChannelModel`, which describes the fields, except its draws, files and picture."""

    frequency: float
    source: str
    _states: States  # a GSCM's under LOS, NLOS or both; the other kind's under ALL
    _sight: sight.Sight | None = None  # of a GSCM that has both
    _site: Site | None = None  # of a fitted model

    def __repr__(self) -> str:
        return f"<ChannelModel: {self.kind} of {' and '.join(self._states)} links, {format_frequency(self.frequency)}>"

    @property
    def kind(self) -> str:
        """ "gscm" or "saleh-valenzuela"."""
        return SALEH_VALENZUELA if ALL in self._states else GSCM

    @property
    def parameters(self) -> ParameterTable:
        """A copy of the numbers by column and name, as in `parameters["los"]["ds_mean"]`. It prints as a table."""
        columns = {name: state.values() for name, state in self._states.items()}
        listed = list(ENTRIES) if ALL in columns else entries(LOS in columns)
        if self._sight:
            columns[LOS] |= self._sight._asdict()
            listed += sight.ENTRIES
        return ParameterTable(columns, {entry.name: entry.meaning for entry in listed})


def states_of(model: ModelData) -> States:
    return model._states  # noqa: SLF001


def sight_of(model: ModelData) -> sight.Sight | None:
    return model._sight  # noqa: SLF001


def site_of(model: ModelData) -> Site | None:
    return model._site  # noqa: SLF001
