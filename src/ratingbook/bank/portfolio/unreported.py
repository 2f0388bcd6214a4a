"""The rows that the report does not use and the returns do: those left out, and the year's end."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ratingbook.bank.grades.states import Exit
from ratingbook.bank.portfolio.changes import Change
from ratingbook.bank.portfolio.data import Standing, YearEnd, disclosed
from ratingbook.bank.portfolio.periods import Periods, under_validation
from ratingbook.bank.portfolio.restating import todays_codes
from ratingbook.bank.portfolio.rows import PortfolioRows
from ratingbook.methods.core.checks import Array
from ratingbook.settings.exclusions import ExclusionKind

_KEPT = (
    "period",
    "segment",
    "obligors",
    "defaults",
    "pd",
    "exposure",
    "without_exposure",
    "weight",
    "outdated",
)


class Unreported(NamedTuple):
    """The attributes of `PortfolioData` that have these names."""

    left_out: pd.DataFrame
    year_end: YearEnd | None


class Absences:
    """Tells what each row that is left out is to the returns."""

    def __init__(
        self, raw: PortfolioRows, periods: Periods, changes: list[Change], aside: dict[int, Exit]
    ) -> None:
        self._raw = raw
        self._periods = periods
        self._changes = changes
        self._unrated_codes = [code for code in aside if aside[code] is Exit.NOT_RATED]

    def unreported(self, rows: pd.DataFrame, sound: Array, absent: pd.DataFrame) -> Unreported:
        """From the `sound` ones of all periods' `rows`, and from the `absent` rows.

        Each of those has its own `reason`, as an index to the reading's, and may be `in_default`.
        """
        if "period" not in absent:
            absent = absent.assign(period=0)
        absent = absent[absent["period"] >= 0]
        left_out = self._described(absent[self._periods.usable[absent["period"]]])
        left_out["validated"] = under_validation(left_out, self._periods)
        return Unreported(left_out, self._year_end(rows, sound, absent))

    def _year_end(self, rows: pd.DataFrame, sound: Array, absent: pd.DataFrame) -> YearEnd | None:
        raw = self._raw
        period = self._periods.year_end
        # Loans that are grouped by the year of their rating are no portfolio on any one day.
        has_stocks = raw.timeline is not None or "period" in raw.reading
        if raw.query:
            has_stocks = "next_grade" in raw.reading
        if period is None or not has_stocks or "exposure" not in rows:
            return None
        reported = self._amounts(rows[sound & (rows["period"].to_numpy() == period)])
        if not (reported["exposure"] > 0).any():
            return None
        others = disclosed(self._described(absent[absent["period"] == period]))
        everyone = pd.concat([reported, others[list(reported)]], ignore_index=True)
        return YearEnd(self._periods.names[period], everyone)

    def _described(self, absent: pd.DataFrame) -> pd.DataFrame:
        rows = self._amounts(absent)
        reading = self._raw.reading
        code_of = {exit: reading.code_of(exit.omission) for exit in Exit}
        reason = absent["reason"].to_numpy(int)
        kinds = [self._raw.omissions.kinds.get(each) for each in reading.reasons]
        exclusion = pd.Categorical(kinds, list(ExclusionKind))[reason]
        is_excluded = ~exclusion.isna()

        in_default = absent["in_default"].to_numpy() | (is_excluded & (rows["pd"] == 1).to_numpy())
        in_another_model = self._has_grade(absent, self._codes_of_other_models())
        not_rated = self._has_grade(absent, self._unrated_codes)
        not_rated |= is_excluded & self._has_grade(absent, [-1])
        # The first condition that holds decides.
        cases = [
            (exclusion == ExclusionKind.OUT_OF_SCOPE, Standing.OUT_OF_SCOPE, reason),
            (in_default, Standing.IN_DEFAULT, code_of[Exit.IN_DEFAULT]),
            (in_another_model, Standing.OUT_OF_SCOPE, code_of[Exit.OTHER_MODEL]),
            (not_rated, Standing.NOT_RATED, np.where(is_excluded, reason, code_of[Exit.NOT_RATED])),
            (is_excluded, Standing.RATED, reason),
        ]
        conditions, standings, whys = zip(*cases, strict=True)
        standing = np.select(conditions, standings, Standing.OUT_OF_SCOPE)
        texts = np.array([each.item for each in reading.reasons], object)

        exclusion[~is_excluded] = ExclusionKind.PROCESS_DEFICIENCY  # which a missing rating is
        if "outdated" in absent:
            exclusion[absent["outdated"].to_numpy(bool)] = ExclusionKind.OUTDATED
        exclusion[~np.isin(standing, [Standing.RATED, Standing.NOT_RATED])] = np.nan

        no_outcome = np.zeros(len(absent), dtype=bool)
        if "no_outcome" in absent:
            no_outcome |= absent["no_outcome"].to_numpy(bool, na_value=False)
        if "defaults" in rows:
            no_outcome |= rows["defaults"].isna().to_numpy()
            is_impossible = rows["defaults"] > rows["obligors"]
            rows["defaults"] = rows["defaults"].mask(in_default | is_impossible)
        return rows.assign(
            pd=rows["pd"].mask(in_default, 1.0),
            why=texts[np.select(conditions, whys, reason)],
            standing=standing,
            exclusion=exclusion,
            no_outcome=no_outcome,
        )

    def _amounts(self, rows: pd.DataFrame) -> pd.DataFrame:
        """With a PD, if need be from the scale. These rows' cells may not have been checked."""
        amounts = rows[[name for name in _KEPT if name in rows]].copy()
        if "pd" not in rows and "grade" in rows:
            codes = todays_codes(self._raw, rows, self._changes, self._periods)
            amounts["pd"] = self._raw.grades.scale_pds()[codes]
        elif "pd" not in rows:
            amounts["pd"] = np.nan
        for name in {"exposure", "weight"} & set(amounts):
            amounts[name] = amounts[name].mask(amounts[name] < 0)
        return amounts

    def _codes_of_other_models(self) -> list[int]:
        codes = map(self._raw.grades.vocabulary.find, self._raw.settings.other_model)
        return [code for code in codes if code is not None]

    @staticmethod
    def _has_grade(rows: pd.DataFrame, codes: list[int]) -> Array:
        if "grade" not in rows:
            return np.zeros(len(rows), dtype=bool)
        return np.isin(rows["grade"].to_numpy(), codes)
