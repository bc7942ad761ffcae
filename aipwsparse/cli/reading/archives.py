"""Unpack a compressed file, of whatever format, for the time that it is read."""

import bz2
import gzip
import lzma
import shutil
import zipfile
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Any

from aipwsparse.cli.reading.contents import shortened
from aipwsparse.errors import InputError

_OPENERS: dict[str, Callable[[Path], Any]] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
ENDINGS = (*_OPENERS, ".zip")


@contextmanager
def unpacked(path: Path, data_endings: Collection[str]) -> Iterator[tuple[Path, list[str]]]:
    """The data as a temporary file, and a note if the archive holds more."""
    with ExitStack() as stack:
        if opener := _OPENERS.get(path.suffix.lower()):
            name, notes = path.stem, list[str]()
            source = stack.enter_context(opener(path))
        else:
            archive = stack.enter_context(zipfile.ZipFile(path))
            name, notes = _choose(archive.namelist(), data_endings)
            source = stack.enter_context(archive.open(name))
        folder = Path(stack.enter_context(TemporaryDirectory()))
        inner = folder / f"data{Path(name).suffix}"  # never a path that the archive chose
        with inner.open("wb") as target:
            shutil.copyfileobj(source, target)
        yield inner, notes


def _choose(names: list[str], data_endings: Collection[str]) -> tuple[str, list[str]]:
    files = [name for name in names if not name.endswith("/") and not _is_hidden(name)]
    if len(files) == 1:
        return files[0], []
    data = [name for name in files if Path(name).suffix.lower() in data_endings]
    if len(data) == 1:
        return data[0], [f"Read {data[0]!r}, and no other file of the archive."]
    listed = shortened([repr(name) for name in data or files]) or "no files"
    raise InputError(f"The archive holds {listed}. Unpack it, and name the file with the data.")


def _is_hidden(name: str) -> bool:
    parts = PurePosixPath(name).parts
    return parts[0] == "__MACOSX" or parts[-1].startswith(".")
