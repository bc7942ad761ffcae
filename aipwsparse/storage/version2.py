"""Migrate a document of version 2 to version 3."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

Document = dict[str, Any]


_DATASET = dict.fromkeys(["subject", "visit", "chances"])
_OUTCOME = {"baseline": 0, "bounds": None, "visit": None}
_SAMPLING = {"lonely_domains": False, "volunteers": {"weights": None, "cluster": None}}
_FIT = {"entry": 0, "chosen": (), "together": 0.0, "widening": None, "by_ranks": True}
_ROLE_FIELDS = ("outcome", "column", "role", "stage", "source", "reason")


def migrate(old: Document) -> Document:
    dataset = old["dataset"]
    changed = {
        "outcomes": [y | _OUTCOME | {"steps": [*_steps(y, dataset)]} for y in dataset["outcomes"]],
        "roles": [dict(zip(_ROLE_FIELDS, role, strict=True)) for role in _roles(dataset)],
        "sampling": dataset["sampling"] | _SAMPLING,
        "arms": dataset["arms"] and dataset["arms"] | {"randomized": False},
    }
    return old | {
        "dataset": dataset | _DATASET | changed,
        "fits": list(map(_fit, old["fits"])),
        "estimates": old["estimates"] | {"between_arms": None, "form": old["estimates"]["shape"]},
    }


def _fit(old: Document) -> Document:
    if (model := old["outcome_model"]) is not None:
        bases = list(map(_basis, model["predictor"]["bases"]))
        model = model | {"predictor": model["predictor"] | {"bases": bases}}
    return old | _FIT | {"outcome_model": model}


def _basis(old: Document) -> Document:
    """Version 2 called a jump a step."""

    def renamed(atom: Document) -> Document:
        return atom | {"shape": "jump"} if atom["shape"] == "step" else atom

    inputs = [one | {"atoms": list(map(renamed, one["atoms"]))} for one in old["inputs"]]
    return old | {"bend": None, "inputs": inputs}


def _steps(outcome: Document, dataset: Document) -> Iterator[Document]:
    """Version 2 counted the stages that each row passed. An unused row had a negative count."""
    dropout = outcome["dropout"] or {
        "passed": 1 * outcome["responded"],
        "term_stages": np.zeros(len(outcome["outcome_candidates"]), int),
        "outcome_stages": (),
        "reached": (outcome["share_of"] or outcome["variable"],),
    }
    passed, n_volunteers = dropout["passed"], dataset["sampling"]["n_volunteers"]

    def step(kind: str, entered: Any, passing: Any, stage: int, reached: str) -> Document:
        known = [k for k, first in enumerate(dropout["outcome_stages"]) if 0 <= first <= stage]
        return {
            "kind": kind,
            "entered": entered,
            "passed": passing,
            "terms": dropout["term_stages"] <= stage,
            "outcomes": known,
            "reached": reached,
            "returned": None,
            "skipping": 0.0,
        }

    cohort = used = passed >= 0
    if dataset["arms"] is not None:
        cohort = used & (dataset["arms"]["codes"] == outcome["arm"])
        yield step("assignment", used, cohort, 0, outcome["arm_label"])
    elif n_volunteers:
        cohort = used & (np.arange(len(used)) < n_volunteers)
        yield step("opting in", used, cohort, 0, "the opt-in sample")
    for stage, reached in enumerate(dropout["reached"]):
        entered, passing = cohort & (passed >= stage), cohort & (passed > stage)
        yield step("response", entered, passing, stage, reached)


def _roles(dataset: Document) -> Iterator[tuple[Any, ...]]:
    """As far as the file shows them. Its notes name the columns that were set aside."""
    sampling, arms, domains = dataset["sampling"], dataset["arms"], dataset["domains"]
    declared = [
        *((name, "indicator") for name in dataset["indicator"]),
        *((sampling[f"{role}_name"], role) for role in ("weights", "cluster", "strata")),
        (dataset["subset"], "subset"),
        (arms and arms["name"], "treatment"),
        *((name, "domain") for name in (domains["names"] if domains else ())),
    ]
    yield from ((None, name, role, 0, "declared", "") for name, role in declared if name)

    covariates = dataset["covariates"]
    formulas = f"{dataset['formula']} {dataset['response_formula']}"
    written = {word.strip("`") for word in re.findall(r"`[^`]+`|[\w.]+", formulas)}
    columns = [
        _columns_read(term, covariates["encoding"]) for term in covariates["encoding"]["terms"]
    ]
    for names, is_kept in zip(columns, covariates["kept"], strict=True):
        for name in names:
            if is_kept or name in written:
                yield None, name, "covariate", 0, "kept" if is_kept else "named", ""

    for outcome in dataset["outcomes"]:
        label, dropout = outcome["share_of"] or outcome["variable"], outcome["dropout"]
        yield label, label, "outcome", len(dropout["reached"]) if dropout else 1, "named", ""
        for names, stage in zip(columns, dropout["term_stages"] if dropout else (), strict=False):
            for name in names if stage else ():
                yield label, name, "covariate", int(stage), "guessed", "lost along with the outcome"


def _columns_read(term: Document | str, encoding: Document) -> list[str]:
    if isinstance(term, str):
        return [term]
    names = []
    for variable, _ in (part for product in term["products"] for part in product):
        expression = encoding["variables"][variable]["expression"]
        if isinstance(expression, str):
            names.append(expression)
        else:
            names += [name["text"] for name in expression["names"] if name["kind"] == "column"]
    return names
