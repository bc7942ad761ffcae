"""Writing files safely: whole or not at all, and with text that stays text."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from aipwsparse.errors import InputError

FilePath = str | os.PathLike[str]


@contextmanager
def atomic_write(path: FilePath) -> Iterator[BinaryIO]:
    """Give a binary file that replaces `path` only if the block ends without an error."""
    target = _writable_target(path)
    draft = target.with_name(f".{target.name[:40]}.{secrets.token_hex(6)}.tmp")
    try:
        with _create(draft, path) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def _writable_target(path: FilePath) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path is a {type(path).__name__}. Pass the name of a file.")
    target = Path(path).expanduser().resolve()  # write through a link, not over it
    if target.exists() and not target.is_file():
        raise InputError(f"Cannot write '{path}': it is a folder or a device. Name a file.")
    if not target.parent.is_dir():
        raise InputError(f"Cannot write '{path}': there is no folder '{target.parent}'. Create it.")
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
