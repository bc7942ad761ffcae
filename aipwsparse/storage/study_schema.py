"""The part of a stored fit that holds the study: its data, design and steps. See schema.py."""

import pandas as pd

from aipwsparse.errors import Note
from aipwsparse.inference.calibration import Calibration
from aipwsparse.inference.plan import Sampling, Volunteers
from aipwsparse.inference.replicates import Replicates
from aipwsparse.inference.stages import SamplingStage
from aipwsparse.prepare.formulas.expressions import Expression, Name
from aipwsparse.prepare.formulas.matrix.coding import TermCoding, VariableCoding
from aipwsparse.prepare.formulas.matrix.encoding import Encoding
from aipwsparse.prepare.frames.declared import MissingCodes
from aipwsparse.prepare.study.dataset import (
    Arms,
    Counts,
    Covariates,
    Dataset,
    Domains,
    Fill,
    Imputation,
    Outcome,
    Role,
    Step,
)
from aipwsparse.storage.fields import (
    FLAG,
    NUMBER,
    ROW_CODES,
    ROW_FLAGS,
    ROW_NUMBERS,
    TERM_FLAGS,
    TEXT,
    WHOLE,
    Array,
    AsIs,
    Each,
    Maybe,
    Record,
    Sizes,
    TextOr,
)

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
ARMS = Record(
    Arms,
    name=TEXT,
    codes=ROW_CODES,
    levels=Each(TEXT),
    target=TEXT,
    randomized=FLAG,
    chances=Maybe(ROW_NUMBERS),
    later_design=Each(TEXT),
    doubtful_design=Each(TEXT),
)
PLACES = Array("iu", None)
FILL = Record(Fill, columns=Each(TEXT), rows=PLACES, donors=PLACES)
IMPUTATION = Record(
    Imputation, rows=PLACES, columns=PLACES, values=Array("f", None), fills=Each(FILL)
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
    arms=Maybe(ARMS),
    subset=Maybe(TEXT),
    roles=Each(ROLE),
    subject=Maybe(TEXT),
    visit=Maybe(TEXT),
    chances=Maybe(ROW_NUMBERS),
    counts=Maybe(Record(Counts, name=TEXT, index=AsIs(pd.Index), units=Array("iu", None))),
    imputation=Maybe(IMPUTATION),
)


def check_sizes(dataset: Dataset, sizes: Sizes) -> None:
    sampling = dataset.sampling
    analysed = sampling.n_rows if sampling.analysed is None else int(sampling.analysed.sum())
    rows = {sizes["rows"], analysed + sampling.n_volunteers, int(dataset.used.sum())}
    is_sampled = sizes.get("sampled rows", sampling.n_rows) == sampling.n_rows
    has_labels = sampling.n_volunteers or len(dataset.index) == len(dataset.used)
    if len(rows) > 1 or not is_sampled or not has_labels:
        raise ValueError("its arrays differ in their number of rows")
    counts = dataset.counts
    if counts and (len(counts.units), counts.units.sum()) != (
        len(counts.index),
        len(dataset.index),
    ):
        raise ValueError("its counts do not match its rows")
    if dataset.covariates.encoding.widths.sum() != sizes["columns"]:
        raise ValueError("its terms do not match its matrix")
