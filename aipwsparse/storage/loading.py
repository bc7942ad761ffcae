"""From a stored file back to a fit."""

from typing import BinaryIO

from aipwsparse.files import FilePath
from aipwsparse.model import AIPW
from aipwsparse.results import AIPWResults
from aipwsparse.storage.archive import read_record


def load(path: FilePath | BinaryIO) -> AIPWResults:
    """Read a fit written by `AIPWResults.save`, from a path or a binary file. Nothing is refitted.

    Raises:
        InputError: the file is missing, damaged, of another kind, or from a newer version.
    """
    record = read_record(path)
    return AIPWResults(AIPW.from_dataset(record.dataset), record)
