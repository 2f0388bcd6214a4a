"""One pass over a portfolio file: cells to codes and numbers, with like rows added up."""

import numpy as np
import pandas as pd

from ratingbook import limits
from ratingbook.bank.cohorts.calendar import FIRST_YEAR, months_after, period_days, year_of
from ratingbook.bank.cohorts.default_list import DefaultList
from ratingbook.bank.cohorts.layout import Layout, date_role
from ratingbook.bank.cohorts.loans import DefaultDates
from ratingbook.bank.cohorts.timeline import Timeline
from ratingbook.bank.columns.amounts import (
    empty_without_a_pd,
    losses,
    read_defaults,
    read_exposures,
)
from ratingbook.bank.columns.obligors import Register, identifiers, named
from ratingbook.bank.columns.outcomes import OutcomeColumn, technical_flags, with_default_state
from ratingbook.bank.grades.agencies import Ratings
from ratingbook.bank.grades.scale import Grades, Scale
from ratingbook.bank.layouts.matrix import Matrix
from ratingbook.bank.layouts.totals import Totals
from ratingbook.bank.portfolio.condensing import condense, filled, joined
from ratingbook.bank.portfolio.omissions import Omissions, without_outcome
from ratingbook.bank.portfolio.query_result import Heading
from ratingbook.bank.portfolio.rates import DefaultRates
from ratingbook.errors import InputError
from ratingbook.methods.core.checks import Array
from ratingbook.reading import headings
from ratingbook.reading.cells.labels import Vocabulary
from ratingbook.reading.cells.numbers import is_missing, looks_numeric
from ratingbook.reading.one_pass import Reading
from ratingbook.reading.rows import Rows, read_rows
from ratingbook.settings import schema

_NUMBERS = (
    "pd",
    "score",
    "exposure",
    "obligors",
    "survivors",
    "defaults",
    "challenger",
    "default_rate",
)
_ORDERING = ("grade", "proposed_grade", "pd", "obligors")
_OUTCOMES = ("default", "defaults", "default_rate")
_OTHERS = {"obligors": Heading.OTHER_OBLIGORS, "defaults": Heading.OTHER_DEFAULTS}
_BLANK = {"defaults": "Write 0 where a count is zero."}
_LABELS = {
    "period": limits.PERIODS,
    "segment": limits.SEGMENTS,
    "override_reason": limits.REASONS,
    "external_rating": limits.GRADES,
}
_FOLDING = {*_LABELS, "grade", "proposed_grade", "next_grade", "pd", "default", "exclude"}
"""With these roles alone, equal rows need to be read but once."""


class PortfolioRows:
    """The file as `frame`: labels are codes into `words`, and `reason` marks the bad rows.

    Events and snapshots go to the `timeline`, and leave in `frame` what puts the grades in order.
    """

    blank_reason = 0
    years_as_dates = False

    def __init__(
        self,
        reading: Reading,
        settings: schema.Portfolio,
        scale: Scale | None,
        layout: Layout,
        listed: DefaultList | None,
        *,
        has_retired_grades: bool = False,
    ) -> None:
        if not (settings.factors and {"default", "defaults"} & reading.roles.keys()):
            reading.need("grade", "score", "pd")
        self.reading = reading
        self.settings = settings
        self.layout = layout
        layout.settle_flag(reading)
        self._settle_outcome_roles()
        flagged = any(role in reading for role in _OUTCOMES)
        dated = listed is not None or "defaulted_on" in reading
        self.timeline = self.default_dates = None
        if layout.rows != "obligors" or (dated and not flagged):
            date_role(reading, layout.rows)
        if layout.rows != "obligors":
            self.timeline = Timeline(reading, settings, layout, listed)
        elif listed is not None:
            reading.need("obligor")
            self.default_dates = DefaultDates(listed)
        self.outcomes_from_dates = dated and not flagged and not self.timeline
        self.outcomes_from_dates &= "rated_on" in reading or "period" in reading
        if listed is not None:
            reading.need("rated_on", "period")
        self.has_outcomes = flagged or self.outcomes_from_dates or self.timeline is not None
        self.knows_technical = "technical_default" in reading or bool(listed and listed.is_marked)
        self.factors = reading.add_columns(settings.factors, "factors")
        self.omissions = Omissions(reading, settings)
        self.query = self.omissions.query
        self.rates = DefaultRates()
        if reading.has_counts:
            reading.spare = {
                f"unused: {x}": position for x, position in list(reading.unused.items())[:10]
            }
        self.grades = Grades(scale, settings, allows_retired=has_retired_grades)
        self.register = Register(has_periods="period" in reading or self.outcomes_from_dates)
        self.words = {
            role: Ratings()
            if role == "external_rating"
            else Vocabulary(limit, gaps=role == "period")
            for role, limit in _LABELS.items()
            if role in reading and role != layout.date_role
        }
        keys = {role: x for role, x in self.words.items() if role in ("period", "segment")}
        self.totals = Totals(reading, {"grade": self.grades.vocabulary, **keys})
        # Under the heading "Good/Bad", a 1 could mean either.
        vague = "default" in reading and headings.key(reading.heading("default")) == "goodbad"
        self.outcomes = OutcomeColumn(
            settings.default_values, settings.non_default_values, words_only=vague
        )
        self._numeric: dict[str, bool] = {
            self.factors.get(x, x): False for x in settings.text_factors
        }
        self.read = np.zeros(2)
        roles = {role.partition(":")[0] for role in reading.roles}
        reading.table.may_fold = not self.timeline and roles <= _FOLDING
        numeric = [*_NUMBERS, *self.factors.values()]
        parts = (self._read(self.totals.split_off(rows)) for rows in read_rows(reading, numeric))
        self.frame = pd.DataFrame(joined(parts), copy=False)
        if "default_rate" in reading:
            reading.notices.append(
                f'The numbers of defaults were derived from "{reading.heading("default_rate")}".'
            )
            reading.doubts += self.rates.doubts(reading.heading("default_rate"))

    @property
    def numeric_roles(self) -> list[str]:
        """The score, the challenger and the factors, as far as `frame` holds them as numbers."""
        roles = ["score", *(role for role, is_numeric in self._numeric.items() if is_numeric)]
        return [role for role in roles if role in self.frame]

    def stated_defaults(self, rows: "dict[str, Array] | pd.DataFrame") -> Array:
        """The defaults that rows tell of, in or out of any window. `read` adds them up."""
        if self.outcomes_from_dates:
            return np.asarray(rows["obligors"] * ~np.isnan(rows["defaulted_on"]))
        return (
            np.asarray(rows["defaults"]) if "defaults" in rows else np.zeros(len(rows["obligors"]))
        )

    def count_moves_to_default(self, codes: list[int]) -> None:
        """In a migration matrix, the defaults are the moves to these grades."""
        if isinstance(self.reading.table, Matrix) and self.frame["next_grade"].isin(codes).any():
            self.frame["defaults"] = self.frame["obligors"] * self.frame["next_grade"].isin(codes)
            self.has_outcomes, self.read[1] = True, self.frame["defaults"].sum()

    def _settle_outcome_roles(self) -> None:
        reading = self.reading
        roles = self.reading.roles
        if roles.keys() == {"period", "grade", "default_rate"}:
            raise InputError(
                f"{reading.name} has default rates and no obligors, which makes it a history. "
                "Put it under history in bank.yml, or name portfolio.columns.obligors."
            )
        if not reading.has_counts or "default" in roles or "defaults" in roles:
            roles.pop("default_rate", None)
        if reading.has_counts and "weight" not in self.settings.columns:
            roles.pop("weight", None)  # beside counts, it may be each row's share
        if "default" in roles and "defaults" in roles:
            raise InputError(
                f'{reading.name}: "{reading.heading("default")}" '
                f'and "{reading.heading("defaults")}" could each give the defaults. '
                "Set portfolio.columns.default or portfolio.columns.defaults to null."
            )
        if "defaults" in roles and not reading.has_counts:
            if "obligor" not in roles and "score" not in roles:
                reading.need("obligors")
            roles["default"] = roles.pop("defaults")
        elif (
            {"default", "obligors"} <= roles.keys()
            and "default" not in self.settings.columns
            and headings.key(reading.heading("default"))
            in ("default", "defaulted", "bad", "ausfall")
        ):
            raise InputError(
                f"{reading.where('default')} could count the defaults in a row, "
                "or flag the whole row. "
                "Name it in bank.yml as portfolio.columns.defaults or portfolio.columns.default."
            )

    def _read(self, rows: Rows) -> dict[str, Array]:
        reading = self.reading
        found = {}
        if "default_state" in reading:
            rows = with_default_state(rows, self.outcomes)
        if self.timeline:
            rows = self.timeline.needed(rows, self.grades, self.omissions)
        rows, left_out = self.omissions.apply(rows)
        keys = self.timeline.keys(rows) if self.timeline else None
        for reason, mask in left_out.items():
            rows.leave_out(mask, reason)
        if reading.has_counts and "pd" in reading and not self.query:
            rows.leave_out(empty_without_a_pd(rows), "without obligors and PD")
        if "period" in self.words:
            found["period"] = rows.labels("period", self.words["period"])
        if "grade" in reading:
            found["grade"] = self.grades.read(rows, "grade", main=True)
        if "pd" in reading:
            found["pd"] = rows.numbers("pd", "rate", required=True)
        if "score" in reading:
            found["score"] = rows.numbers("score", "real", required="grade" not in reading)
        found |= self._counts(rows, found.get("period"))
        for name, heading in _OTHERS.items():
            if name in found:
                found[name] = self.query.with_others(rows, heading, found[name])
        found |= self.query.further_columns(rows)
        if "period" in found:
            rows.fault(found["period"] < 0, "period", "gives no period")
        for role in (role for role in _LABELS if role in self.words and role != "period"):
            found[role] = rows.labels(role, self.words[role])
        if "exposure" in reading:
            exposures = read_exposures(rows, self.settings)
            found["exposure"] = self.query.with_others(rows, Heading.OTHER_EXPOSURE, exposures)
            found["without_exposure"] = found["obligors"] * np.isnan(found["exposure"])
            found |= losses(rows, found["exposure"]) if "lgd" in reading else {}
        if "weight" in reading:
            found["weight"] = rows.numbers("weight", "real", required=True)
            rows.fault(found["weight"] <= 0, "weight", "is not above 0")
        if "grade" in reading:
            found |= self._other_grades(rows, found["grade"])
        for role in ("challenger", *self.factors.values()):
            if role in reading:
                found[role] = self._numbers_or_labels(rows, role)
        found |= self._dates(rows, found.get("period"))
        if self.settings.exclude:
            found["no_outcome"] = without_outcome(rows, found.get("defaults"))
        self.read += [filled(x).sum() for x in (found["obligors"], self.stated_defaults(found))]
        if self.knows_technical and not self.timeline:
            found |= self._without_technical(rows, found)
        if self.timeline and keys:
            self.timeline.add(keys, found, rows)
            found = {name: found[name] for name in _ORDERING if name in found}
        elif "obligor" in reading:
            self._register(rows, found)
        found = dict(sorted(found.items())) | {"reason": rows.reason, "rows": rows.counted()}
        return condense(found)

    def _counts(self, rows: Rows, period: Array | None) -> dict[str, Array]:
        reading = self.reading
        found = {"obligors": rows.counted().astype(float)}
        if "obligors" in reading:
            found["obligors"] = rows.numbers("obligors", "count", required=True)
        role = next((role for role in _OUTCOMES if role in reading), None)
        if role == "default":
            found["defaults"] = found["obligors"] * self.outcomes.read(rows, role)
        elif role == "default_rate":
            found["defaults"] = self.rates.defaults(rows, found["obligors"])
        elif role:
            found["defaults"] = read_defaults(rows, period)
            if "survivors" in reading:
                survivors = rows.numbers("survivors", "count", required=True)
                found["obligors"] = survivors + np.nan_to_num(found["defaults"])
            excess = found["defaults"] > found["obligors"]
            rows.fault(excess, role, "is more than the number of obligors")
        if role:
            # A blank outcome is a fault unless its whole period is open, which shows only later.
            blank = np.isnan(found["defaults"]) & (rows.reason == 0)
            if blank.any():
                grade_tags = rows.tags
                rows.tags = blank_tag(grade_tags, 0 if period is None else period)
                rows.fault(blank, role, f"gives no {role}", _BLANK.get(role, ""))
                rows.tags, self.blank_reason = grade_tags, int(rows.reason[blank][0])
        return found

    def _dates(self, rows: Rows, period: Array | None) -> dict[str, Array]:
        """The dates and, where a row has a window of its own, the day on which that starts."""
        reading = self.reading
        roles = {"rated_on", "defaulted_on"} - {self.layout.date_role}
        found = {
            x: rows.dates(x, months=x == "defaulted_on") for x in sorted(roles) if x in reading
        }
        if self.timeline or not (found or self.default_dates):
            return found
        if "rated_on" in found and "defaulted_on" in found:
            early = found["defaulted_on"] < found["rated_on"]
            remedy = "If that date stands for no default, list it under portfolio.missing_values."
            rows.fault(early, "defaulted_on", "is before the rating date", remedy)
        start = found.get("rated_on")
        if period is not None:
            labels = self.words["period"].labels
            dates = reading.date_column("period")
            days, by_year = period_days(labels, dates, self.layout.calendar)
            trusted = not by_year.any() or self.settings.cohort_date
            if not np.isnan(days).any() and (
                trusted or (start is None and self.outcomes_from_dates)
            ):
                start = np.append(days, np.nan)[period]
                self.years_as_dates = not trusted
        if self.outcomes_from_dates:
            start = np.full(len(rows), np.nan) if start is None else start
            role = "rated_on" if "rated_on" in found else "period"
            rows.fault(np.isnan(start) & (rows.reason == 0), role, "gives no date to count from")
        if start is not None and self.default_dates:
            listed = self.default_dates.first_from(identifiers(rows.cells("obligor")), start)
            found["defaulted_on"] = np.fmin(listed, found.get("defaulted_on", np.nan))
        return found if start is None else found | {"start": start}

    def _without_technical(self, rows: Rows, found: dict[str, Array]) -> dict[str, Array]:
        """Count the technical defaults, and take those that were `mistaken` for real ones out."""
        stated = np.nan_to_num(self.stated_defaults(found))
        role = "technical_default"
        if role in self.reading and {"defaults", "default_rate"} & self.reading.roles.keys():
            count = np.nan_to_num(rows.numbers(role, "count"))
            rows.fault(count > stated, role, "is more than the defaults, which must include them")
            return {"technical": count, "mistaken": count, "defaults": found["defaults"] - count}
        flagged = technical_flags(rows)
        changed = {"mistaken": stated * flagged}
        if "defaults" in found:
            changed["defaults"] = np.where(flagged, 0, found["defaults"])
        if "defaulted_on" in found:
            changed["defaulted_on"] = np.where(flagged, np.nan, found["defaulted_on"])
        if "start" in found and "defaulted_on" in found:
            end = months_after(found["start"], self.settings.horizon_months)
            flagged &= ~(found["defaulted_on"] > end)
            if self.default_dates:
                names = identifiers(rows.cells("obligor"))
                flagged |= (
                    self.default_dates.first_from(names, found["start"], technical=True) <= end
                )
        return changed | {"technical": found["obligors"] * flagged}

    def _other_grades(self, rows: Rows, grade: Array) -> dict[str, Array]:
        roles = [role for role in ("proposed_grade", "next_grade") if role in self.reading]
        found = {role: self.grades.read(rows, role) for role in roles}
        if "proposed_grade" in found:
            blank = found["proposed_grade"] < 0
            if self.settings.blank_proposal == "bad_row":
                remedy = "If that means no override, set portfolio.blank_proposal to no_override."
                rows.fault(blank, "proposed_grade", "gives no proposed grade", remedy)
            found["proposed_grade"] = np.where(blank, grade, found["proposed_grade"])
        return found

    def _numbers_or_labels(self, rows: Rows, role: str) -> Array:
        if role not in self._numeric:
            self._numeric[role] = looks_numeric(rows.cells(role))
        if self._numeric[role]:
            remedy = "If a factor holds categories, list it under portfolio.text_factors."
            return rows.numbers(role, "real", remedy=remedy)
        words = self.words.setdefault(role, Vocabulary(limits.CATEGORIES))
        codes = rows.labels(role, words)
        if role != "challenger":
            return codes
        return np.where(np.array([*map(is_missing, words.labels), True])[codes], -1, codes)

    def _register(self, rows: Rows, found: dict[str, Array]) -> None:
        names = identifiers(rows.cells("obligor"))
        known = named(names)
        rows.absent("obligor", ~known, required=self.default_dates is not None)
        zero = np.zeros(len(rows), dtype=np.int32)
        period = found.get("period", zero)
        grade = found.get("grade", zero)
        if self.outcomes_from_dates and "period" not in found:
            period = np.where(np.isnan(found["start"]), -1, year_of(found["start"]) - FIRST_YEAR)
        columns = [period, grade, found.get("defaults", zero) > 0]
        # A row that is in default may lack its PD or outcome, and is still needed for migrations.
        sound = (rows.reason == 0) | (rows.reason == self.blank_reason)
        kept = known & (period >= 0) & (grade >= 0) & (sound | self.grades.marked()[grade])
        if not kept.all():
            names = names.filter(kept)
            columns = [column[kept] for column in columns]
        self.register.add(names, *columns)


def blank_tag(grade: Array, period: Array | int) -> Array:
    """The tag of a blank outcome's fault, which either its grade or its period may excuse."""
    return grade + (limits.GRADES.most + 2) * (np.asarray(period) + 2)
