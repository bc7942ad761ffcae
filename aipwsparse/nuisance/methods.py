"""The methods by name, with whatever the rest of the package needs to know about each."""

from dataclasses import dataclass, replace
from enum import Enum, auto

from aipwsparse.nuisance import paper
from aipwsparse.nuisance.adaptive.estimator import fit_adaptive
from aipwsparse.nuisance.arms import within_each_arm
from aipwsparse.nuisance.chosen.glm import fit_glm
from aipwsparse.nuisance.protocol import Learner, Nuisance
from aipwsparse.nuisance.task import Task


class TermChoice(Enum):
    """How terms get into the models."""

    NONE = auto()  # all of them do, and a response model is fitted by maximum likelihood
    THRESHOLD = auto()  # by their gradient norms, and by the group lasso
    SEARCH = auto()  # by forward searches on the outcome and on response


@dataclass(frozen=True)
class Method:
    name: str
    title: str
    sentence: str  # for the methods section of a paper
    learner: Learner
    selection: TermChoice = TermChoice.NONE
    models_outcome: bool = True
    models_response: bool = True
    has_standard_error: bool = True
    small_sample: bool = False  # intervals are t even in a simple sample
    caveat: str = ""
    respects_bounds: bool = False
    uses_design: bool = False  # its models take the weights, strata and clusters for covariates
    joins_dropout: bool = False  # one step into the arms can cover the first dropout as well
    pools_arms: bool = False  # it takes the dropout of all arms as one problem

    def fit(self, task: Task) -> Nuisance:
        if task.sample.arms is not None and task.sample.kind == "response" and not self.pools_arms:
            return within_each_arm(self.learner, task)
        return self.learner(task)

    @property
    def adjusts(self) -> bool:
        return self.models_outcome or self.models_response


_PAPER = 'He, Mao and Wang (2024), "Nonparametric augmented probability weighting with sparsity"'
_AIPW = "augmented inverse probability weighting (AIPW)"
_ALL = (
    Method(
        "adaptive",
        "AIPW with double selection",
        f"We used {_AIPW}, in a variant of the estimator of {_PAPER}.",
        fit_adaptive,
        TermChoice.SEARCH,
        small_sample=True,
        respects_bounds=True,
        uses_design=True,
        joins_dropout=True,
    ),
    Method(
        "glm",
        "AIPW with the formula as written",
        f"We used {_AIPW} (Robins, Rotnitzky and Zhao, 1994), with the terms as specified and no "
        "selection or penalty. It is consistent if the outcome model or the propensities are "
        "right (Bang and Robins, 2005).",
        fit_glm,
        small_sample=True,
        uses_design=True,
        joins_dropout=True,
        pools_arms=True,
    ),
    Method(
        "paper",
        "AIPW as in He, Mao and Wang",
        f"We used {_AIPW} as described by {_PAPER}.",
        paper.fit_paper,
        TermChoice.THRESHOLD,
    ),
    Method(
        "cc",
        "complete cases",
        "We used the mean of the respondents (complete cases), with no adjustment.",
        paper.fit_complete_cases,
        models_outcome=False,
        models_response=False,
        small_sample=True,
        caveat="The complete-case mean is unbiased only if response is unrelated to it.",
    ),
    Method(
        "ps",
        "propensity weighting, no selection",
        "We weighted respondents by the inverse of their estimated probability of responding.",
        paper.fit_propensity_score,
        models_outcome=False,
    ),
    Method(
        "di",
        "kernel imputation, no selection",
        "We imputed each missing outcome by its prediction from an outcome model.",
        paper.fit_imputation,
        models_response=False,
        has_standard_error=False,
        caveat="Deterministic imputation has no valid standard error: the kernel fit's bias does "
        'not vanish beside it. Use method="adaptive" for an interval.',
    ),
    Method(
        "naipw", "AIPW, no selection", f"We used {_AIPW} without selecting terms.", paper.fit_naive
    ),
)
METHODS = {method.name: method for method in _ALL}
# It is chosen by giving `learners`, which then take the place of the default's models.
LEARNERS = replace(
    METHODS["adaptive"],
    name="learners",
    title="AIPW with cross-fitted learners",
    sentence=f"We used {_AIPW} with cross-fitting. Its interval is valid in large samples if both "
    "models are consistent and the product of their errors falls faster than the standard error "
    "(Chernozhukov and others, 2018).",
)
EVERY_METHOD = METHODS | {LEARNERS.name: LEARNERS}
