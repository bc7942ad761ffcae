"""What an estimand hands to inference: its values, and how each row moves them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import block_diag, csc_array, csr_array, hstack

from aipwsparse.arrays import Flags, Floats, Integers


@dataclass(frozen=True)
class Support:
    """The rows on which some estimates of one outcome rest."""

    y: Floats  # per row; NaN where it is unknown
    domains: Integers  # per row
    own_domains: Integers  # per estimate
    # Rows by estimates: what each outcome counts for. Without them, no few rows carry a variance.
    weights: csc_array | None = None
    is_proportion: bool = False
    bounds: tuple[float, float] | None = None  # of the estimates; None for a method without them
    rows: Flags | None = None  # if the estimates use only some
    n_coefficients: int = 0  # that were solved for together, in a regression
    enough_units: float = 20  # with a coefficient's weight on more, they do not limit its df


@dataclass(frozen=True)
class Linearised:
    """The matrices are rows by estimates. They are sparse, since a row lies in only one domain."""

    values: Floats
    influence: csc_array  # to first order, an estimate errs by the sum of its column
    nonresponse: csc_array  # the squares of a column sum to the variance that a census would have
    reweigh: Callable[[Floats], Floats]  # the values, were the weights multiplied by these
    # Covariances that no row's influence shows, by name. They are added to the design's.
    allowances: Mapping[str, csc_array] = field(default_factory=dict)
    supports: Sequence[Support] = ()  # of the estimates, in their order

    def transformed(self, function: Callable[[Floats], Floats], jacobian: Floats) -> "Linearised":
        """A smooth function of the values, by the delta method."""
        columns = csc_array(jacobian.T)
        return Linearised(
            values=function(self.values),
            influence=self.influence @ columns,
            nonresponse=self.nonresponse @ columns,
            reweigh=lambda multipliers: function(self.reweigh(multipliers)),
            allowances={name: columns.T @ one @ columns for name, one in self.allowances.items()},
        )


def by_domain(values: Floats, domains: Integers) -> csc_array:
    """One column for each domain, holding its own rows' values."""
    return csc_array((values, (np.arange(len(values)), domains)))


def summing(codes: Integers) -> csr_array:
    """Groups by rows: the matrix that adds up each group's rows."""
    return csr_array((np.ones(len(codes)), (codes, np.arange(len(codes)))))


def times_rows(matrix: csc_array, values: Floats) -> csc_array:
    """It keeps its zeros, which say that a row lies in an estimate's domain."""
    entries = matrix.data * values[matrix.indices], matrix.indices, matrix.indptr
    return csc_array(entries, matrix.shape)


def side_by_side(parts: Sequence[Linearised]) -> Linearised:
    """The allowances of different parts are taken to be independent, so they never cancel."""

    def allowance(name: str) -> csc_array:
        blocks = [p.allowances.get(name, csc_array((len(p.values),) * 2)) for p in parts]
        return csc_array(block_diag(blocks))

    names = dict.fromkeys(name for part in parts for name in part.allowances)
    return Linearised(
        values=np.concatenate([part.values for part in parts]),
        influence=hstack([part.influence for part in parts], format="csc"),
        nonresponse=hstack([part.nonresponse for part in parts], format="csc"),
        reweigh=lambda multipliers: np.concatenate([part.reweigh(multipliers) for part in parts]),
        allowances={name: allowance(name) for name in names},
        supports=[support for part in parts for support in part.supports],
    )


def unknown(n_rows: int, count: int) -> Linearised:
    """In place of estimates that cannot be made."""
    values, nothing = np.full(count, np.nan), csc_array((n_rows, count))
    support = Support(np.full(n_rows, np.nan), np.zeros(n_rows, int), np.zeros(count, int))
    return Linearised(values, nothing, nothing, lambda multipliers: values, supports=[support])
