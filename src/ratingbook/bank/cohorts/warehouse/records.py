"""The first steps: from the bank's own columns to checked records with a state each."""

from dataclasses import dataclass
from typing import NamedTuple

from ratingbook.bank.cohorts.calendar import Calendar, observed_until
from ratingbook.bank.cohorts.warehouse.remote import Remote, aliased, literal
from ratingbook.bank.columns.outcomes import DEFAULT, SURVIVAL, OutcomeColumn
from ratingbook.bank.grades.order import statuses
from ratingbook.bank.grades.states import Exit
from ratingbook.bank.portfolio.omissions import missing_as_a_reason
from ratingbook.errors import InputError
from ratingbook.reading import headings
from ratingbook.reading.cells.dates import iso
from ratingbook.reading.cells.labels import fold
from ratingbook.reading.cells.numbers import EXPONENTS
from ratingbook.settings import schema
from ratingbook.settings.exclusions import ExclusionKind

# The states below the best grade's 0. Of two states on one day, the higher counts.
WITHDRAWN = -1
OTHER_MODEL = -2

_LABELS = ("segment", "proposed_grade", "override_reason", "external_rating")


class Exclusion(NamedTuple):
    reason: str
    kind: ExclusionKind
    condition: str


class Carried(NamedTuple):
    """A column that a cohort takes from the rating on its date."""

    heading: str
    value: str


@dataclass(frozen=True)
class Warehouse:
    """A history as it lies there. `grades` perform, from best to worst; `defaults` do not."""

    settings: schema.Portfolio
    rows: str
    calendar: Calendar
    ratings: Remote
    default_list: Remote | None
    grades: list[str]
    defaults: list[str]

    @property
    def tables(self) -> list[Remote]:
        return [table for table in (self.ratings, self.default_list) if table]

    @property
    def in_default(self) -> int:
        """The state of default, which follows that of the worst grade."""
        return len(self.grades)

    @property
    def performs(self) -> str:
        return f"state BETWEEN 0 AND {self.in_default - 1}"

    @property
    def knows_technical(self) -> bool:
        return any("technical_default" in table for table in self.tables)

    @property
    def has_default_dates(self) -> bool:
        return any("defaulted_on" in table for table in self.tables)

    @property
    def given_until(self) -> str | None:
        day = observed_until(self.settings)
        return None if day is None else f"DATE '{iso(day)}'"

    @property
    def exclusions(self) -> list[Exclusion]:
        """In their order of precedence. A record's `reason` is a place in this list, from 1."""
        table = self.ratings
        exclusions = [
            Exclusion(reason, self.settings.kind_of(reason), table.meets(reason))
            for reason in table.rules
        ]
        for role in ("grade", "pd"):
            if role in table.codes:
                reason = missing_as_a_reason(table.columns[role])
                kind = ExclusionKind.PROCESS_DEFICIENCY
                exclusions.append(Exclusion(reason, kind, table.is_coded(role)))
        return exclusions

    @property
    def carried(self) -> dict[str, Carried]:
        """By their names within the statement. Obligors are added up where all of these agree."""
        table = self.ratings
        carried = {role: Carried(role, table.label(role)) for role in _LABELS if role in table}
        if "proposed_grade" in table and self.settings.blank_proposal == "no_override":
            value = f"COALESCE({table.label('proposed_grade')}, {table.label('grade')})"
            carried["proposed_grade"] = Carried("proposed_grade", value)
        for role in ("score", "challenger"):
            if role in table:
                carried[role] = Carried(role, table.stored(role))
        if "lgd" in table and "exposure" in table:
            divisor = 10 ** -EXPONENTS[headings.unit(table.columns["lgd"]) or "fraction"]
            carried["lgd"] = Carried("lgd", f"{table.cast('lgd', 'DOUBLE')} / {divisor}")
        for role in map(factor_role, range(len(self.settings.factors))):
            carried[role] = Carried(table.columns[role], table.stored(role))
        return carried

    @property
    def certain_default(self) -> int:
        """A PD of 100% in the unit of the table."""
        unit = self.settings.pd_unit or headings.unit(self.ratings.columns["pd"]) or "fraction"
        return 10 ** -EXPONENTS[unit]

    def label_of(self, state: str) -> str:
        labels = dict(enumerate(self.grades)) | {
            self.in_default: "in default",
            WITHDRAWN: "not rated",
        }
        if self.settings.other_model:
            labels[OTHER_MODEL] = self.settings.other_model[0]
        cases = " ".join(f"WHEN {number} THEN {literal(text)}" for number, text in labels.items())
        return f"CASE {state} {cases} END"


def factor_role(place: int) -> str:
    return f"factor_{place + 1}"


def record_steps(warehouse: Warehouse) -> str:
    """The step ``records``: each rating and each dated default, and whether it `is_usable`.

    ``label_state`` is what the grade says. In ``state``, an excluded row has no rating, unless it
    tells of a default.
    """
    cells = _cells(warehouse)
    default = warehouse.in_default
    is_certain = f"pd = {warehouse.certain_default}" if "pd" in cells else "FALSE"
    sources = [f"SELECT *, {_is_usable(warehouse)} AS is_usable FROM stated"]

    dated = dict.fromkeys([*cells, "label_state", "state", "is_usable"], "NULL")
    dated |= {"is_rating": "FALSE", "label_state": str(default), "state": str(default)}
    if "own_default" in cells and warehouse.rows != "obligors":
        own = {"held_on": "own_default", "is_usable": "TRUE"}
        own |= {"obligor": "obligor", "is_technical": "is_technical"}
        is_dated = "own_default IS NOT NULL AND obligor IS NOT NULL AND held_on IS NOT NULL"
        sources.append(f"SELECT {aliased(dated | own)} FROM cells WHERE {is_dated}")
    list_step = ""
    if warehouse.default_list:
        table = warehouse.default_list
        list_step = f"""
            listed AS (
                SELECT {table.obligor()} AS obligor, {table.date("defaulted_on")} AS held_on,
                    {table.flag("technical_default", DEFAULT, SURVIVAL)} AS is_technical
                FROM {table.name}
            ),"""
        own = {name: name for name in ("obligor", "held_on", "is_technical")}
        own["is_usable"] = " AND ".join(f"{name} IS NOT NULL" for name in own)
        sources.append(f"SELECT {aliased(dated | own)} FROM listed")
    return f"""
        cells AS (SELECT {aliased(cells)} FROM {warehouse.ratings.name}), {list_step}
        {_labelled(warehouse)},
        stated AS (
            SELECT *, CASE
                WHEN reason IS NOT NULL AND label_state = {default} THEN {default}
                WHEN reason IS NOT NULL THEN {WITHDRAWN}
                WHEN {is_certain} THEN {default}
                ELSE label_state END AS state
            FROM labelled
        ),
        records AS ({" UNION ALL ".join(sources)})"""


def _cells(warehouse: Warehouse) -> dict[str, str]:
    """What is read from each row of the ratings."""
    table = warehouse.ratings
    settings = warehouse.settings
    reasons = " ".join(
        f"WHEN {exclusion.condition} THEN {number}"
        for number, exclusion in enumerate(warehouse.exclusions, 1)
    )
    cells = {
        "obligor": table.obligor() if "obligor" in table else "''",
        "held_on": table.date("period" if "period" in table else "rated_on"),
        "label": table.label("grade"),
        "reason": f"CASE {reasons} END" if reasons else "CAST(NULL AS INTEGER)",
        "is_rating": "TRUE",
        "is_technical": table.flag("technical_default", DEFAULT, SURVIVAL),
    }
    cells |= {name: column.value for name, column in warehouse.carried.items()}
    if "default_state" in table:
        flags = OutcomeColumn(
            settings.default_values, settings.non_default_values, words_only=False
        )
        is_in_default = table.flag("default_state", flags.default, flags.survival)
        if settings.default_values and not settings.non_default_values:
            is_in_default = f"COALESCE({is_in_default}, FALSE)"
        cells["is_in_default"] = is_in_default
    if "rated_on" in table:
        cells["rated_on"] = table.date("rated_on")
    if "defaulted_on" in table:
        cells["own_default"] = table.date("defaulted_on")
    if "pd" in table:
        cells["pd"] = table.cast("pd", "DOUBLE")
        cells["stored_pd"] = table.stored("pd")
    if "exposure" in table:
        exposure = table.cast("exposure", "DOUBLE")
        if settings.negative_exposure == "zero":
            exposure = f"CASE WHEN {exposure} < 0 THEN 0 ELSE {exposure} END"
        cells["exposure"] = exposure
    return cells


def _labelled(warehouse: Warehouse) -> str:
    """With a CASE in place of the join, Spark would tidy a label anew for each of its branches."""
    grades = warehouse.grades
    settings = warehouse.settings
    if len({name.lower() for name in grades}) < len(grades):
        raise InputError("The query cannot tell grades apart by their letter case. Rename one.")
    states = {
        label: warehouse.in_default if meaning is Exit.IN_DEFAULT else WITHDRAWN
        for label, meaning in statuses(settings).items()
    }
    states |= dict.fromkeys(map(fold, warehouse.defaults), warehouse.in_default)
    states |= dict.fromkeys(map(fold, settings.other_model), OTHER_MODEL)
    states |= {name.lower(): place for place, name in enumerate(grades)}
    meanings = ", ".join(f"({literal(label)}, {state})" for label, state in states.items())
    label_state = "meaning"
    if "default_state" in warehouse.ratings:
        label_state = f"""CASE WHEN is_in_default THEN {warehouse.in_default}
            WHEN NOT is_in_default THEN meaning END"""
    return f"""
        labelled AS (
            SELECT cells.*, {label_state} AS label_state FROM cells
            LEFT JOIN (VALUES {meanings}) AS meanings(known_label, meaning)
                ON known_label = LOWER(label)
        )"""


def _is_usable(warehouse: Warehouse) -> str:
    """Only a performing obligor needs a sound PD and exposure."""
    table = warehouse.ratings
    sound = ["is_technical IS NOT NULL"]
    if "pd" in table:
        sound.append(f"COALESCE(pd, -1) BETWEEN 0 AND {warehouse.certain_default}")
    if "exposure" in table:
        sound.append("COALESCE(exposure, 0) >= 0")
    if "defaulted_on" in table and warehouse.rows == "obligors":
        sound.append("COALESCE(own_default, held_on) >= held_on")
    is_usable = f"""obligor IS NOT NULL AND held_on IS NOT NULL AND state IS NOT NULL
        AND (NOT {warehouse.performs} OR {" AND ".join(sound)})"""
    if warehouse.rows == "obligors":
        return f"(reason IS NOT NULL OR {is_usable})"
    return f"({is_usable})"
