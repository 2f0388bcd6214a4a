"""The command line. Each command imports what it needs, so that ``--help`` answers at once."""

import os
import re
import shlex
import sys
from collections.abc import Iterable
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ratingbook import __version__
from ratingbook.errors import BuildError, InputError, MissingColumn
from ratingbook.output import process
from ratingbook.output.signals import interruptible
from ratingbook.output.writing import describe_failure

if TYPE_CHECKING:
    from ratingbook.output.commands import Extent

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)


class Threshold(StrEnum):
    red = "red"
    amber = "amber"
    inconclusive = "inconclusive"


class Dialect(StrEnum):
    spark = "spark"
    postgres = "postgres"
    duckdb = "duckdb"


Input = Annotated[
    Path | None,
    typer.Argument(
        metavar="[INPUT]",
        help="A bank.yml, or one data file. Without it: the synthetic demo bank.",
        show_default=False,
    ),
]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the output.")]
FailOn = Annotated[
    Threshold | None,
    typer.Option(
        help="Exit with 1 if a finding has this status or a worse one. "
        "A run that assessed nothing counts as inconclusive."
    ),
]
Verbose = Annotated[bool, typer.Option("--verbose", help="Print every finding.")]
Set = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a setting, such as confidence=0.99 or portfolio.period=2024. It may repeat.",
    ),
]


def _show_version(asked: bool) -> None:
    if asked:
        print(f"ratingbook {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Validate a credit rating system.

    Exit status: 0 done, 1 a check failed, 2 bad input or usage.
    """


@app.command()
def build(
    out: Out,
    source: Input = None,
    fail_on: FailOn = None,
    verbose: Verbose = False,
    changes: Set = None,
) -> None:
    """Make the report, and the whole book with your results in it."""
    _produce(source, out, fail_on, "book", changes or [], verbose=verbose)


@app.command()
def report(
    out: Out,
    source: Input = None,
    fail_on: FailOn = None,
    verbose: Verbose = False,
    changes: Set = None,
) -> None:
    """Write the short report, as HTML and for Word, and the tables."""
    _produce(source, out, fail_on, "report", changes or [], verbose=verbose)


@app.command()
def run(
    out: Out,
    source: Input = None,
    fail_on: FailOn = None,
    verbose: Verbose = False,
    changes: Set = None,
) -> None:
    """Compute the numbers and findings alone."""
    _produce(source, out, fail_on, "tables", changes or [], verbose=verbose)


@app.command()
def overview(
    folders: Annotated[
        list[Path], typer.Argument(metavar="FOLDER...", help="The models' output folders.")
    ],
    out: Out,
) -> None:
    """Put several models' reports on one page, with their combined register."""
    from ratingbook.output.overview import write_overview

    result = write_overview(folders, out, _announce)
    where = f"Open {(out / 'overview.html').resolve()}, or overview.docx beside it."
    _print([result.sentence, *result.caveats, where])
    if result.unread:
        raise InputError(" ".join([*result.unread, "Run its report again, or leave it out."]))


@app.command()
def sql(
    source: Annotated[Path, typer.Argument(metavar="INPUT", help="A bank.yml, or one data file.")],
    dialect: Annotated[Dialect, typer.Option(help="The warehouse's SQL.")],
) -> None:
    """Print the query that reduces a rating history to counts."""
    from ratingbook.api import Study
    from ratingbook.output.sql import counts_query

    getattr(sys.stdout, "reconfigure", lambda **_: None)(encoding="utf-8")  # names must stay whole
    _print([counts_query(Study.from_file(source), dialect.value)])


@app.command()
def verify(
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write tables/published.csv there.")
    ] = None,
) -> None:
    """Recompute every published number, and list the errata."""
    from ratingbook.output import console, csv_files, folder
    from ratingbook.published import register

    table = register.verify()
    _print(console.describe_register(table))
    if out:
        csv_files.write_csv(csv_files.spelled_out(table), out / folder.REGISTER)
    raise typer.Exit(int((table["status"] == "mismatch").any()))


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder for bank.yml.")],
    source: Annotated[
        Path | None, typer.Option("--from", metavar="FILE", help="Match this file's columns.")
    ] = None,
) -> None:
    """Write a commented bank.yml, for your file or the demo bank."""
    from ratingbook.output import starter

    ask = _ask if sys.stdin and sys.stdin.isatty() else None
    written = starter.write_for(folder, source, ask) if source else starter.write_demo(folder)
    _print(f"Wrote {path}" for path in written)
    if "DOUBT" in written[0].read_text(encoding="utf-8"):
        _print(["Settle the lines marked DOUBT before you run it."])
    if source and not ask:
        _print(["Answer its two questions: the PDs' philosophy, and the exposure class."])
    _print([f'Next: ratingbook report "{written[0]}" --out report'])


def _ask(question: str, choices: list[str]) -> str:
    _print([question, *(f"  {number}. {x}" for number, x in enumerate(choices, 1))])
    known = {"": ""} | {y: x for number, x in enumerate(choices, 1) for y in (x, str(number))}
    while True:
        answer = typer.prompt("Its number, or Enter to leave it open", "", show_default=False)
        if answer.strip() in known:
            return known[answer.strip()]


def main() -> None:
    """Run a command, and turn what can go wrong into a message and an exit status."""
    for stream in (sys.stdout, sys.stderr):  # a Windows console may lack Greek letters
        getattr(stream, "reconfigure", lambda **_: None)(errors="backslashreplace")
    arguments = sys.argv[1:]
    if sys.platform == "win32":  # its shells leave ~ to the program
        arguments = list(map(os.path.expanduser, arguments))
    try:
        # Typer would take report[2025] for a pattern on Windows, and write into report2.
        with interruptible():
            app(arguments, prog_name="ratingbook", windows_expand_args=False)
    except (InputError, BuildError) as error:
        _announce(f"Error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
    except OSError as error:
        _announce(f"Error: {describe_failure(error)}")
        sys.exit(2)


def _produce(
    source: Path | None,
    out: Path,
    fail_on: Threshold | None,
    up_to: "Extent",
    changes: list[str],
    *,
    verbose: bool,
) -> None:
    from ratingbook.api import changed_study
    from ratingbook.output import commands

    with process.progress(quiet_for=0 if up_to == "book" else 2) as progress:
        study = changed_study(source, dict(map(_key_and_value, changes)), "--set")
        try:
            report, notes = commands.produce(
                study, out, up_to, handbook=not source, progress=progress, announce=_announce
            )
        except MissingColumn as error:
            raise InputError("\n".join([str(error), *_command_with(error.offers)])) from None
    from ratingbook.output import console
    from ratingbook.verdicts.status import Status

    notes += _command_with({x: y for each in report.results.audits for x, y in each.offers.items()})
    where = {
        "tables": f"The tables are in {out.resolve()}",
        "report": f"Open {(out / 'report.html').resolve()}, or report.docx beside it.",
        "book": f"Open {(out / 'html' / 'index.html').resolve()}",
    }[up_to]
    _print([*console.describe_report(report, verbose=verbose), *notes, where])
    if fail_on and any(x.status.rank <= Status(fail_on).rank for x in report.assessment.findings):
        raise typer.Exit(1)
    if fail_on is Threshold.inconclusive and report.assessed_nothing:
        _print(["The rating system was assessed in no area, which fails --fail-on inconclusive."])
        raise typer.Exit(1)
    raise typer.Exit(0)


def _command_with(offers: dict[str, str]) -> list[str]:
    """This very command with some more settings, quoted for the user's shell."""
    plain = {
        x: y for x, y in offers.items() if y[0] not in "[{" and y != "null" and y.isprintable()
    }
    words = ["ratingbook", *sys.argv[1:]]
    words += [word for key, value in plain.items() for word in ("--set", f"{key}={value}")]
    if sys.platform != "win32":
        command = shlex.join(words)
    elif not re.search('["%$`!]', "".join(words)):  # no quoting serves both of its shells
        command = " ".join(x if re.fullmatch(r"[\w.:=\\/-]+", x) else f'"{x}"' for x in words)
    else:
        return []
    return ["If that guess is right, run:", f"  {command}"] if plain else []


def _key_and_value(change: str) -> tuple[str, object]:
    from ratingbook.settings.yaml_text import parse_yaml

    key, equals, value = (part.strip() for part in change.partition("="))
    if not (key and equals and value):
        raise InputError(f'--set: "{change}" must be KEY=VALUE, such as confidence=0.99.')
    is_yaml = value.startswith(("[", "{")) or value == "null"
    return key, parse_yaml(value, f"--set {key}") if is_yaml else value


def _print(lines: Iterable[str]) -> None:
    try:
        print("\n".join(map(_printable, lines)), flush=True)
    except OSError as error:  # it may have been sent to a file
        # Python would try again at its exit, and change the exit status.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        error.filename = "standard output"
        raise


def _announce(line: str) -> None:
    print(_printable(line), file=sys.stderr, flush=True)


def _printable(text: str) -> str:
    """Users' text must not be able to steer the terminal."""
    return "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in text)
