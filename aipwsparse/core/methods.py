"""The estimators by name."""

from collections.abc import Callable

from aipwsparse.core import paper
from aipwsparse.core.adaptive.estimator import fit_adaptive
from aipwsparse.core.records import MeanFit
from aipwsparse.core.workspace import Workspace

METHODS: dict[str, Callable[[Workspace], MeanFit]] = {
    "adaptive": fit_adaptive,
    "paper": paper.fit_paper,
    "cc": paper.fit_complete_cases,
    "ps": paper.fit_propensity_score,
    "di": paper.fit_imputation,
    "naipw": paper.fit_naive,
}
