"""The columns that ``ratingbook sql`` adds to its counts, and how a run takes them up."""

from enum import StrEnum

import numpy as np

from ratingbook.methods.core.checks import Array
from ratingbook.reading import headings
from ratingbook.reading.audit import Doubt
from ratingbook.reading.cells.labels import as_text
from ratingbook.reading.cells.numbers import is_missing
from ratingbook.reading.one_pass import Reading
from ratingbook.reading.rows import Rows
from ratingbook.settings.exclusions import ExclusionKind


class Heading(StrEnum):
    """The other obligors are those in default, excluded, or in a cohort that is still open."""

    WARNING = "ratingbook_warning"
    REMEDY = "ratingbook_remedy"
    OTHER_OBLIGORS = "ratingbook_other_obligors"
    OTHER_DEFAULTS = "ratingbook_other_defaults"
    OTHER_EXPOSURE = "ratingbook_other_exposure"
    REASON = "ratingbook_left_out"
    EXCLUSION_KIND = "ratingbook_exclusion_kind"
    OUTDATED = "ratingbook_outdated"
    TECHNICAL = "ratingbook_technical"
    OBSERVED_UNTIL = "ratingbook_observed_until"


_OF_AN_EARLIER_RELEASE = Doubt(
    "These counts hold one mean PD for each cell, and no obligors that are in default or excluded. "
    "The supervisory returns may therefore differ from those of the underlying data.",
    "Make the query anew with ratingbook sql.",
)


class QueryResult:
    """Gives a role to each of these columns that a table has. Any other table has none."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._roles: dict[Heading, str] = {}
        self.observed_until: int | None = None
        self.exclusion_kinds: set[ExclusionKind] = set()
        names = {headings.key(name): name for name in reading.unused}
        for heading in Heading:
            name = names.get(headings.key(heading))
            if name:
                self._roles |= {heading: reading.add_columns([name], "query")[name]}
        if self and not self.is_current:
            reading.notices.append(str(_OF_AN_EARLIER_RELEASE))

    def __bool__(self) -> bool:
        return Heading.WARNING in self

    def __contains__(self, heading: Heading) -> bool:
        return heading in self._roles

    @property
    def is_current(self) -> bool:
        """Whether it is the result of a query, and not of one up to release 1.2."""
        return Heading.OTHER_OBLIGORS in self

    def take_warnings(self, rows: Rows) -> Array:
        """Pass the query's doubts on to the reading. Returns the rows that hold them."""
        notes = self._texts(rows, Heading.WARNING)
        has_note = notes != ""
        if not has_note.any():
            return has_note
        if Heading.REMEDY in self:
            remedies = self._texts(rows, Heading.REMEDY)
            pairs = set(zip(notes[has_note], remedies[has_note], strict=True))
            doubts = [Doubt(note, remedy) for note, remedy in sorted(pairs)]
        else:  # up to release 1.2, fact and remedy are one text, which may name settings
            fact = "The query that produced these counts noted a limitation of the underlying data."
            doubts = [Doubt(fact, " ".join(sorted(set(notes[has_note]))))]
        self._reading.doubts += [doubt for doubt in doubts if doubt not in self._reading.doubts]
        return has_note

    def exclusions(self, rows: Rows) -> list[tuple[str, ExclusionKind, Array]]:
        """Each reason for which the query left obligors out, its kind, and its rows."""
        if Heading.REASON not in self:
            return []
        reasons = self._texts(rows, Heading.REASON)
        kinds = self._texts(rows, Heading.EXCLUSION_KIND)
        is_rule = self._texts(rows, Heading.OTHER_OBLIGORS) == ""
        exclusions = []
        for kind in ExclusionKind:
            for reason in sorted(set(reasons[kinds == kind.value])):
                exclusions.append((reason, kind, reasons == reason))
            if (is_rule & (kinds == kind.value)).any():
                self.exclusion_kinds.add(kind)
        is_unknown = (reasons != "") & ~np.isin(kinds, [kind.value for kind in ExclusionKind])
        if is_unknown.any():
            remedy = "Save the query's result as it is."
            rows.fault(is_unknown, self._roles[Heading.REASON], "has no kind", remedy)
        return exclusions

    def with_others(self, rows: Rows, heading: Heading, amounts: Array) -> Array:
        """The amounts of the members, and in the lines of other obligors theirs."""
        if heading not in self:
            return amounts
        others = self._numbers(rows, heading)
        return np.where(np.isnan(others), amounts, others)

    def further_columns(self, rows: Rows) -> dict[str, Array]:
        """Those that a history's cohorts have too."""
        columns = {}
        if Heading.OUTDATED in self:
            columns["outdated"] = self._numbers(rows, Heading.OUTDATED) == 1
        if Heading.OBSERVED_UNTIL in self:
            days = rows.dates(self._roles[Heading.OBSERVED_UNTIL])
            if not np.isnan(days).all():
                self.observed_until = int(np.nanmax(days))
        if Heading.TECHNICAL in self:
            columns["technical"] = np.nan_to_num(self._numbers(rows, Heading.TECHNICAL))
        return columns

    def _numbers(self, rows: Rows, heading: Heading) -> Array:
        return rows.numbers(self._roles[heading], "real")

    def _texts(self, rows: Rows, heading: Heading) -> Array:
        """Each row's text, or "" where it is missing."""
        if heading not in self:
            return np.full(len(rows), "", dtype=object)
        codes, values = rows.distinct(self._roles[heading])
        texts = ["" if is_missing(text) else text for text in map(as_text, values)]
        return np.array(texts, dtype=object)[codes]
