"""A model as a TOML file: a table for each column of its parameters."""

import json
import tomllib
from typing import Any, TypeVar

from raytrace.base.checks import choice, keyed_table, text
from raytrace.base.constants import FilePath
from raytrace.base.errors import InputError, located, shown
from raytrace.base.units import parse_frequency
from raytrace.files.atomic import replacing
from raytrace.stochastic import sight
from raytrace.stochastic.data import ALL, GSCM, KINDS, LOS, NLOS, ModelData, site_of, states_of
from raytrace.stochastic.entries import checked_values
from raytrace.stochastic.gscm.parameters import Gscm, gscm_from
from raytrace.stochastic.gscm.trend import Trend, trend_from
from raytrace.stochastic.saleh_valenzuela.parameters import saleh_valenzuela_from
from raytrace.stochastic.site import Site, site_from

AnyModel = TypeVar("AnyModel", bound=ModelData)

_FORMAT = 1
_BY_LENGTH = "by_length"
_HEAD = ("format", "channel_model", "frequency")


def write_toml(path: FilePath, model: ModelData) -> None:
    source = json.dumps(model.source, ensure_ascii=False).replace("\x7f", " ")
    lines = [f"format = {_FORMAT}", f'channel_model = "{model.kind}"', f"frequency = {model.frequency!r}"]
    lines.append(f"source = {source}")
    for column, values in model.parameters.items():
        lines += ["", f"[{column}]", *(f"{name} = {value!r}" for name, value in values.items())]
        if isinstance(state := states_of(model)[column], Gscm) and state.trend:
            lines += _arrays(f"{column}.{_BY_LENGTH}", state.trend)
    if site := site_of(model):
        lines += _arrays("site", site)
    with replacing(path) as draft:
        draft.write_text("\n".join(lines) + "\n", encoding="utf-8", errors="replace")


def _arrays(title: str, record: Site | Trend) -> list[str]:
    lines = ["", f"[{title}]"]
    for name, array in record._asdict().items():
        rows = array.tolist()
        lines += [f"{name} = {rows}"] if array.ndim == 1 else [f"{name} = [", *(f"    {row}," for row in rows), "]"]
    return lines


def model_from_toml(source: str, result_type: type[AnyModel]) -> AnyModel:
    document = _parsed(source)
    kind = choice(document["channel_model"], "channel_model", KINDS)
    columns = (LOS, NLOS) if kind == GSCM else (ALL,)
    keyed_table(document, [*_HEAD, "source", "site", *columns])
    states: dict[str, Any] = {}
    chance = None
    for column in filter(document.__contains__, columns):
        with located(f"[{column}]"):
            table = document[column]
            if column == LOS and NLOS in document and isinstance(table, dict):
                own = {entry.name: table.pop(entry.name) for entry in sight.ENTRIES if entry.name in table}
                chance = sight.Sight(**checked_values(own, sight.ENTRIES))
            states[column] = saleh_valenzuela_from(table) if column == ALL else _gscm(table, column)
    if not states:
        raise InputError(f"has no table of parameters: it needs {' or '.join(f'[{each}]' for each in columns)}")
    with located("[site]"):
        site = site_from(document["site"]) if "site" in document else None
    credit = text(document["source"], "source") if document.get("source", "") != "" else ""
    return result_type(parse_frequency(document["frequency"]), credit, states, chance, site)


def _gscm(table: Any, column: str) -> Gscm:
    with located(_BY_LENGTH):
        trend = trend_from(table.pop(_BY_LENGTH)) if isinstance(table, dict) and _BY_LENGTH in table else None
    return gscm_from(table, column == LOS)._replace(trend=trend)


def _parsed(source: str) -> dict[str, Any]:
    try:
        document = tomllib.loads(source)
    except (ValueError, RecursionError) as error:
        raise InputError(f"is cut off or is not valid TOML: {str(error)[:200]}") from None
    if missing := [key for key in _HEAD if key not in document]:
        raise InputError(f"is not a channel model, or is incomplete: it lacks {' and '.join(missing)}")
    version = document["format"]
    if type(version) is not int or version != _FORMAT:
        hint = ": upgrade raytrace" if type(version) is int and version > _FORMAT else ""
        raise InputError(f"format = {shown(version)} is not known; this raytrace reads format = {_FORMAT}{hint}")
    return document
