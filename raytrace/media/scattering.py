"""How rough a surface is, as the user describes it."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from materials.record import LOBES, REFERENCES
from raytrace.base.checks import choice, keyed_table, number
from raytrace.base.errors import InputError, suggestion

MOST_EXPONENT = 1000


@dataclass(frozen=True, init=False, repr=False)
class Scattering:
    """How rough a surface is.

    Args:
        coefficient: S, from 0 to 1. The share S² of the power that `reference` names is scattered.
        lobe: "lambertian", "directive", "backscatter" or "reciprocal". None is directive if an exponent is given, and
            else Lambertian.
        exponent: from 1 to 1,000. A larger one narrows the lobe. None is 4.
        back_exponent: that of the backscatter lobe's second part, which points at the source. None is `exponent`.
        forward_share: the weight of the backscatter lobe's forward part, from 0 to 1. None is 0.5.
        cross_polar: the share of the scattered power that changes polarisation, from 0 to 1.
        reference: "reflected" takes the scattered power from the mirror ray. "incident" leaves that ray whole and takes
            it from what would have entered the wall, so it is at most that, and a conductor scatters nothing.
    """

    coefficient: float
    lobe: str
    exponent: float | None
    back_exponent: float | None
    forward_share: float | None
    cross_polar: float
    reference: str = "reflected"

    def __init__(
        self,
        coefficient: float,
        lobe: str | None = None,
        exponent: float | None = None,
        *,
        back_exponent: float | None = None,
        forward_share: float | None = None,
        cross_polar: float = 0.0,
        reference: str = "reflected",
    ) -> None:
        if lobe is None:
            lobe = "lambertian" if exponent is None else "directive"
        word = str(lobe).strip().lower()
        if word not in LOBES:
            raise InputError(f"unknown scattering lobe {lobe!r}: {suggestion(word, LOBES)}")
        exponent = number(4 if exponent is None else exponent, "exponent", 1, MOST_EXPONENT)
        if word == "backscatter":
            back_exponent = number(
                exponent if back_exponent is None else back_exponent, "back_exponent", 1, MOST_EXPONENT
            )
            forward_share = number(0.5 if forward_share is None else forward_share, "forward_share", 0, 1)
        elif back_exponent is not None or forward_share is not None:
            raise InputError(f"back_exponent and forward_share belong to the backscatter lobe, not the {word} one")
        vars(self).update(
            coefficient=number(coefficient, "scattering coefficient", 0, 1),
            lobe=word,
            exponent=None if word == "lambertian" else exponent,
            back_exponent=back_exponent,
            forward_share=forward_share,
            cross_polar=number(cross_polar, "cross_polar", 0, 1),
            reference=choice(reference, "reference", REFERENCES),
        )

    def __repr__(self) -> str:
        return f"Scattering({', '.join(f'{key}={value!r}' for key, value in given_fields(self).items())})"


def scattering_of(value: Any) -> Scattering | None:
    if value is None or isinstance(value, Scattering):
        return value
    if not isinstance(value, Mapping):
        raise InputError(
            f"scattering must be an rt.Scattering or a table such as {{ coefficient = 0.4 }}, not {value!r}"
        )
    entries = keyed_table(value, [field.name for field in fields(Scattering)])
    if "coefficient" not in entries:
        raise InputError("scattering needs a coefficient")
    return Scattering(**entries)


def given_fields(value: object) -> dict[str, Any]:
    """The fields of a Scattering or a Material that are set. The usual reference goes unsaid."""
    given = {key: entry for key, entry in vars(value).items() if entry is not None}
    if given.get("reference") == "reflected":
        del given["reference"]
    return given
