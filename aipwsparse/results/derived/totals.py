"""Population totals."""

from dataclasses import replace

import numpy as np

from aipwsparse.arrays import Floats
from aipwsparse.estimands.total import linearised_totals
from aipwsparse.fitting.record import FitRecord
from aipwsparse.inference.intervals import Alpha
from aipwsparse.influence import side_by_side
from aipwsparse.results import naming
from aipwsparse.results.derived.tables import Derived, tabulate
from aipwsparse.results.inference import describing_columns, limits

_UNWEIGHTED = "There are no sampling weights, so these are totals over the rows themselves."


def totals(record: FitRecord) -> Derived:
    dataset, means = record.dataset, record.estimates
    each = enumerate(record.fits)
    parts = [linearised_totals(record.chain_of(k), record.values_of(k), f.score) for k, f in each]
    form = replace(
        means.form,
        proportion=np.zeros(len(means.values), bool),
        low=np.where(means.form.low >= 0, 0.0, -np.inf),
        high=np.where(means.form.high <= 0, 0.0, np.inf),
    )
    table = tabulate(record, side_by_side(parts), means.parameters, form)
    sizes = np.bincount(dataset.domain_codes, dataset.target_weights)[
        [p.domain for p in means.parameters]
    ]

    def count_limits(alpha: Alpha) -> Floats:
        """With few events, the standard error says less than the proportion's own interval."""
        own, scaled = limits(table, alpha), sizes[:, None] * limits(means, alpha)
        return np.where(np.isfinite(form.size)[:, None], scaled, own)

    about = describing_columns(dataset, means.parameters)
    notes = [_UNWEIGHTED] * (dataset.sampling.weights is None)
    title = naming.population_title(dataset, f"totals of {naming.outcome_names(dataset.outcomes)}")
    names = naming.row_names(dataset, means.parameters)
    return Derived(title, names, table, about, count_limits, notes=notes)
