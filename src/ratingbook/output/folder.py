"""Put a finished report into the output folder: all of it or none, and nothing else touched."""

import json
import shutil
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from ratingbook.errors import InputError
from ratingbook.output.signals import undisturbed
from ratingbook.output.swap import recover, stays_inside, swap, unused_name
from ratingbook.output.turns import turn
from ratingbook.output.writing import write_bytes, write_text
from ratingbook.reading.table import file_sha256
from ratingbook.wording import listing

MANIFEST = "manifest.json"
REGISTER = "tables/published.csv"
# Validators write in these.
_TO_FINISH = ("report.docx", "returns.xlsx", "pd_tests.xlsx", "overview.docx")
_BOOK = ("html/", "notebooks/", "book.html")
_PAGES = (*_BOOK, "report.html", *_TO_FINISH)
_OURS = (*_PAGES, "tables/", "summary.json", "results.xlsx", "overview.")
_MARKED = "lock"  # the file that tells a scratch folder from a user's own
_MARK = b"Scratch of ratingbook. Once its run has ended, the next removes it.\n"

NEW = "n"
"""The new report's folder in the scratch folder. Short names suit Windows' limit on a path."""

Announce = Callable[[str], None]
"""Takes a sentence that the user should see at once, however the run ends."""


@contextmanager
def staging(out: Path, announce: Announce = lambda _: None) -> Iterator[Path]:
    """A scratch folder inside `out`, so that the bank's data stays there and moves are atomic.

    Runs into one folder take turns. So any other scratch folder is that of a killed run.
    """
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file. Name a folder for the output.")
    made = [folder for folder in (out, *out.parents) if not folder.exists()]
    held = ExitStack()
    try:
        is_alone = held.enter_context(turn(out, announce))
        if is_alone:
            with undisturbed():
                _tidy_up(out, announce)
        stage = unused_name(out, ".rb")
        with _naming_final_places(stage, out):
            stage.mkdir()
            held.callback(_remove_scratch, stage)
            write_bytes(stage / _MARKED, _MARK)
            yield stage
    finally:
        with undisturbed():
            held.close()
            for folder in made:
                with suppress(OSError):  # it stays if it holds a report
                    folder.rmdir()


def publish(new: Path, out: Path, manifest: dict[str, Any]) -> list[str]:
    """Move the files of `new` into `out`, and return any notes for the user.

    The earlier manifest says which files are ours. Only those are replaced, and one that is no
    longer needed is removed only if nobody has edited it.
    """
    earlier = _earlier_manifest(out)
    notes = []
    owned: dict[str, str] = earlier.get("files", {})
    files = {
        path.relative_to(new).as_posix(): file_sha256(path)
        for path in sorted(new.rglob("*"))
        if path.is_file()
    }
    foreign = [
        name for name in files if (out / name).exists() and name not in owned and name != REGISTER
    ]
    if (out / MANIFEST).exists() and not earlier:
        foreign.append(MANIFEST)
    if foreign:
        raise InputError(
            f"{out} holds {listing(foreign, most=3)}, "
            "which no ratingbook manifest there accounts for. "
            "Move them away, or choose another folder."
        )
    for name in files.keys() & _TO_FINISH:
        if (out / name).is_file() and file_sha256(out / name) != owned[name]:
            raise InputError(
                f"{out / name} was edited, and a new report would replace it. "
                "Rename it or move it away, and run again."
            )
    left = {
        name: digest
        for name, digest in owned.items()
        if name not in files and (out / name).is_file()
    }
    pages = {} if "book.html" in files else {x: left[x] for x in left if x.startswith(_PAGES)}
    same = all(earlier.get(key) == manifest[key] for key in ("ratingbook", "inputs", "settings"))
    outdated = bool(pages) and (not same or bool(earlier.get("pages_outdated")))
    if outdated:
        old = [start for start in _PAGES if any(name.startswith(start) for name in pages)]
        command = "build" if set(old) & set(_BOOK) else "report"
        notes.append(
            f"{listing(old, quote=False)} still show an earlier input. "
            f"Run ratingbook {command} to renew them."
        )
    stale = [name for name in left if name not in pages and file_sha256(out / name) == left[name]]
    edited = {name: left[name] for name in left if name not in pages and name not in stale}
    if edited:
        notes.append(
            f"Not part of this report, but kept because they were edited: {listing(edited)}."
        )
    write_json(
        manifest | {"pages_outdated": outdated, "files": files | pages | edited}, new / MANIFEST
    )
    arriving = files | {MANIFEST: file_sha256(new / MANIFEST)}
    with undisturbed():
        swap(new, out, arriving, stale)
    return notes


def write_json(value: Any, path: Path) -> None:
    text = json.dumps(value, indent=2, ensure_ascii=False, allow_nan=False)
    write_text(path, text + "\n")


@contextmanager
def _naming_final_places(stage: Path, out: Path) -> Iterator[None]:
    """The scratch folder is gone when the user reads an error, so name what it was for."""
    try:
        yield
    except OSError as error:
        path = Path(str(error.filename))
        if path.is_relative_to(stage / NEW):
            error.filename = str(out / path.relative_to(stage / NEW))
        elif path.is_relative_to(stage):
            error.filename = f"a scratch file in {out}"
        raise


def _tidy_up(out: Path, announce: Announce) -> None:
    """Settle what killed runs had begun, and remove their scratch folders."""
    for stage in out.glob(".rb" + "[0-9a-f]" * 4):
        if _is_scratch(stage):
            recovered = recover(stage / NEW, out)
            _remove_scratch(stage)
            announce(recovered or f"Removed the scratch files that a killed run left in {out}.")


def _is_scratch(folder: Path) -> bool:
    try:
        return not folder.is_symlink() and (folder / _MARKED).read_bytes() == _MARK
    except OSError:  # a user's own folder has no such file
        return False


def _remove_scratch(stage: Path) -> None:
    """The mark goes last, so that what cannot be removed now is still known to the next run."""
    with suppress(OSError):
        for path in [x for x in stage.iterdir() if x.name != _MARKED]:
            shutil.rmtree(path, ignore_errors=True)
            with suppress(OSError):
                path.unlink()
        if all(path.name == _MARKED for path in stage.iterdir()):
            shutil.rmtree(stage)


def _earlier_manifest(out: Path) -> dict[str, Any]:
    try:
        manifest = json.loads((out / MANIFEST).read_text(encoding="utf-8-sig"))
        safe = {
            name: digest
            for name, digest in manifest["files"].items()
            if name.startswith(_OURS) and stays_inside(name)
        }
        return manifest | {"files": safe} if "ratingbook" in manifest else {}
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return {}
