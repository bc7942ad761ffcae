"""Version 3 of the stored fit, field by field.

The keywords here are the format; the classes are free to move or be renamed. Whatever a prediction
depends on must be a field, and never a constant of the code. See vignettes/file-format.md.
"""

from typing import Any

import pandas as pd

from aipwsparse.control import Control
from aipwsparse.errors import Note
from aipwsparse.estimands.chain import Reweighting
from aipwsparse.fitting.parameters import Parameter
from aipwsparse.fitting.record import ChosenTerms, EstimateTable, FitRecord, OutcomeFit
from aipwsparse.inference.calibration import Calibration
from aipwsparse.inference.intervals import IntervalForm
from aipwsparse.inference.plan import Sampling, Volunteers
from aipwsparse.inference.replicates import Replicates
from aipwsparse.inference.stages import SamplingStage
from aipwsparse.nuisance.bends import Bend
from aipwsparse.nuisance.features import Atom, Feature
from aipwsparse.nuisance.link import Link
from aipwsparse.nuisance.methods import METHODS
from aipwsparse.nuisance.predictor import Basis, Predictor
from aipwsparse.nuisance.records import GradientSelection, OutcomeModel, Propensity, ResponseModel
from aipwsparse.nuisance.scaling import Rotation, Scaling
from aipwsparse.prepare.formulas.expressions import Expression, Name
from aipwsparse.prepare.formulas.matrix.coding import TermCoding, VariableCoding
from aipwsparse.prepare.formulas.matrix.encoding import Encoding
from aipwsparse.prepare.frames.declared import MissingCodes
from aipwsparse.prepare.study.dataset import Arms, Covariates, Dataset, Domains, Outcome, Role, Step
from aipwsparse.storage.fields import Array, AsIs, Each, Maybe, Named, Record, Sizes, TextOr

TEXT, FLAG, WHOLE, NUMBER = AsIs(str), AsIs(bool), AsIs(int), AsIs(int | float)
NUMBERS = Array("f")  # of any shape
ROW_NUMBERS, ROW_FLAGS, ROW_CODES = (Array(kinds, "rows") for kinds in ("f", "b", "iu"))
TERM_NUMBERS, TERM_FLAGS = Array("f", "terms"), Array("b", "terms")
COLUMN_NUMBERS = Array("f", "columns")
NOTES = Each(Record(Note, text=TEXT, warning=Maybe(TEXT)))

# How data became the matrix.
EXPRESSION = Record(
    Expression, code=TEXT, names=Each(Record(Name, kind=TEXT, text=TEXT)), label=TEXT
)
VARIABLE = Record(
    VariableCoding,
    expression=TextOr(EXPRESSION),
    state=AsIs(dict),
    levels=Maybe(Each(Maybe(TEXT))),
    width=WHOLE,
    fill=Maybe(Each(NUMBER)),
    contrasts=Maybe(Array("f", None, None)),
    contrast_names=Each(TEXT),
)
TERM = Record(TermCoding, products=Each(Each(Each(WHOLE))), retained=Maybe(Each(WHOLE)))
ENCODING = Record(
    Encoding,
    terms=Each(TextOr(TERM), "terms"),
    variables=Each(VARIABLE),
    sources=AsIs(dict),
    array_columns=Maybe(Each(TEXT)),
    missing_codes=Record(MissingCodes, everywhere=Each(TEXT), by_column=AsIs(dict)),
    value_labels=AsIs(dict),
)

# The data.
COVARIATES = Record(
    Covariates,
    matrix=Array("f", "rows", "columns"),
    groups=Array("iu", "columns"),
    term_names=Each(TEXT, "terms"),
    column_names=Each(TEXT, "columns"),
    kept=TERM_FLAGS,
    encoding=ENCODING,
)
STEP = Record(
    Step,
    kind=TEXT,
    entered=ROW_FLAGS,
    passed=ROW_FLAGS,
    terms=TERM_FLAGS,
    reached=TEXT,
    outcomes=Each(WHOLE),
    returned=Maybe(ROW_FLAGS),
    skipping=NUMBER,
)
ROLE = Record(
    Role, outcome=Maybe(TEXT), column=TEXT, role=TEXT, stage=Maybe(WHOLE), source=TEXT, reason=TEXT
)
OUTCOME = Record(
    Outcome,
    variable=TEXT,
    values=ROW_NUMBERS,
    responded=ROW_FLAGS,
    binary=FLAG,
    counted_level=Maybe(TEXT),
    outcome_candidates=TERM_FLAGS,
    response_candidates=TERM_FLAGS,
    share_of=Maybe(TEXT),
    steps=Each(STEP),
    baseline=WHOLE,
    bounds=Maybe(Each(NUMBER)),
    arm=Maybe(WHOLE),
    arm_label=Maybe(TEXT),
    visit=Maybe(TEXT),
)
SAMPLED_NUMBERS, SAMPLED_CODES = Array("f", "sampled rows"), Array("iu", "sampled rows")
STAGE = Record(
    SamplingStage,
    units=SAMPLED_CODES,
    stratum_of_unit=Array("iu", None),
    sampled=Array("iu", None),
    fractions=Array("f", None),
)
REPLICATES = Record(
    Replicates,
    changes=Array("f", "replicates", "sampled rows"),
    scales=Array("f", "replicates"),
    mse=FLAG,
    df=WHOLE,
    kind=TEXT,
)
CALIBRATION = Record(
    Calibration,
    columns=Array("f", "sampled rows", None),
    weights=SAMPLED_NUMBERS,
    scale=SAMPLED_NUMBERS,
)
SAMPLING = Record(
    Sampling,
    n_rows=WHOLE,
    weights=Maybe(SAMPLED_NUMBERS),
    cluster=Maybe(SAMPLED_CODES),
    strata=Maybe(SAMPLED_CODES),
    weights_name=Maybe(TEXT),
    cluster_name=Maybe(TEXT),
    strata_name=Maybe(TEXT),
    stages=Each(STAGE),
    lonely=TEXT,
    replicates=Maybe(REPLICATES),
    calibrations=Each(CALIBRATION),
    analysed=Maybe(Array("b", "sampled rows")),
    n_volunteers=WHOLE,
    volunteers=Record(
        Volunteers,
        weights=Maybe(Array("f", "volunteers")),
        cluster=Maybe(Array("iu", "volunteers")),
    ),
    lonely_domains=FLAG,
)
DATASET = Record(
    Dataset,
    index=AsIs(pd.Index),
    used=Array("b", None),
    outcomes=Each(OUTCOME, "outcomes"),
    covariates=COVARIATES,
    sampling=SAMPLING,
    domains=Maybe(Record(Domains, names=Each(TEXT), codes=ROW_CODES, levels=Each(Each(TEXT)))),
    formula=Maybe(TEXT),
    response_formula=Maybe(TEXT),
    indicator=Each(TEXT),
    missing=TEXT,
    notes=NOTES,
    arms=Maybe(
        Record(Arms, name=TEXT, codes=ROW_CODES, levels=Each(TEXT), target=TEXT, randomized=FLAG)
    ),
    subset=Maybe(TEXT),
    roles=Each(ROLE),
    subject=Maybe(TEXT),
    visit=Maybe(TEXT),
    chances=Maybe(ROW_NUMBERS),
)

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
BEND = Record(Bend, direction=NUMBERS, knots=NUMBERS)
BASIS = Record(Basis, inputs=Each(FEATURE), landmarks=Maybe(NUMBERS), bend=Maybe(BEND))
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
    predictor=PREDICTOR,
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
)
CHOSEN = Record(
    ChosenTerms,
    reached=TEXT,
    n_offered=WHOLE,
    outcome=Maybe(Each(TEXT)),
    response=Maybe(Each(TEXT)),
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
    together=NUMBER,
    widening=Maybe(NUMBERS),
    by_ranks=FLAG,
    chosen=Each(CHOSEN),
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
    between_arms=Maybe(Array("f", "estimates", "estimates")),
)
CONTROL = Record(
    Control,
    **dict.fromkeys(["kernel", "solver", "approximation"], TEXT),
    **dict.fromkeys(["ridge", "bandwidth", "threshold", "n_splits"], Maybe(NUMBER)),
    **dict.fromkeys(["response_penalty", "min_propensity"], Maybe(NUMBER)),
    **dict.fromkeys(["n_folds", "max_iter", "tolerance", "rank"], NUMBER),
)
FIT = Record(
    FitRecord,
    dataset=DATASET,
    method=Named(METHODS),
    control=CONTROL,
    random_state=WHOLE,
    fits=Each(OUTCOME_FIT, "outcomes"),
    estimates=ESTIMATES,
    notes=NOTES,
)


def read_fit(stored: dict[str, Any]) -> FitRecord:
    sizes: Sizes = {}
    record: FitRecord = FIT.read(stored, sizes)
    dataset = record.dataset
    sampling = dataset.sampling
    analysed = sampling.n_rows if sampling.analysed is None else int(sampling.analysed.sum())
    rows = {sizes["rows"], analysed + sampling.n_volunteers, int(dataset.used.sum())}
    is_sampled = sizes.get("sampled rows", sampling.n_rows) == sampling.n_rows
    has_labels = sampling.n_volunteers or len(dataset.index) == len(dataset.used)
    if len(rows) > 1 or not is_sampled or not has_labels:
        raise ValueError("its arrays differ in their number of rows")
    if dataset.covariates.encoding.widths.sum() != sizes["columns"]:
        raise ValueError("its terms do not match its matrix")
    return record
