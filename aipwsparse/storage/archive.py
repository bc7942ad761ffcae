"""The zip archive: one JSON document, and a .npy member for each array."""

import io
import json
import math
import os
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any, BinaryIO
from zipfile import ZIP_STORED, ZipFile, ZipInfo

import numpy as np
from numpy.lib import format as npy

from aipwsparse.errors import InputError
from aipwsparse.files import FilePath, atomic_write
from aipwsparse.fitting.record import FitRecord
from aipwsparse.memory import require_memory
from aipwsparse.storage import version1, version2, version3
from aipwsparse.storage.codec import Decoder, Encoder
from aipwsparse.storage.schema import FIT, read_fit
from aipwsparse.version import __version__

FORMAT = "aipwsparse-fit"
VERSION = 4
# Each leads to the next version.
_MIGRATIONS = {1: version1.migrate, 2: version2.migrate, 3: version3.migrate}
_DOCUMENT = "fit.json"
_NAME_OFFSET = 30  # of the first member's name in a zip file


def write_record(record: FitRecord, target: FilePath | BinaryIO) -> None:
    encoder = Encoder()
    document = {
        "format": FORMAT,
        "version": VERSION,
        "written_by": __version__,
        "record": encoder.encode(FIT.write(record)),
    }
    text = json.dumps(document, allow_nan=False)
    with _for_writing(target) as file, ZipFile(file, "w") as archive:
        # A bare ZipInfo has a fixed date, so the same fit gives the same bytes.
        archive.writestr(ZipInfo(_DOCUMENT), text)
        for name, array in encoder.arrays.items():
            _write_array(archive, name, array)


def read_record(source: FilePath | BinaryIO) -> FitRecord:
    name = f"'{source}'" if isinstance(source, str | os.PathLike) else "The file"
    with _for_reading(source) as file:
        start = file.read(_NAME_OFFSET + len(_DOCUMENT))
        try:
            with ZipFile(file) as archive:
                _require_room(archive, file.seek(0, os.SEEK_END), name)
                return _read_archive(archive, name)
        except (_RefusedError, MemoryError):
            raise
        except Exception as error:  # zipfile, json, numpy and pandas each fail in many ways
            if not _may_be_a_fit(start):
                raise _foreign(name) from error
            raise InputError(
                f"{name} is truncated or damaged ({error}). Restore a copy, or fit and save again."
            ) from error


class _RefusedError(InputError):
    """A sound file that this version cannot read."""


def _foreign(name: str) -> InputError:
    return InputError(f"{name} is not a stored aipwsparse fit. Pass a file written by save().")


def _may_be_a_fit(start: bytes) -> bool:
    return b"PK".startswith(start[:2]) and _DOCUMENT.encode().startswith(start[_NAME_OFFSET:])


def _require_room(archive: ZipFile, file_size: int, name: str) -> None:
    if any(member.compress_type != ZIP_STORED for member in archive.infolist()):
        raise ValueError("it has compressed members")  # which could expand without limit
    declared = sum(member.file_size for member in archive.infolist())
    if declared > file_size:
        raise ValueError(f"it declares {declared:,} bytes but holds {file_size:,}")
    try:
        require_memory(declared, name, "Load it on a larger machine.")
    except InputError as refusal:
        raise _RefusedError(refusal) from None


def _read_archive(archive: ZipFile, name: str) -> FitRecord:
    document = json.loads(archive.read(_DOCUMENT))
    if document["format"] != FORMAT:
        raise ValueError(f"its format is {document['format']!r}")
    if document["version"] > VERSION:
        raise _RefusedError(
            f"{name} has format version {document['version']}, from a newer aipwsparse; this one "
            f"reads up to version {VERSION}. Upgrade aipwsparse."
        )
    stored = Decoder(lambda member: _read_array(archive, member)).decode(document["record"])
    for version in range(document["version"], VERSION):
        stored = _MIGRATIONS[version](stored)
    return read_fit(stored)


def _write_array(archive: ZipFile, name: str, array: np.ndarray) -> None:
    if not (array.flags.c_contiguous or array.flags.f_contiguous):
        array = np.ascontiguousarray(array)
    with archive.open(ZipInfo(name), "w", force_zip64=array.nbytes > 2**30) as member:
        npy.write_array_header_1_0(member, npy.header_data_from_array_1_0(array))
        member.write(array.ravel(order="A").view(np.uint8).data)  # np.save would copy it


def _read_array(archive: ZipFile, name: str) -> np.ndarray:
    with archive.open(name) as member:
        npy.read_magic(member)
        shape, _, dtype = npy.read_array_header_1_0(member)
        # Checked before memory is taken. Reading to the very end also verifies the checksum.
        if member.tell() + math.prod(shape) * dtype.itemsize != archive.getinfo(name).file_size:
            raise ValueError(f"{name} has the wrong size")
        member.seek(0)
        return npy.read_array(member, allow_pickle=False)


def _for_writing(target: Any) -> AbstractContextManager[BinaryIO]:
    return nullcontext(_binary(target)) if hasattr(target, "write") else atomic_write(target)


def _for_reading(source: Any) -> AbstractContextManager[BinaryIO]:
    if hasattr(source, "read"):
        file = _binary(source)
        return nullcontext(file if file.seekable() else io.BytesIO(file.read()))
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"path is a {type(source).__name__}. Pass a path or a binary file.")
    try:
        return Path(source).expanduser().open("rb")
    except OSError as error:
        raise InputError(f"Cannot read '{source}': {error.strerror}. Check the path.") from error


def _binary(file: Any) -> BinaryIO:
    if isinstance(file, io.TextIOBase):
        raise InputError('The file is open as text. Open it in binary mode, "rb" or "wb".')
    return file
