"""How the sampling design's strata, clusters and weights inform the default method's models.

The formula's dot leaves them out, yet response, assignment and the outcome may all follow them.
"""

from collections.abc import Iterator

import numpy as np

from aipwsparse.arrays import Floats, Integers
from aipwsparse.nuisance.adaptive.kernel import SELECTED, SHRUNK
from aipwsparse.nuisance.sample import Sample
from aipwsparse.nuisance.smoother.components import Component, Ratio
from aipwsparse.nuisance.smoother.training import Effects

CLUSTERS = 0.1  # where the tuning of their effects starts
STRATA = Ratio.fixed(10.0)  # response often differs by stratum, so these are hardly shrunk
_ROWS_PER_PRIOR = 50  # a stratum's effect is tuned, but the larger it is the less it may shrink
_STRATA_BESIDE_CLUSTERS = 500  # each costs a column; among more, the clusters' effects stand in
# Between these shares of its variance within groups, an arm turns from the group's to the row's.
_VARIES_WITHIN = (0.05, 0.3)
# A covariate's variance between clusters, over that which chance gives. Visits have next to none.
_BALANCED = (0.1, 0.4)
_ROUNDING = 1e-9


def absorbed_effects(sample: Sample) -> Effects | None:
    """One for each cluster, or else for each stratum, however many and small they are.

    Where clusters have the outcome as a whole, the weights must carry their effects to the others.
    So those then stay in the residuals, and only inform the fit. Nor may they outweigh the
    noise: the slopes would be those within clusters, and whole clusters are to be predicted.
    """
    rows = sample.training_rows
    cluster = sample.modelled_cluster
    codes = sample.modelled_strata if cluster is None else cluster
    if codes is None or not 1 < (count := len(np.unique(codes[rows]))) < len(rows):
        return None
    if cluster is not None:
        members = _members(sample)
        carried = float(_varies_within(members, _shares(members, codes)).max())
        return Effects(codes, Ratio(CLUSTERS, highest=1 / max(1 - carried, _ROUNDING)), carried)
    least = min(len(rows) / count / _ROWS_PER_PRIOR, STRATA.start)
    return Effects(codes, Ratio(max(least, 1.0), lowest=least))


def design_components(sample: Sample) -> Iterator[Component]:
    """The outcome model's parts for the design, and with arms each one's departure from them."""
    strata, cluster = sample.modelled_strata, sample.modelled_cluster
    if cluster is not None and strata is not None and 0 < strata.max() < _STRATA_BESIDE_CLUSTERS:
        yield Component(STRATA, given=strata)
    is_assigned = sample.kind != "response"
    shares = [group_shares(sample, codes) for codes in (cluster, strata) if codes is not None]
    parts = [(SELECTED, weight_columns(sample))]
    parts += [(SELECTED if is_assigned else SHRUNK, columns) for columns in shares]
    # Known chances may follow something that no covariate records.
    if sample.chances is not None:
        parts.append((SHRUNK, _standardised(np.log(sample.chances), sample)))
    if sample.arm_chances is not None and sample.arm_chances.shape[1] == 2:
        parts.append((SHRUNK, _standardised(sample.arm_chances[:, 1], sample)))
    for ratio, columns in (part for part in parts if part[1].size):
        yield Component(ratio, given=columns)
        for arm in () if sample.arms is None else range(sample.arms.max() + 1):
            yield Component(SHRUNK, given=columns, arm=arm)


def weight_columns(sample: Sample) -> Floats:
    return _standardised(sample.weights * ("weights" not in sample.barred_design), sample)


def _standardised(values: Floats, sample: Sample) -> Floats:
    """As a column, or none if the respondents all have one value."""
    if values[sample.training_rows].std() < _ROUNDING:
        return np.empty((sample.n, 0))
    return (values[:, None] - values.mean()) / values.std()


def group_shares(sample: Sample, codes: Integers) -> Floats:
    """The share of a row's group that is in each arm but the first, or that responded.

    Shrunken effects leave part of a group's level in the comparison. With these columns beside
    them it is made within groups all the same (Mundlak, 1978). That cannot be done where groups
    go into an arm, or refuse, as a whole, so the columns fade out as that comes to be so.
    """
    members = _members(sample)
    shares, is_telling = _shares(members, codes), np.bincount(codes)[codes] > 1
    is_response = sample.kind == "response"
    if is_response:
        is_telling &= shares[:, 0] > 0  # a group that refused as a whole is no extreme of the rest
    if not is_telling.any():
        return np.empty((sample.n, 0))
    presence = _varies_within(members[is_telling], shares[is_telling]) ** 2
    if is_response and codes is sample.cluster:
        presence *= _unlike_a_panel(sample.matrix, codes)
    centred = (shares - shares[is_telling].mean(axis=0)) * is_telling[:, None]
    spreads = centred.std(axis=0)
    used = spreads * presence > _ROUNDING
    return centred[:, used] / spreads[used] * presence[used]


def _unlike_a_panel(matrix: Floats, codes: Integers) -> float:
    """From 0, if every cluster has the same values of some covariate, such as the visit, to 1.

    A person's earlier outcomes decide how many visits they make. Their share of responses is then
    a consequence of the outcome, and no sign of the person's level.
    """
    sizes, least = np.bincount(codes), 1.0
    for column in matrix.T:
        if (variance := column.var()) > _ROUNDING:
            between = np.bincount(codes, column - column.mean()) ** 2 / np.maximum(sizes, 1)
            least = min(least, between.mean() / variance)
    return float(np.interp(least, _BALANCED, (0, 1)))


def _members(sample: Sample) -> Floats:
    if sample.arms is None:
        return 1.0 * sample.responded[:, None]
    return 1.0 * (sample.arms[:, None] == np.arange(1, sample.arms.max() + 1))


def _shares(members: Floats, codes: Integers) -> Floats:
    sums = np.column_stack([np.bincount(codes, column) for column in members.T])
    return sums[codes] / np.bincount(codes)[codes, None]


def _varies_within(members: Floats, shares: Floats) -> Floats:
    """Per column: from 0 if it goes by whole groups to 1 if it goes row by row."""
    between = shares.var(axis=0) / np.maximum(members.var(axis=0), _ROUNDING)
    return np.interp(1 - between, _VARIES_WITHIN, (0, 1))
