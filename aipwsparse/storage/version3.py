"""Migrate a document of version 3 to version 4."""

from typing import Any

from aipwsparse.storage.version3_study import migrate_dataset

Document = dict[str, Any]


def migrate(old: Document) -> Document:
    return old | {"dataset": migrate_dataset(old["dataset"])}
