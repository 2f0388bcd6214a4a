"""Exchange a folder's files for new ones: all of them or none, even if the run is killed.

The earlier files are moved aside, and then the new ones in. A journal says so beforehand, and lets
this run or the next one undo whatever part of that was done.
"""

import json
import re
import secrets
import shutil
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path, PurePosixPath

from ratingbook.errors import InputError
from ratingbook.output.writing import write_text
from ratingbook.reading.table import file_sha256
from ratingbook.wording import counted, listing

_JOURNAL = "swap.json"


@dataclass(frozen=True)
class _Journal:
    """What a swap is about to do.

    Attributes
    ----------
    aside
        The folder in the output folder where the earlier files wait. It is not in the scratch
        folder, which is removed whatever happens.
    earlier, arriving
        The names of the files that leave, and the hash of each that arrives, in their order.
    """

    aside: str
    earlier: list[str]
    arriving: dict[str, str]


def swap(new: Path, out: Path, arriving: dict[str, str], stale: list[str]) -> None:
    """Move the files `arriving` from `new` to `out`, and remove the `stale` ones there."""
    earlier = [name for name in (*arriving, *stale) if (out / name).is_file()]
    aside = unused_name(out, "earlier-")
    journal = _Journal(aside.name, earlier, arriving)
    journal_file = new.parent / _JOURNAL
    write_text(journal_file, json.dumps(asdict(journal)))
    try:
        for name in earlier:
            _move(out / name, aside / name)
        for name in arriving:
            _move(new / name, out / name)
    except OSError as error:  # such as a workbook that is open in Excel
        remedy = _undo(journal, out)
        if remedy:
            cause = error.strerror or "cannot be moved"
            text = f"{cause}. The change could not be undone. {remedy}"
            raise OSError(error.errno, text, error.filename) from error
        raise
    else:
        shutil.rmtree(aside, ignore_errors=True)
    finally:
        with suppress(OSError):
            journal_file.unlink()


def recover(new: Path, out: Path) -> str | None:
    """Settle the swap from `new` that a killed run had begun, and say what was done about it."""
    journal_file = new.parent / _JOURNAL
    journal = _read_journal(journal_file)
    if journal is None:
        return None
    killed = f"An earlier run was killed while it replaced the files in {out}."
    last = list(journal.arriving)[-1]
    if not (new / last).exists():
        shutil.rmtree(out / journal.aside, ignore_errors=True)
        journal_file.unlink()
        return f"{killed} Its report was complete, so only its scratch files were removed."
    waiting = _waiting(journal, out)
    edited = [name for name in waiting if _was_edited(name, journal, out)]
    if edited:
        raise InputError(
            f"{killed} Restoring them would replace what was edited since: {listing(edited)}. "
            "Rename that or move it away, and run again."
        )
    remedy = _undo(journal, out)
    if remedy:
        raise InputError(f"{killed} The change could not be undone. {remedy}.")
    journal_file.unlink()
    if not waiting:
        return f"{killed} Its unfinished report was removed."
    return (
        f"{killed} Its unfinished report was removed, and {counted(len(waiting), 'file')} of the "
        f"report before it restored: {listing(waiting, most=3)}."
    )


def unused_name(out: Path, prefix: str) -> Path:
    """For a new folder in `out`. It is short, since Windows limits a path to 260 characters."""
    while True:
        path = out.resolve() / f"{prefix}{secrets.token_hex(2)}"
        if not path.exists():
            return path


def stays_inside(name: str) -> bool:
    """Whether a name from a stored file lies within the folder that it is joined to."""
    path = PurePosixPath(name.replace("\\", "/"))
    return not path.is_absolute() and ".." not in path.parts and ":" not in name


def _undo(journal: _Journal, out: Path) -> str:
    """Put back all that can be, and return what the user must do about the rest, if any."""
    aside = out.resolve() / journal.aside
    strays = []
    for name, digest in journal.arriving.items():
        path = out / name
        try:
            if name not in journal.earlier and path.is_file() and file_sha256(path) == digest:
                path.unlink()
        except OSError:
            strays.append(name)
    for name in _waiting(journal, out):
        with suppress(OSError):
            _move(aside / name, out / name)
    remedies = []
    kept = _waiting(journal, out)
    if kept:
        remedies.append(
            f"The earlier report has {counted(len(kept), 'file')} kept in {aside}: "
            f"move what is there back into {out}, in place of any file of the same name"
        )
    else:
        shutil.rmtree(aside, ignore_errors=True)
    if strays:
        remedies.append(f"Delete what the unfinished report left in {out}: {listing(strays)}")
    return ". ".join(remedies)


def _waiting(journal: _Journal, out: Path) -> list[str]:
    """The earlier files that are aside now."""
    return [name for name in journal.earlier if (out / journal.aside / name).is_file()]


def _was_edited(name: str, journal: _Journal, out: Path) -> bool:
    """Whether the file in this one's place is neither the new one nor a copy of the earlier."""
    if not (out / name).is_file():
        return False
    known = (journal.arriving.get(name), file_sha256(out / journal.aside / name))
    return file_sha256(out / name) not in known


def _read_journal(path: Path) -> _Journal | None:
    """None if there is no whole journal, in which case no file was moved."""
    try:
        journal = _Journal(**json.loads(path.read_bytes()))
    except (FileNotFoundError, ValueError, TypeError):
        return None
    names = [*journal.earlier, *journal.arriving]
    is_ours = re.fullmatch("earlier-[0-9a-f]{4}", journal.aside) and all(map(stays_inside, names))
    return journal if is_ours else None


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)
