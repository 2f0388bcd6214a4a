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
from ratingbook.bank.columns.outcomes import (
    OutcomeColumn,
    settle_outcome_roles,
    technical_flags,
    with_default_state,
)
from ratingbook.bank.grades.agencies import Ratings
from ratingbook.bank.grades.scale import Grades, Scale
from ratingbook.bank.layouts.matrix import Matrix
from ratingbook.bank.layouts.totals import Totals
from ratingbook.bank.portfolio.condensing import condense, filled, joined
from ratingbook.bank.portfolio.omissions import Omissions, without_outcome
from ratingbook.bank.portfolio.query_result import Heading
from ratingbook.bank.portfolio.rates import DefaultRates
from ratingbook.methods.core.checks import Array
from ratingbook.reading import headings
from ratingbook.reading.account import Omission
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
_MOST_SPARE = 10
_EMPTY_GRADE = Omission("without obligors and PD")
_BLANK = {"defaults": "Write 0 where a count is zero."}
_LABELS = {
    "period": limits.PERIODS,
    "segment": limits.SEGMENTS,
    "override_reason": limits.REASONS,
    "external_rating": limits.GRADES,
}
_FOLDING = {*_LABELS, "grade", "proposed_grade", "next_grade", "pd", "default", "exclude"}
"""With these roles alone, equal lines are parsed once, which saves a third of a large run."""


class PortfolioRows:
    """The file as `frame`: labels are codes into `words`, and `reason` marks the bad rows.

    Events and snapshots go to the `timeline`, and leave in `frame` what puts the grades in order.

    Attributes
    ----------
    outcomes_from_dates
        Whether each row has a window of its own, and a default date decides its outcome.
    years_as_dates
        Whether a period that is a mere year was taken for a day.
    blank_reason
        The code of the fault of a blank outcome, or 0 if there is none.
    obligors_read, defaults_read
        The sums over all rows, which the account must add up to.
    """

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
        self.reading = reading
        self.settings = settings
        self.layout = layout
        self.blank_reason = 0
        self.years_as_dates = False
        self.obligors_read = 0.0
        self.defaults_read = 0.0
        has_factors_alone = settings.factors and ("default" in reading or "defaults" in reading)
        if not has_factors_alone:
            reading.need("grade", "score", "pd")
        layout.settle_flag(reading)
        settle_outcome_roles(reading, settings)
        self._settle_source_of_outcomes(listed)

        self.factors = reading.add_columns(settings.factors, "factors")
        self.omissions = Omissions(reading, settings)
        self.query = self.omissions.query
        self.rates = DefaultRates()
        if reading.has_counts:
            spare = list(reading.unused.items())[:_MOST_SPARE]
            reading.spare = {f"unused: {heading}": position for heading, position in spare}
        self.grades = Grades(scale, settings, allows_retired=has_retired_grades)
        self.register = Register(has_periods="period" in reading or self.outcomes_from_dates)
        self.words = {
            role: _vocabulary_of(role)
            for role in _LABELS
            if role in reading and role != layout.date_role
        }
        groups: dict[str, Vocabulary] = {
            role: self.words[role] for role in ("period", "segment") if role in self.words
        }
        self.totals = Totals(reading, {"grade": self.grades.vocabulary, **groups})
        # Under the heading "Good/Bad", a 1 could mean either.
        is_vague = "default" in reading and headings.key(reading.heading("default")) == "goodbad"
        self.outcomes = OutcomeColumn(
            settings.default_values, settings.non_default_values, words_only=is_vague
        )
        self._numeric = {self.factors.get(name, name): False for name in settings.text_factors}
        self.frame = self._read_all()

    def _settle_source_of_outcomes(self, listed: DefaultList | None) -> None:
        """A flag or a count, default dates, or the ratings of a history."""
        reading = self.reading
        is_history = self.layout.rows != "obligors"
        is_flagged = any(role in reading for role in _OUTCOMES)
        is_dated = listed is not None or "defaulted_on" in reading
        goes_by_dates = is_dated and not is_flagged
        if is_history or goes_by_dates:
            date_role(reading, self.layout.rows)
        self.timeline = (
            Timeline(reading, self.settings, self.layout, listed) if is_history else None
        )
        self.default_dates = None
        if listed is not None:
            if not is_history:
                reading.need("obligor")
                self.default_dates = DefaultDates(listed)
            reading.need("rated_on", "period")
        has_starts = "rated_on" in reading or "period" in reading
        self.outcomes_from_dates = goes_by_dates and has_starts and not is_history
        self.has_outcomes = is_flagged or self.outcomes_from_dates or is_history
        self.knows_technical = "technical_default" in reading or bool(listed and listed.is_marked)

    def _read_all(self) -> pd.DataFrame:
        reading = self.reading
        kinds_of_column = {reading.named_by.get(role, role) for role in reading.roles}
        reading.table.may_fold = not self.timeline and kinds_of_column <= _FOLDING
        chunks = read_rows(reading, [*_NUMBERS, *self.factors.values()])
        parts = (self._read(self.totals.split_off(rows)) for rows in chunks)
        frame = pd.DataFrame(joined(parts), copy=False)
        if "default_rate" in reading:
            heading = reading.heading("default_rate")
            reading.notices.append(f'The numbers of defaults were derived from "{heading}".')
            reading.doubts += self.rates.doubts(heading)
        return frame

    @property
    def numeric_roles(self) -> list[str]:
        """The score, the challenger and the factors, as far as `frame` holds them as numbers."""
        roles = ["score", *(role for role, is_numeric in self._numeric.items() if is_numeric)]
        return [role for role in roles if role in self.frame]

    def stated_defaults(self, rows: "dict[str, Array] | pd.DataFrame") -> Array:
        """The defaults that rows tell of, in or out of any window."""
        if self.outcomes_from_dates:
            return np.asarray(rows["obligors"] * ~np.isnan(rows["defaulted_on"]))
        if "defaults" in rows:
            return np.asarray(rows["defaults"])
        return np.zeros(len(rows["obligors"]))

    def count_moves_to_default(self, codes: list[int]) -> None:
        """In a migration matrix, the defaults are the moves to these grades."""
        if not isinstance(self.reading.table, Matrix):
            return
        is_default = self.frame["next_grade"].isin(codes)
        if is_default.any():
            self.frame["defaults"] = self.frame["obligors"] * is_default
            self.has_outcomes = True
            self.defaults_read = self.frame["defaults"].sum()

    def _read(self, rows: Rows) -> dict[str, Array]:
        """One chunk as columns of `frame`."""
        reading = self.reading
        if "default_state" in reading:
            rows = with_default_state(rows, self.outcomes)
        if self.timeline:
            rows = self.timeline.needed(rows, self.grades, self.omissions)
        rows, left_out = self.omissions.apply(rows)
        keys = self.timeline.keys(rows) if self.timeline else None
        for reason, mask in left_out.items():
            rows.leave_out(mask, reason)
        if reading.has_counts and "pd" in reading and not self.query:
            rows.leave_out(empty_without_a_pd(rows), _EMPTY_GRADE)

        columns = self._columns(rows)
        self.obligors_read += filled(columns["obligors"]).sum()
        self.defaults_read += filled(self.stated_defaults(columns)).sum()
        if self.timeline and keys:
            self.timeline.add(keys, columns, rows)
            columns = {name: columns[name] for name in _ORDERING if name in columns}
        else:
            if self.knows_technical:
                columns |= self._without_technical(rows, columns)
            if "obligor" in reading:
                self._register(rows, columns)
        columns = dict(sorted(columns.items()))
        return condense(columns | {"reason": rows.reason, "rows": rows.counted()})

    def _columns(self, rows: Rows) -> dict[str, Array]:
        """Every cell as a code or a number. A row's first fault is its reason, so order matters."""
        reading = self.reading
        columns = {}
        period = None
        if "period" in self.words:
            period = rows.labels("period", self.words["period"])
            columns["period"] = period
        if "grade" in reading:
            columns["grade"] = self.grades.read(rows, "grade", main=True)
        if "pd" in reading:
            columns["pd"] = rows.numbers("pd", "rate", required=True)
        if "score" in reading:
            columns["score"] = rows.numbers("score", "real", required="grade" not in reading)
        columns |= self._counts(rows, period)
        for name, heading in _OTHERS.items():
            if name in columns:
                columns[name] = self.query.with_others(rows, heading, columns[name])
        columns |= self.query.further_columns(rows)
        if period is not None:
            rows.fault(period < 0, "period", "gives no period")
        for role in _LABELS:
            if role in self.words and role != "period":
                columns[role] = rows.labels(role, self.words[role])
        if "exposure" in reading:
            columns |= self._money(rows, columns["obligors"])
        if "weight" in reading:
            columns["weight"] = rows.numbers("weight", "real", required=True)
            rows.fault(columns["weight"] <= 0, "weight", "is not above 0")
        if "grade" in reading:
            columns |= self._other_grades(rows, columns["grade"])
        for role in ("challenger", *self.factors.values()):
            if role in reading:
                columns[role] = self._numbers_or_labels(rows, role)
        columns |= self._dates(rows, period)
        if self.settings.exclude:
            columns["no_outcome"] = without_outcome(rows, columns.get("defaults"))
        return columns

    def _money(self, rows: Rows, obligors: Array) -> dict[str, Array]:
        exposure = read_exposures(rows, self.settings)
        exposure = self.query.with_others(rows, Heading.OTHER_EXPOSURE, exposure)
        columns = {"exposure": exposure, "without_exposure": obligors * np.isnan(exposure)}
        if "lgd" in self.reading:
            columns |= losses(rows, exposure)
        return columns

    def _counts(self, rows: Rows, period: Array | None) -> dict[str, Array]:
        reading = self.reading
        columns = {"obligors": rows.counted().astype(float)}
        if "obligors" in reading:
            columns["obligors"] = rows.numbers("obligors", "count", required=True)
        role = next((role for role in _OUTCOMES if role in reading), None)
        if role == "default":
            columns["defaults"] = columns["obligors"] * self.outcomes.read(rows, role)
        elif role == "default_rate":
            columns["defaults"] = self.rates.defaults(rows, columns["obligors"])
        elif role:
            columns["defaults"] = read_defaults(rows, period)
            if "survivors" in reading:
                survivors = rows.numbers("survivors", "count", required=True)
                columns["obligors"] = survivors + np.nan_to_num(columns["defaults"])
            excess = columns["defaults"] > columns["obligors"]
            rows.fault(excess, role, "is more than the number of obligors")
        if role:
            self._fault_blank_outcomes(rows, role, columns["defaults"], period)
        return columns

    def _fault_blank_outcomes(
        self, rows: Rows, role: str, defaults: Array, period: Array | None
    ) -> None:
        """Their tags name the period, since one that turns out to be open excuses them."""
        is_blank = np.isnan(defaults) & (rows.reason == 0)
        if not is_blank.any():
            return
        grade_tags = rows.tags
        rows.tags = blank_tag(grade_tags, 0 if period is None else period)
        rows.fault(is_blank, role, f"gives no {role}", _BLANK.get(role, ""))
        rows.tags = grade_tags
        self.blank_reason = int(rows.reason[is_blank][0])

    def _dates(self, rows: Rows, period: Array | None) -> dict[str, Array]:
        """The dates and, where a row has a window of its own, the day on which that starts."""
        reading = self.reading
        roles = {"rated_on", "defaulted_on"} - {self.layout.date_role}
        columns = {
            x: rows.dates(x, months=x == "defaulted_on") for x in sorted(roles) if x in reading
        }
        if self.timeline or not (columns or self.default_dates):
            return columns
        if "rated_on" in columns and "defaulted_on" in columns:
            early = columns["defaulted_on"] < columns["rated_on"]
            remedy = "If that date stands for no default, list it under portfolio.missing_values."
            rows.fault(early, "defaulted_on", "is before the rating date", remedy)
        start = columns.get("rated_on")
        if period is not None:
            start = self._start_by_period(period, start)
        if self.outcomes_from_dates:
            start = np.full(len(rows), np.nan) if start is None else start
            role = "rated_on" if "rated_on" in columns else "period"
            rows.fault(np.isnan(start) & (rows.reason == 0), role, "gives no date to count from")
        if start is not None and self.default_dates:
            listed = self.default_dates.first_from(identifiers(rows.cells("obligor")), start)
            columns["defaulted_on"] = np.fmin(listed, columns.get("defaulted_on", np.nan))
        return columns if start is None else columns | {"start": start}

    def _start_by_period(self, period: Array, rated_on: Array | None) -> Array | None:
        """The period's day. A mere year gives way to a rating date, unless a cohort date is set."""
        labels = self.words["period"].labels
        dates = self.reading.date_column("period")
        days, is_a_year = period_days(labels, dates, self.layout.calendar)
        if np.isnan(days).any():
            return rated_on
        is_trusted = not is_a_year.any() or bool(self.settings.cohort_date)
        is_needed = rated_on is None and self.outcomes_from_dates
        if not (is_trusted or is_needed):
            return rated_on
        self.years_as_dates = not is_trusted
        return np.append(days, np.nan)[period]

    def _without_technical(self, rows: Rows, columns: dict[str, Array]) -> dict[str, Array]:
        """Count the technical defaults, and take those that were `mistaken` for real ones out."""
        stated = np.nan_to_num(self.stated_defaults(columns))
        role = "technical_default"
        if role in self.reading and {"defaults", "default_rate"} & self.reading.roles.keys():
            count = np.nan_to_num(rows.numbers(role, "count"))
            rows.fault(count > stated, role, "is more than the defaults, which must include them")
            return {"technical": count, "mistaken": count, "defaults": columns["defaults"] - count}
        flagged = technical_flags(rows)
        changed = {"mistaken": stated * flagged}
        if "defaults" in columns:
            changed["defaults"] = np.where(flagged, 0, columns["defaults"])
        if "defaulted_on" in columns:
            changed["defaulted_on"] = np.where(flagged, np.nan, columns["defaulted_on"])
        if "start" in columns and "defaulted_on" in columns:
            end = months_after(columns["start"], self.settings.horizon_months)
            flagged &= ~(columns["defaulted_on"] > end)
            if self.default_dates:
                names = identifiers(rows.cells("obligor"))
                flagged |= (
                    self.default_dates.first_from(names, columns["start"], technical=True) <= end
                )
        return changed | {"technical": columns["obligors"] * flagged}

    def _other_grades(self, rows: Rows, grade: Array) -> dict[str, Array]:
        roles = [role for role in ("proposed_grade", "next_grade") if role in self.reading]
        columns = {role: self.grades.read(rows, role) for role in roles}
        if "proposed_grade" in columns:
            blank = columns["proposed_grade"] < 0
            if self.settings.blank_proposal == "bad_row":
                remedy = "If that means no override, set portfolio.blank_proposal to no_override."
                rows.fault(blank, "proposed_grade", "gives no proposed grade", remedy)
            columns["proposed_grade"] = np.where(blank, grade, columns["proposed_grade"])
        return columns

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

    def _register(self, rows: Rows, columns: dict[str, Array]) -> None:
        names = identifiers(rows.cells("obligor"))
        known = named(names)
        rows.absent("obligor", ~known, required=self.default_dates is not None)
        zero = np.zeros(len(rows), dtype=np.int32)
        period = columns.get("period", zero)
        grade = columns.get("grade", zero)
        if self.outcomes_from_dates and "period" not in columns:
            period = np.where(
                np.isnan(columns["start"]), -1, year_of(columns["start"]) - FIRST_YEAR
            )
        keys = [period, grade, columns.get("defaults", zero) > 0]
        # A row that is in default may lack its PD or outcome, and is still needed for migrations.
        sound = (rows.reason == 0) | (rows.reason == self.blank_reason)
        kept = known & (period >= 0) & (grade >= 0) & (sound | self.grades.marked()[grade])
        if not kept.all():
            names = names.filter(kept)
            keys = [key[kept] for key in keys]
        self.register.add(names, *keys)


def _vocabulary_of(role: str) -> Vocabulary:
    if role == "external_rating":
        return Ratings()
    return Vocabulary(_LABELS[role], gaps=role == "period")


def blank_tag(grade: Array, period: Array | int) -> Array:
    """The tag of a blank outcome's fault, which either its grade or its period may excuse."""
    return grade + (limits.GRADES.most + 2) * (np.asarray(period) + 2)
