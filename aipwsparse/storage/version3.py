"""Migrate a document of version 3 to version 4."""

from typing import Any

from aipwsparse.storage.version3_study import migrate_dataset

Document = dict[str, Any]


def migrate(old: Document) -> Document:
    return old | {
        "dataset": migrate_dataset(old["dataset"]),
        "fits": list(map(_fit, old["fits"])),
        "between_arms": old["estimates"]["between_arms"],
    }


def _fit(old: Document) -> Document:
    """Its allowances were inside its score, and stay there."""
    return old | {
        "propensity": old["propensity"] and old["propensity"] | {"before_floor": None},
        "allowances": {},
        "cluster_correlation": old["together"],
        "stored_version": 2 if old["by_ranks"] else 3,
        "stored_multiplier": old["widening"],
    }
