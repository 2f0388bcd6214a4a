"""Put a finished report into the output folder: all of it or none, and nothing else touched."""

import json
import secrets
import shutil
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import Any, BinaryIO

from ratingbook.errors import InputError
from ratingbook.reading.table import file_sha256
from ratingbook.wording import counted, listing

MANIFEST = "manifest.json"
REGISTER = "tables/published.csv"
# Validators write in these.
_TO_FINISH = ("report.docx", "returns.xlsx", "pd_tests.xlsx", "overview.docx")
_BOOK = ("html/", "notebooks/", "book.html")
_PAGES = (*_BOOK, "report.html", *_TO_FINISH)
_OURS = (*_PAGES, "tables/", "summary.json", "results.xlsx", "overview.")
_LOCK, _MARK = "lock", b"Scratch of ratingbook. Once its run has ended, the next removes it.\n"


@contextmanager
def staging(out: Path) -> Iterator[Path]:
    """A scratch folder inside `out`, so that the bank's data stays there and moves are atomic.

    A run holds a lock in it, which the system frees however the run ends. So the next run can
    tell what a killed one has left, and removes that.
    """
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file. Name a folder for the output.")
    made = [folder for folder in (out, *out.parents) if not folder.exists()]
    _remove_abandoned(out)
    held = ExitStack()
    try:
        stage = _new_folder(out, ".rb")
        held.callback(_remove_scratch, stage)
        lock = held.enter_context((stage / _LOCK).open("wb", buffering=0))
        if _locked(lock):  # marked only now, so that no other run takes it for abandoned
            lock.write(_MARK)
        yield stage
    finally:
        with _undisturbed():
            held.close()
            for folder in made:
                with suppress(OSError):  # it stays if it holds a report
                    folder.rmdir()


def publish(new: Path, out: Path, manifest: dict[str, Any]) -> list[str]:
    """Move the files of `new` into `out`, and return any notes for the user.

    The earlier manifest says which files are ours. Only those are replaced, and one that is no
    longer needed is removed only if nobody has edited it.
    """
    earlier, notes = _earlier_manifest(out), []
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
    with _undisturbed():
        _swap(new, out, [*files, MANIFEST], stale)
    return notes


def write_json(value: Any, path: Path) -> None:
    text = json.dumps(value, indent=2, ensure_ascii=False, allow_nan=False)
    path.write_text(text + "\n", encoding="utf-8", newline="\n")


def _locked(file: BinaryIO) -> bool:
    """Try to lock a file until it is closed."""
    try:
        if sys.platform == "win32":
            import msvcrt

            file.seek(0)
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True


def _remove_abandoned(out: Path) -> None:
    for stage in out.glob(".rb" + "[0-9a-f]" * 4):
        with suppress(OSError):  # a user's own folder has no such file
            with (stage / _LOCK).open("r+b", buffering=0) as lock:
                abandoned = lock.read(len(_MARK)) == _MARK and _locked(lock)
            if abandoned and not stage.is_symlink():
                _remove_scratch(stage)


def _remove_scratch(stage: Path) -> None:
    """The lock goes last, so that what cannot be removed now is still known to the next run."""
    with suppress(OSError):
        for path in [x for x in stage.iterdir() if x.name != _LOCK]:
            shutil.rmtree(path, ignore_errors=True)
            with suppress(OSError):
                path.unlink()
        if all(path.name == _LOCK for path in stage.iterdir()):
            shutil.rmtree(stage)


def _new_folder(out: Path, prefix: str) -> Path:
    """Its name is short, since Windows limits a path to 260 characters."""
    out.mkdir(parents=True, exist_ok=True)
    while True:
        folder = out.resolve() / f"{prefix}{secrets.token_hex(2)}"
        with suppress(FileExistsError):
            folder.mkdir()
            return folder


def _swap(new: Path, out: Path, names: list[str], stale: list[str]) -> None:
    # The earlier files wait outside the scratch folder, which is removed whatever happens.
    aside = _new_folder(out, "earlier-")
    earlier = [name for name in (*names, *stale) if (out / name).is_file()]
    taken: list[str] = []
    placed: list[str] = []
    try:
        for name in earlier:
            _move(out / name, aside / name)
            taken.append(name)
        for name in names:
            _move(new / name, out / name)
            placed.append(name)
    except OSError as error:  # such as a workbook that is open in Excel
        strays = [name for name in _unmoved(placed, out, new) if name not in taken]
        kept = _unmoved(taken, aside, out)
        if not kept:
            shutil.rmtree(aside, ignore_errors=True)
        if not kept and not strays:
            raise
        text = [error.strerror or "cannot be moved", "The change could not be undone"]
        if kept:
            text.append(
                f"The earlier report has {counted(len(kept), 'file')} kept in {aside}: "
                f"move what is there back into {out}, in place of any file of the same name"
            )
        if strays:
            text.append(f"Delete what the unfinished report left in {out}: {listing(strays)}")
        raise OSError(error.errno, ". ".join(text), error.filename) from error
    shutil.rmtree(aside, ignore_errors=True)


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)


def _unmoved(names: list[str], source: Path, target: Path) -> list[str]:
    """Move every file that can be moved, and return the others."""
    failed = []
    for name in names:
        try:
            _move(source / name, target / name)
        except OSError:
            failed.append(name)
    return failed


def _earlier_manifest(out: Path) -> dict[str, Any]:
    try:
        manifest = json.loads((out / MANIFEST).read_text(encoding="utf-8-sig"))
        safe = {
            name: digest
            for name, digest in manifest["files"].items()
            if name.startswith(_OURS) and ".." not in PurePosixPath(name.replace("\\", "/")).parts
        }
        return manifest | {"files": safe} if "ratingbook" in manifest else {}
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return {}


@contextmanager
def _undisturbed() -> Iterator[None]:
    """Ignore Ctrl-C for the moment that it takes to finish moving files."""
    main = threading.current_thread() is threading.main_thread()
    before = {x: signal.signal(x, signal.SIG_IGN) for x in (signal.SIGINT, signal.SIGTERM) if main}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
