"""The summands of a kernel, and what a solver reports of them."""

from dataclasses import dataclass, replace

import numpy as np

from aipwsparse.arrays import Floats, Integers
from aipwsparse.nuisance.features import Feature, evaluate_all
from aipwsparse.nuisance.kernels import gaussian, nystrom_projection, spread_landmarks
from aipwsparse.nuisance.predictor import Basis

LARGEST_RATIO = 1e6
_WIDEST = 2_500  # columns; beyond it, one factorisation takes over a second


@dataclass(frozen=True)
class Ratio:
    """A component's prior variance over the noise variance: the reciprocal of its ridge."""

    start: float
    lowest: float = 0.0
    highest: float = LARGEST_RATIO
    spent: float = 0.0  # degrees of freedom, by its tuning: its component's, up to 1

    @classmethod
    def fixed(cls, value: float) -> "Ratio":
        return cls(value, value, value)


@dataclass(frozen=True)
class Component:
    """A kernel, as the inner product of `columns` times `projection`.

    With `is_kernel`, the columns are already the kernel against the training rows. A component
    without a basis is no function of the covariates. It is `given` row by row: as columns, or as
    codes that each have an effect.
    """

    ratio: Ratio
    basis: Basis | None = None
    given: Floats | Integers | None = None
    projection: Floats | None = None
    is_kernel: bool = False
    arm: int | None = None  # it is zero under every other arm

    def columns(self, z: Floats, rows: Integers | slice) -> Floats:
        """For the sample's `rows`, whose scaled covariates are `z`."""
        if self.basis is not None:
            return self.basis.evaluate(z)
        if self.given is None:
            return np.ones((len(z), 1))
        if self.given.ndim == 1:
            return (self.given[rows, None] == np.arange(self.given.max() + 1)) * 1.0
        return self.given[rows].astype(float)

    def on_rows(self, z: Floats, rows: Integers) -> "Component":
        """For other training `rows`, against which an exact kernel is taken."""
        if not self.is_kernel or self.basis is None:
            return self
        landmarks = evaluate_all(self.basis.inputs, z[rows])
        return replace(self, basis=replace(self.basis, landmarks=landmarks))

    def features(self, z: Floats, rows: Integers | slice) -> Floats:
        return self.project(self.columns(z, rows))

    def project(self, columns: Floats) -> Floats:
        return columns if self.projection is None else columns @ self.projection

    def unproject(self, coefficients: Floats) -> Floats:
        return coefficients if self.projection is None else self.projection @ coefficients


@dataclass(frozen=True)
class Evidence:
    """A fit at given ratios. The arrays have an entry per component."""

    squared_norms: Floats
    df: Floats
    residual_sum: float
    log_determinant: float


@dataclass(frozen=True)
class HeldOut:
    """The fit without each training row, or without its cluster."""

    residuals: Floats  # each from the fit without its row, or its cluster
    cluster_shifts: list[Floats] | None  # per component: coefficients x clusters; what each adds
    own_residuals: Floats | None = None  # from the whole fit; given where rows are left out singly


def gaussian_component(
    inputs: tuple[Feature, ...], ratio: Ratio, z: Floats, rank: int
) -> Component:
    """Exact on the training rows `z` when `rank` is 0; otherwise on landmarks among them."""
    points = evaluate_all(inputs, z)
    if not rank:
        return Component(ratio, Basis(inputs, points), is_kernel=True)
    landmarks, projection = spread_landmarks(points, rank)
    return Component(ratio, Basis(inputs, landmarks), projection=projection)


def landmark_component(inputs: tuple[Feature, ...], ratio: Ratio, landmarks: Floats) -> Component:
    projection = nystrom_projection(gaussian(landmarks, landmarks))
    return Component(ratio, Basis(inputs, landmarks), projection=projection)


def linear_component(inputs: Feature, ratio: Ratio, z: Floats, rank: int) -> Component:
    """The linear kernel. With a `rank`, wider inputs are projected on the span of some rows."""
    if not rank or len(inputs.scale) <= max(5 * rank, _WIDEST):
        return Component(ratio, Basis((inputs,)))
    points = inputs.evaluate(z[:: max(len(z) // rank, 1)])
    projection = points.T @ nystrom_projection(points @ points.T)
    return Component(ratio, Basis((inputs,)), projection=projection)
