"""Write a commented ``bank.yml`` to start from: for the demo bank, or for a user's own file."""

import json
import os
import textwrap
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, get_args

import yaml

from ratingbook.bank import loading
from ratingbook.bank.columns import guesses
from ratingbook.bank.columns.roles import LEXICONS
from ratingbook.bank.columns.settling import settle_roles
from ratingbook.bank.demo import demo_bank
from ratingbook.bank.layouts.wide import lengthwise
from ratingbook.bank.portfolio.changes import Change
from ratingbook.errors import InputError
from ratingbook.methods.core.options import EXPOSURE_CLASSES, Philosophy
from ratingbook.output.writing import write_text
from ratingbook.reading import headings
from ratingbook.reading.one_pass import Reading
from ratingbook.reading.options import Block, Source
from ratingbook.reading.preview import Preview
from ratingbook.reading.sources import Opener
from ratingbook.reading.table import Reshaped, Table
from ratingbook.settings import schema
from ratingbook.settings.checking import checked
from ratingbook.wording import listing

_TIME_KEYS = ("rows", "default_list", "cohort_date", "horizon_months", "observed_until")
_OFFERED: dict[str, type[Block]] = {"rules": schema.Rules, "report": schema.Report}
_QUESTIONS = {
    "philosophy": (
        "Are the PDs averages over the cycle, or do they follow it?",
        list(get_args(Philosophy)),
    ),
    "exposure_class": ("What is the portfolio's exposure class?", list(EXPOSURE_CLASSES)),
}

Ask = Callable[[str, list[str]], str]
"""From a question and its choices to one of them, or to "" if it stays open."""


def write_demo(folder: Path) -> list[Path]:
    """The demo bank's settings and files."""
    settings, tables = demo_bank()
    files = {}
    answers = settings.pop("settings")
    for name, table in tables.items():
        settings[name] = {"file": f"synthetic_{name}.csv", **settings[name]}
        files[settings[name]["file"]] = table.to_csv(index=False, lineterminator="\n")
    lines = [
        *_comment(
            "The synthetic demo bank. Point the files at your own, "
            "and then delete the synthetic line and every demo value that you do not replace."
        ),
        *_block(schema.Bank, {"format": schema.FORMAT, **settings}),
    ]
    return _write(folder, {"bank.yml": "\n".join([*lines, *_offers(answers)]) + "\n", **files})


def write_for(folder: Path, file: Path, ask: Ask | None = None) -> list[Path]:
    """Settings for a user's file, with the matches filled in and each doubt as a comment."""
    opener = Opener()
    try:
        kind = loading.kind_of_file(file, opener)
        table = opener.open(file, Source(), kind, LEXICONS[kind])
        table = table if kind == "panel" else lengthwise(table, Source())
    except InputError:
        if not file.is_file():
            raise
        kind = "portfolio"
        table = None  # the trial below says why
    try:
        name = Path(os.path.relpath(file.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        name = file.resolve().as_posix()
    is_plain = table is not None and not isinstance(table, Reshaped)
    columns, doubts = _matches(table, kind) if table and is_plain else ({}, [])
    changes: list[Change] = []
    try:
        trial = checked(schema.Bank, {kind: {"file": file.name, "columns": columns}}, "bank.yml")
        data = loading.Loader(file.parent, {}, opener).load(trial)
        changes = data.portfolio.changes if data.portfolio else []
        if changes:  # the lines below settle that doubt, so show those that are left
            declared = [{"from": change.name, "kind": str(change.kind)} for change in changes]
            trial = trial.model_copy(
                update={"changes": list(map(schema.Change.model_validate, declared))}
            )
            data = loading.Loader(file.parent, {}, opener).load(trial)
        audit = data.audits[0]
        doubts += [line for doubt in audit.doubts for line in _comment(f"DOUBT: {doubt}", "  ")]
        doubts += [line for text in (*audit.notices, *audit.facts) for line in _comment(text, "  ")]
    except InputError as error:
        problems = str(error).splitlines()
        shown = problems if len(problems) < 12 else [*problems[:8], "...", *problems[-3:]]
        doubts += _comment("DOUBT: as it stands, the run stops with this message.", "  ")
        doubts += [line for text in shown for line in _comment(text, "  ")]
    lines = [
        f"format: {schema.FORMAT}",
        f"title: {_quoted(f'Validation of {file.name}')}",
        *_comment(schema.Bank.model_fields["scale"].description or ""),
        "# scale: [A, B, C]",
        *_changes(changes),
        f"{kind}:",
        f"  file: {_quoted(name)}",
        "  columns:",
        *(f"    {role}: {_quoted(heading)}" for role, heading in columns.items()),
        *doubts,
        *(_offer(schema.Portfolio, key, "  # ") for key in _TIME_KEYS if kind == "portfolio"),
    ]
    answers = _answers(ask) if ask and kind == "portfolio" else {}
    return _write(folder, {"bank.yml": "\n".join([*lines, *_offers(answers)]) + "\n"})


def _changes(changes: list[Change]) -> list[str]:
    """The changes that the file shows, declared."""
    if not changes:
        return ["# changes: [{from: 2022, kind: new_pds}]  # a recalibration, or new_grades"]
    lines = _comment(
        "DOUBT: the file shows these changes of the model. The kind is new_pds if the grades kept "
        "their meaning, and otherwise new_grades. Check each, and add a note for the report."
    )
    lines.append("changes:")
    for change in changes:
        lines += _comment(f"In {change.name} {change.evidence}.", "  ")
        lines.append(f"  - {change.as_setting}")
    return lines


def _answers(ask: Ask) -> dict[str, str]:
    answers = {key: ask(question, choices) for key, (question, choices) in _QUESTIONS.items()}
    return {key: answer for key, answer in answers.items() if answer}


def _matches(table: Table, kind: str) -> tuple[dict[str, str], list[str]]:
    names = table.headings
    candidates = headings.candidates(names, LEXICONS[kind])
    if kind == "portfolio":
        candidates = _confirmed(table, candidates)
    columns = {
        role: names[positions[0]] for role, positions in candidates.items() if len(positions) == 1
    }
    doubts = []
    for role, positions in candidates.items():
        if len(positions) > 1:
            doubts += _comment(
                f"DOUBT: several columns could be the {role}. Uncomment one.", "    "
            )
            doubts += [f"    # {role}: {_quoted(names[position])}" for position in positions]
    matched = {position for positions in candidates.values() for position in positions}
    others = [position for position, name in enumerate(names) if name and position not in matched]
    for role, guessed in _guessed(table, columns).items() if kind == "portfolio" else ():
        doubts += _comment(f"DOUBT: by its contents, this column may be the {role}.", "    ")
        doubts += [f"    # {role}: {_quoted(name)}" for name in guessed[:3]]
    if others:
        doubts += _comment("These columns are not used. Keep those that you want to analyse.", "  ")
        setting = "group" if kind == "panel" else "factors"
        doubts.append(
            f"  # {setting}: [{', '.join(_quoted(names[position]) for position in others)}]"
        )
    return columns, doubts


def _confirmed(table: Table, found: dict[str, list[int]]) -> dict[str, list[int]]:
    """The candidates for each role, as far as the table's contents bear them out."""
    ambiguous = {role: places for role, places in found.items() if len(places) > 1}
    source = Source(columns=dict.fromkeys(ambiguous))
    reading = Reading(table, LEXICONS["portfolio"], source, "portfolio", loading.silent)
    settled = settle_roles(Preview(reading)).roles
    return {role: [position] for role, position in settled.items()} | ambiguous


def _guessed(table: Table, columns: dict[str, str]) -> dict[str, list[str]]:
    candidates = headings.candidates(table.headings, LEXICONS["portfolio"])
    source = Source(columns={role: columns.get(role) for role in candidates})
    reading = Reading(table, LEXICONS["portfolio"], source, "portfolio", loading.silent)
    return guesses.guess(Preview(reading)).headings


def _block(model: type[Block], values: dict[str, Any], indent: str = "") -> list[str]:
    inner: dict[str, type[Block]] = {
        "portfolio": schema.Portfolio,
        "panel": schema.Panel,
        "history": schema.History,
        "development": schema.Development,
    }
    lines = []
    for key, value in values.items():
        if key in inner:
            lines += [
                "",
                *_comment(inner[key].__doc__ or ""),
                f"{key}:",
                *_block(inner[key], value, "  "),
            ]
        else:
            lines += [
                *_comment(model.model_fields[key].description or "", indent),
                f"{indent}{key}: {_inline(value)}",
            ]
    return lines


def _offers(answers: dict[str, str]) -> list[str]:
    """The two questions, and then every optional setting, commented out at its default."""
    lines = ["", "settings:"]
    for key, (question, choices) in _QUESTIONS.items():
        lines += _comment(f"{question} Choose from {listing(choices, quote=False)}.", "  ")
        lines.append(f"  {key}: {answers[key]}" if key in answers else f"  # {key}: {choices[0]}")
    lines += [
        _offer(schema.Settings, x, "  # ")
        for x in schema.Settings.model_fields
        if x not in _QUESTIONS
    ]
    for name, model in _OFFERED.items():
        lines += ["", f"# {name}:"]
        lines += [_offer(model, key, "#   ") for key in model.model_fields]
    return lines


def _offer(model: type[Block], key: str, start: str) -> str:
    field = model.model_fields[key]
    return f"{start}{key}: {_inline(field.default)}  # {field.description}"


def _inline(value: Any) -> str:
    in_brackets = yaml.safe_dump([value], default_flow_style=True, width=999, sort_keys=False)
    return in_brackets.strip()[1:-1]


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=not text.isprintable())


def _comment(text: str, indent: str = "") -> list[str]:
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return [f"{indent}# {line}" for line in textwrap.wrap(printable, 88)]


def _write(folder: Path, files: dict[str, str]) -> list[Path]:
    present = [name for name in files if (folder / name).exists()]
    if present:
        raise InputError(f"{folder} already holds {listing(present)}. Choose another folder.")
    try:
        for name, text in files.items():
            write_text(folder / name, text)
    except OSError:
        for name in files:  # or they would stand in the way of the next attempt
            with suppress(OSError):
                (folder / name).unlink()
        raise
    return [folder / name for name in files]
