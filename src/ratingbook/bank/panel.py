"""A panel of several raters' PDs, with one rating for each obligor and rater."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from ratingbook import limits
from ratingbook.bank.columns.obligors import identifiers
from ratingbook.bank.columns.units import check_scale_unit, check_unit
from ratingbook.bank.grades.scale import Grades, Scale
from ratingbook.bank.grades.states import Exit
from ratingbook.errors import InputError
from ratingbook.methods.core.checks import Array
from ratingbook.reading.account import USED, Line, Omission
from ratingbook.reading.audit import Doubt
from ratingbook.reading.cells.dates import iso, setting_date
from ratingbook.reading.cells.labels import Vocabulary, natural
from ratingbook.reading.one_pass import Reading
from ratingbook.reading.rows import Rows, read_rows
from ratingbook.settings import schema
from ratingbook.wording import listing, suggestion

NO_GROUP = "(none)"
_REPLACED = Omission("replaced by a later rating")
_DUPLICATE = Omission("duplicate of another rating")
_RESERVED = ("obligor", "rater", "pd", "exposure", "residual", "standardised", "consensus_pd")


@dataclass(frozen=True)
class PanelData:
    """`ratings` has obligor, rater, pd, any exposure, and the columns named in `groupings`."""

    ratings: pd.DataFrame
    groupings: list[str]
    pairs: list[tuple[str, str]]


def read_panel(reading: Reading, settings: schema.Panel, scale: Scale | None) -> PanelData:
    """Read and check a panel."""
    reading.need("obligor")
    reading.need("rater")
    reading.need("pd", "rating")
    if settings.as_of:
        reading.need("rated_on")
    if "pd" in reading and "rating" in reading:
        reading.facts.append(
            "The PDs are used. The ratings only mark obligors in default or not rated."
        )
        scale = None
    elif "rating" in reading and (scale is None or np.isnan(scale.pds).all()):
        raise InputError(
            f"{reading.name} has ratings but no PDs. Give scale or panel.scale in bank.yml, "
            "as {grade: PD} or a file with the columns grade and pd."
        )
    taken = set(settings.group) & set(_RESERVED)
    if taken:
        raise InputError(
            f"panel.group cannot be {listing(taken)}. Exposure bands are tried anyway."
        )
    groups = reading.add_columns(settings.group, "group")
    grades = Grades(scale, settings)
    words = {"rater": Vocabulary(limits.RATERS, gaps=True)} | {
        x: Vocabulary(limits.CATEGORIES) for x in groups.values()
    }
    parts = [
        _read(rows, grades, words, settings) for rows in read_rows(reading, ["pd", "exposure"])
    ]
    frame = pd.concat(parts, ignore_index=True)
    frame["key"] = pd.factorize(frame["obligor"])[0]
    aside = _set_aside(reading, frame, grades)
    reasons = frame["reason"].to_numpy(copy=True)
    exits = np.zeros(len(frame), dtype=int)  # the code of each row's reason to be set aside
    exits[(frame["pd"] == 1) & (reasons == 0)] = reading.code_of(Exit.IN_DEFAULT.omission)
    for rating, exit in aside.items():
        exits[frame["rating"] == rating] = reading.code_of(exit.omission)
    # Such a row needs no more than its obligor and its rater.
    reasons[(exits > 0) & (frame["obligor"] != "") & (frame["rater"] >= 0)] = 0
    _keep_latest(reading, settings, frame, reasons)
    # Only now, so that no older rating takes a default's place.
    reasons = np.where(reasons == 0, exits, reasons)
    for role in groups.values():
        live = frame[reasons == 0]
        differing = live[live[role] != live.groupby("key")[role].transform("first")]
        clash = frame["key"].isin(differing["key"]).to_numpy() & (reasons == 0)
        names = np.array([*words[role].labels, ""], dtype=object)[frame[role]]
        _fault(
            reading,
            frame,
            reasons,
            clash,
            role,
            names,
            "differs between the rows of one obligor",
            "",
        )
    reading.settle_faults(list(aside))
    counts = pd.Series(reasons).value_counts(sort=False)
    left_out = [Line(reading.reasons[code], rows) for code, rows in counts.items() if code]
    reading.reconcile(left_out, Line(USED, counts.get(0, 0)))
    used = frame[reasons == 0]
    if "pd" in reading:
        check_unit(reading, "pd", used["pd"].to_numpy(), np.ones(len(used)))
    elif scale and scale.bare:
        check_scale_unit(reading, used["pd"].to_numpy(), np.ones(len(used)))
    medians = used.groupby("rater")["pd"].median()
    if "pd" in reading and medians.max() > 30 * medians.min() > 0:
        reading.doubts.append(
            Doubt(
                "One rater's typical PD is over 30 times another's. The PDs were used as given.",
                "Check that all use one unit.",
            )
        )
    names = used["obligor"].drop_duplicates()
    if names.str.startswith("0").any() and names.str.lstrip("0").duplicated().any():
        reading.doubts.append(
            Doubt("Some identifiers differ only by leading zeros, and count as different obligors.")
        )
    ratings = used[[name for name in ("obligor", "pd", "exposure") if name in used]].copy()
    for position, (name, role) in enumerate({"rater": "rater", **groups}.items(), 1):
        texts = [*words[role].labels, NO_GROUP]
        levels = sorted(set(texts), key=natural)
        codes = np.array([levels.index(text) for text in texts])
        column = pd.Categorical.from_codes(codes[used[role]], levels).remove_unused_categories()
        ratings.insert(position, name, column)
    return PanelData(ratings.reset_index(drop=True), list(groups), _pairs(settings, words["rater"]))


def _read(
    rows: Rows, grades: Grades, words: dict[str, Vocabulary], settings: schema.Panel
) -> pd.DataFrame:
    reading = rows.reading
    columns = {}
    if "rating" in reading and "pd" in reading:
        columns["rating"] = rows.tags = grades.read(rows, "rating")
    elif "rating" in reading:
        columns["rating"] = grades.read(rows, "rating", main=True)
        columns["pd"] = grades.scale_pds()[columns["rating"]]
    if "pd" in reading:
        columns["pd"] = rows.numbers("pd", "rate", required=True)
    if settings.pd_floor is None:
        remedy = "To treat such PDs as censored, set panel.pd_floor, for example to 0.03%."
        rows.fault(
            columns["pd"] == 0,
            "pd" if "pd" in reading else "rating",
            "is a PD of 0, which has no score",
            remedy,
        )
    names = identifiers(rows.cells("obligor"))
    rows.absent("obligor", pc.binary_length(names).to_numpy() == 0, required=True)
    columns |= {
        role: rows.labels(role, each, required=role == "rater") for role, each in words.items()
    }
    if "rated_on" in reading:
        columns["rated_on"] = rows.dates("rated_on", required=True)
    if "exposure" in reading:
        columns["exposure"] = rows.numbers("exposure", "real")
        rows.fault(columns["exposure"] < 0, "exposure", "is negative")
    return pd.DataFrame(
        columns | {"obligor": names.to_pandas(), "row": rows.chunk.rows, "reason": rows.reason}
    )


def _set_aside(reading: Reading, frame: pd.DataFrame, grades: Grades) -> dict[int, Exit]:
    if "rating" not in frame:
        return {}
    size = len(grades.vocabulary)
    pds = frame.groupby("rating")["pd"].mean().reindex(range(size)).to_numpy()
    return grades.set_aside(pds, np.zeros(size, dtype=bool), reading.where("rating"))


def _keep_latest(
    reading: Reading, settings: schema.Panel, frame: pd.DataFrame, reasons: Array
) -> None:
    """Leave one rating for each obligor and rater, and give the others their reason."""
    pair = frame["key"] * (limits.RATERS.most + 1) + frame["rater"]
    if "rated_on" in frame:
        day = frame["rated_on"]
        if settings.as_of:
            end = setting_date(settings.as_of, "panel.as_of", settings.date_order)
            reasons[(reasons == 0) & (day > end)] = reading.code_of(
                Omission(f"rated after {iso(end)}")
            )
        live = reasons == 0
        reasons[live & (day < day.where(live).groupby(pair).transform("max"))] = reading.code_of(
            _REPLACED
        )
        dates = day[reasons == 0].dropna()
        if len(dates):
            reading.facts.append(
                "Each rater's latest rating is used. "
                f"They date from {iso(dates.min())} to {iso(dates.max())}."
            )
    live = reasons == 0
    repeated = np.zeros(len(frame), dtype=bool)
    repeated[live] = pair[live].duplicated(keep=False)
    if not repeated.any():
        return
    clash = np.zeros(len(frame), dtype=bool)
    clash[repeated] = (
        frame["pd"].fillna(-1)[repeated].groupby(pair[repeated]).transform("nunique") > 1
    )
    remedy = (
        "Keep one rating for each obligor and rater, "
        "or give them different days in a rated_on column."
    )
    names = frame["obligor"].to_numpy()
    problem = "has duplicate ratings from one rater that differ"
    _fault(reading, frame, reasons, clash, "obligor", names, problem, remedy)
    twice = np.flatnonzero(repeated & ~clash)
    twice = twice[pair.iloc[twice].duplicated()]
    reasons[twice] = reading.code_of(_DUPLICATE)
    if twice.size:
        reading.doubts.append(
            Doubt(
                "Duplicate ratings were counted once. "
                f"The first is in row {frame['row'].iloc[twice[0]]}."
            )
        )


def _fault(
    reading: Reading,
    frame: pd.DataFrame,
    reasons: Array,
    mask: Array,
    role: str,
    values: Array,
    problem: str,
    remedy: str,
) -> None:
    if mask.any():
        heading = reading.heading(role)
        faults = {"row": frame["row"][mask], "column": heading, "value": values[mask], "tag": -1}
        reading.faults.note(pd.DataFrame(faults), problem, remedy)
        reasons[mask] = reading.code_of(Omission.of_a_fault(heading, problem))


def _pairs(settings: schema.Panel, raters: Vocabulary) -> list[tuple[str, str]]:
    def named(name: str) -> str:
        code = raters.find(name)
        if code is None:
            hint = suggestion(name, raters.labels)
            raise InputError(f'panel.correlated_raters: "{name}" is not in the panel. {hint}')
        return raters.labels[code]

    given = settings.correlated_raters
    return [] if isinstance(given, str) else [(named(a), named(b)) for a, b in given]
