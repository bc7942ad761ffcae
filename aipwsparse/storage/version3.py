"""Migrate a document of version 3 to version 4."""

from typing import Any

Document = dict[str, Any]


def migrate(old: Document) -> Document:
    return old | {
        "dataset": _dataset(old["dataset"]),
        "fits": list(map(_fit, old["fits"])),
        "between_arms": old["estimates"]["between_arms"],
        "control": old["control"] | {"n_imputations": None},
        "copies": (),
        "other_reading": None,
    }


def _dataset(old: Document) -> Document:
    arms = {"chances": None, "later_design": (), "doubtful_design": ()}
    return old | {"arms": old["arms"] and old["arms"] | arms, "counts": None, "imputation": None}


def _fit(old: Document) -> Document:
    """Its allowances were inside its score, and stay there."""
    no_learners = {"outcome_learner": None, "response_learner": None}
    return old | {
        "chosen": [step | no_learners for step in old["chosen"]],
        "propensity": old["propensity"] and old["propensity"] | {"before_floor": None},
        "outcome_model": old["outcome_model"] and _outcome_model(old["outcome_model"]),
        "allowances": {},
        "overlap": None,
        "cluster_correlation": old["together"],
        "stored_version": 2 if old["by_ranks"] else 3,
        "stored_multiplier": old["widening"],
    }


def _outcome_model(old: Document) -> Document:
    """Version 3 called a single index a bend."""
    bases = [basis | {"index": basis["bend"]} for basis in old["predictor"]["bases"]]
    return old | {"predictor": old["predictor"] | {"bases": bases}}
