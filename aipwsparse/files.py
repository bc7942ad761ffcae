"""Writing files safely: whole or not at all, and with text that stays text."""

import os
import secrets
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from aipwsparse.errors import InputError

FilePath = str | os.PathLike[str]
_ANY_WRITER = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH


@contextmanager
def atomic_write(path: FilePath) -> Iterator[BinaryIO]:
    """Give a binary file that replaces `path` only if the block ends without an error."""
    target = writable_target(path)
    draft = target.with_name(f".{target.name[:40]}.{secrets.token_hex(6)}.tmp")
    try:
        with _create(draft, path) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        if not error.strerror or error.filename not in (None, draft, str(draft)):
            raise  # it is about some other file
        remedy = "Close any program that has it open, or write elsewhere"
        raise OSError(error.errno, f"{error.strerror}. {remedy}", os.fspath(path)) from error
    finally:
        draft.unlink(missing_ok=True)


def writable_target(path: FilePath) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path is a {type(path).__name__}. Pass the name of a file.")
    target = Path(path).expanduser().resolve()  # write through a link, not over it
    if target.exists() and not target.is_file():
        raise InputError(f"Cannot write '{path}': it is a folder or a device. Name a file.")
    if not target.parent.is_dir():
        raise InputError(f"Cannot write '{path}': there is no folder '{target.parent}'. Create it.")
    # Replacing a file asks only the folder's permission, and root passes every test of access.
    if target.exists() and not (target.stat().st_mode & _ANY_WRITER and os.access(target, os.W_OK)):
        raise InputError(f"Cannot write '{path}': it is read-only. Choose another name.")
    return target


def _create(draft: Path, path: FilePath) -> BinaryIO:
    try:
        return draft.open("xb")
    except OSError as error:
        raise InputError(f"Cannot write '{path}': {error.strerror}. Try another folder.") from error


def spreadsheet_safe(text: str) -> str:
    """Put a quote before text that a spreadsheet would run as a formula. Numbers stay numbers."""
    if not (text.startswith(("\t", "\r")) or text.lstrip().startswith(("=", "+", "-", "@"))):
        return text
    try:
        float(text)
    except ValueError:
        return "'" + text
    return text
