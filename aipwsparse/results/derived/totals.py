"""Population totals."""

import numpy as np

from aipwsparse.estimands import mean
from aipwsparse.fitting.record import FitRecord
from aipwsparse.inference.infer import as_totals
from aipwsparse.linearised import side_by_side
from aipwsparse.results import naming
from aipwsparse.results.columns import describing_columns
from aipwsparse.results.derived.tables import Derived, over_copies

_UNWEIGHTED = "There are no sampling weights, so these are totals over the rows themselves."


@over_copies
def totals(record: FitRecord) -> Derived:
    dataset, means = record.dataset, record.estimates
    estimates = side_by_side(list(map(mean.totals, record.scores)))
    rows = np.arange(len(means.values))
    estimates = record.with_between_arms(estimates, rows, np.ones((1, 1)))
    table = record.inference.table(estimates, means.parameters, means.form.of_totals())
    subject = f"totals of {naming.outcome_names(dataset.outcomes)}"
    return Derived(
        record,
        naming.population_title(dataset, subject),
        naming.row_names(dataset, means.parameters),
        as_totals(table, means, np.concatenate([scores.sizes for scores in record.scores])),
        describing_columns(dataset, means.parameters),
        notes=[_UNWEIGHTED] * (dataset.sampling.weights is None),
        subject=subject,
    )
