"""Put external ratings and the bank's grades on one scale, or say that there is none."""

import re
from typing import Any, NamedTuple

import numpy as np

from ratingbook.bank.grades.agencies import agency_notch, equivalent
from ratingbook.bank.grades.order import status
from ratingbook.bank.grades.scale import Scale, declared_scale
from ratingbook.bank.grades.states import Exit
from ratingbook.errors import InputError
from ratingbook.methods.core.checks import Array
from ratingbook.reading.cells.labels import fold
from ratingbook.reading.cells.numbers import is_missing
from ratingbook.settings import schema
from ratingbook.wording import listing

SETTING = "portfolio.external_scale"

_SMALLEST_STEP = np.log(1.25)
_LETTERS = ["AAA", "AA", "A", "BBB", "BB", "B", "CCC", "CC", "C"]
_NOTCHED = ["AAA", *(x + sign for x in _LETTERS[1:-2] for sign in ("+", "", "-")), "CC", "C"]


class CommonScale(NamedTuple):
    """Its notches from best to worst, and the place of each grade and each external label.

    An external rating may lie past the bank's worst grade, and default lies past every rating.
    """

    notches: list[str]
    own: Array
    external: Array
    basis: str


def common_scale(
    labels: list[str], grades: list[str], pds: Array, given: Any, settings: schema.Portfolio
) -> CommonScale | None:
    """`given` is the setting: None, a mapping to grades or PDs, or a scale from a file."""
    known = given.labels if isinstance(given, Scale) else list(map(str, given or grades))
    if given is None and all(fold(x).rstrip("+-").upper() in _LETTERS for x in grades):
        known = _NOTCHED
    labels = [equivalent(x, known) for x in labels]
    scale = _without_default(labels, grades, pds, given, settings)
    if scale is None:
        return None
    in_default = np.array([*(status(x, settings) is Exit.IN_DEFAULT for x in labels), False])
    in_default = in_default & np.isnan(scale.external)
    if not in_default.any():
        return scale
    external = np.where(in_default, len(scale.notches), scale.external)
    return scale._replace(notches=[*scale.notches, "(in default)"], external=external)


def _without_default(
    labels: list[str], grades: list[str], pds: Array, given: Any, settings: schema.Portfolio
) -> CommonScale | None:
    keys = [fold(x) for x in grades]
    place = np.arange(len(grades))
    rated = [x for x in labels if fold(x) in keys or not (status(x, settings) or is_missing(x))]

    def places(known: dict[str, Any]) -> Array:
        unknown = [x for x in rated if fold(x) not in known]
        if unknown:
            raise InputError(f"{SETTING} lacks {listing(unknown)}. Add each external rating to it.")
        return np.array([*(known[fold(x)] if x in rated else np.nan for x in labels), np.nan])

    if isinstance(given, dict) and all(fold(grade) in keys for grade in given.values()):
        mapped = {fold(name): keys.index(fold(grade)) for name, grade in given.items()}
        return CommonScale(grades, place, places(mapped), "the bank's mapping")
    if given is not None:
        scale = given if isinstance(given, Scale) else declared_scale(given, SETTING)
        if np.isnan(pds).any() or np.isnan(scale.pds).all():
            raise InputError(
                f"{SETTING} needs a PD for each rating, and scale one for each grade. "
                "Or map each external rating to one of your grades."
            )
        nearest = places(dict(zip(map(fold, scale.labels), _nearest(scale.pds, pds), strict=True)))
        past = range(1, int(np.nanmax(nearest, initial=0)) - len(grades) + 2)
        notches = [*grades, *(f"({step} past {grades[-1]})" for step in past)]
        return CommonScale(notches, place, nearest, "the grade with the nearest PD")

    on_agency_scale = all(re.fullmatch(r"(a+|b+|c+)[-+]?", fold(x)) for x in (*grades, *rated))
    if on_agency_scale and any(len(key.rstrip("+-")) > 1 for key in keys):
        notches = _NOTCHED if any(key[-1] in "+-" for key in keys) else _LETTERS
        known = _agency_places([*grades, *rated], notches)
        own = [known.get(key, -1) for key in keys]
        if len(known) == len({*keys, *map(fold, rated)}) and own == sorted(set(own)):
            return CommonScale(notches, np.array(own), places(known), "the agencies' letters")
    if all(fold(x) in keys for x in rated):
        return CommonScale(
            grades, place, places(dict(zip(keys, place, strict=True))), "their labels"
        )
    return None


def _nearest(external: Array, pds: Array) -> Array:
    """The place of the nearest PD, by ratio. The scale goes on past its end, by its mean step.

    >>> _nearest(np.array([0.009, 0.05, 0.3]), np.array([0.01, 0.02, 0.04])).tolist()
    [0, 2, 5]
    """
    own = np.log(np.maximum(pds, 1e-6))
    step = max((own[-1] - own[0]) / max(len(own) - 1, 1), _SMALLEST_STEP)
    own = np.append(own, own.max() + step * np.arange(1, -own.max() / step + 1))
    return np.nan_to_num(np.abs(np.log(np.maximum(external[:, None], 1e-6)) - own)).argmin(axis=1)


def _agency_places(labels: list[str], notches: list[str]) -> dict[str, int]:
    """A scale of whole letters takes BBB+ for BBB."""
    order = [agency_notch(name.lower()) for name in notches]
    notch_of = {
        fold(x): agency_notch(fold(x).rstrip("+-") if notches is _LETTERS else fold(x))
        for x in labels
    }
    return {name: order.index(notch) for name, notch in notch_of.items() if notch in order}
