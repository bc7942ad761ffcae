"""Version 4 of the stored fit, field by field.

The keywords here are the format; the classes are free to move or be renamed. Whatever a prediction
depends on must be a field, and never a constant of the code. See vignettes/file-format.md.
"""

from typing import Any

from aipwsparse.control import Control
from aipwsparse.fitting.record import ChosenTerms, FitRecord, OutcomeFit
from aipwsparse.inference.intervals import IntervalForm
from aipwsparse.inference.table import EstimateTable, Parameter
from aipwsparse.nuisance.features import Atom, Feature
from aipwsparse.nuisance.link import Link
from aipwsparse.nuisance.methods import EVERY_METHOD
from aipwsparse.nuisance.predictor import Basis, Predictor
from aipwsparse.nuisance.records import (
    GradientSelection,
    Learned,
    OutcomeModel,
    Propensity,
    ResponseModel,
)
from aipwsparse.nuisance.scaling import Rotation, Scaling
from aipwsparse.nuisance.single_index import SingleIndex
from aipwsparse.scores.scores import Reweighting
from aipwsparse.scores.target import Tilt
from aipwsparse.storage.fields import (
    COLUMN_NUMBERS,
    FLAG,
    NUMBER,
    NUMBERS,
    ROW_NUMBERS,
    TERM_FLAGS,
    TERM_NUMBERS,
    TEXT,
    WHOLE,
    Array,
    ByName,
    Each,
    Maybe,
    Named,
    Record,
    Sizes,
)
from aipwsparse.storage.study_schema import DATASET, NOTES, check_sizes

# The models.
SCALING = Record(
    Scaling,
    tail_center=COLUMN_NUMBERS,
    tail_scale=COLUMN_NUMBERS,
    tail_start=NUMBER,
    center=COLUMN_NUMBERS,
    scale=COLUMN_NUMBERS,
    rotations=Each(Record(Rotation, start=WHOLE, matrix=NUMBERS)),
)
ATOM = Record(Atom, columns=Array("iu", None), shape=TEXT, knots=NUMBERS, values=NUMBERS)
FEATURE = Record(Feature, atoms=Each(ATOM), center=NUMBERS, scale=NUMBERS, limit=Maybe(NUMBER))
LINK = Record(Link, low=NUMBER, high=NUMBER, softness=NUMBER)
SINGLE_INDEX = Record(SingleIndex, direction=NUMBERS, knots=NUMBERS)
BASIS = Record(Basis, inputs=Each(FEATURE), landmarks=Maybe(NUMBERS), index=Maybe(SINGLE_INDEX))
PREDICTOR = Record(
    Predictor,
    scaling=SCALING,
    intercept=NUMBER,
    bases=Each(BASIS),
    coefficients=Each(NUMBERS),
    link=LINK,
)
GRADIENT = Record(
    GradientSelection,
    norms=TERM_NUMBERS,
    frequency=TERM_NUMBERS,
    threshold=NUMBER,
    selected=TERM_FLAGS,
    grid=NUMBERS,
    kappa=NUMBERS,
)
OUTCOME_MODEL = Record(
    OutcomeModel,
    fitted=ROW_NUMBERS,
    reasons=Array("iu", "terms"),
    predictor=Maybe(PREDICTOR, only=Predictor),  # a user's learner would need a pickle
    gradient=Maybe(GRADIENT),
    rank=WHOLE,
)
RESPONSE_MODEL = Record(
    ResponseModel,
    sizes=TERM_NUMBERS,
    penalty=NUMBER,
    converged=FLAG,
    iterations=WHOLE,
    path_penalties=NUMBERS,
    path_deviance=NUMBERS,
    path_terms=Array("iu", None),
    path_sizes=NUMBERS,
)
PROPENSITY = Record(
    Propensity,
    values=ROW_NUMBERS,
    model=Maybe(RESPONSE_MODEL),
    floor=NUMBER,
    n_floored=WHOLE,
    unlikely_share=NUMBER,
    before_floor=Maybe(ROW_NUMBERS),
)
LEARNED = Record(Learned, name=TEXT, error=NUMBER, spread=NUMBER, lacks_weights=FLAG)
CHOSEN = Record(
    ChosenTerms,
    reached=TEXT,
    n_offered=WHOLE,
    outcome=Maybe(Each(TEXT)),
    response=Maybe(Each(TEXT)),
    outcome_learner=Maybe(LEARNED),
    response_learner=Maybe(LEARNED),
)
OUTCOME_FIT = Record(
    OutcomeFit,
    outcome_model=Maybe(OUTCOME_MODEL),
    propensity=Maybe(PROPENSITY),
    weight=ROW_NUMBERS,
    score=ROW_NUMBERS,
    range_corrected=FLAG,
    steps=Each(Record(Reweighting, predicted=ROW_NUMBERS, expansion=ROW_NUMBERS)),
    bounds=Maybe(LINK),
    entry=WHOLE,
    allowances=ByName(ROW_NUMBERS),
    cluster_correlation=NUMBER,
    stored_version=Maybe(WHOLE),
    stored_multiplier=Maybe(NUMBERS),
    chosen=Each(CHOSEN),
    overlap=Maybe(Record(Tilt, own=ROW_NUMBERS, expected=ROW_NUMBERS)),
)

# The results.
PARAMETER = Record(Parameter, label=TEXT, outcome=WHOLE, domain=WHOLE)
INTERVAL_FORM = Record(
    IntervalForm,
    proportion=Array("b", "estimates"),
    **dict.fromkeys(["df", "tail", "limit_df", "low", "high", "size"], Array("f", "estimates")),
)
ESTIMATES = Record(
    EstimateTable,
    parameters=Each(PARAMETER, "estimates"),
    values=Array("f", "estimates"),
    covariance=Array("f", "estimates", "estimates"),
    form=INTERVAL_FORM,
)
CONTROL = Record(
    Control,
    **dict.fromkeys(["kernel", "solver", "approximation"], TEXT),
    **dict.fromkeys(["ridge", "bandwidth", "threshold", "n_splits"], Maybe(NUMBER)),
    **dict.fromkeys(["response_penalty", "min_propensity", "n_imputations"], Maybe(NUMBER)),
    **dict.fromkeys(["n_folds", "max_iter", "tolerance", "rank"], NUMBER),
)
ONE_FIT = Record(
    FitRecord,
    dataset=DATASET,
    method=Named(EVERY_METHOD),
    control=CONTROL,
    random_state=WHOLE,
    fits=Each(OUTCOME_FIT, "outcomes"),
    estimates=ESTIMATES,
    notes=NOTES,
    between_arms=Maybe(Array("f", "estimates", "estimates")),
    other_reading=Maybe(ESTIMATES),
)
# An array that the copies share, such as the matrix, is in the file once.
FIT = Record(FitRecord, **ONE_FIT.fields, copies=Each(ONE_FIT))


def read_fit(stored: dict[str, Any]) -> FitRecord:
    sizes: Sizes = {}
    record: FitRecord = FIT.read(stored, sizes)
    check_sizes(record.dataset, sizes)
    return record
