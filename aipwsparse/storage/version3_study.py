"""Migrate the study in a document of version 3 to version 4."""

from typing import Any

_ARMS = {"chances": None, "later_design": (), "doubtful_design": ()}


def migrate_dataset(old: dict[str, Any]) -> dict[str, Any]:
    return old | {"arms": old["arms"] and old["arms"] | _ARMS, "counts": None}
