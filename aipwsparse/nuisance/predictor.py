"""A fitted outcome model, as a function of the design matrix."""

from dataclasses import dataclass

import numpy as np

from aipwsparse.arrays import Floats
from aipwsparse.nuisance.blocks import slices
from aipwsparse.nuisance.features import Feature, evaluate_all
from aipwsparse.nuisance.kernels import gaussian
from aipwsparse.nuisance.link import Link
from aipwsparse.nuisance.scaling import Scaling
from aipwsparse.nuisance.single_index import SingleIndex


@dataclass(frozen=True)
class Basis:
    """The `inputs`, their Gaussian kernel against `landmarks`, or a curve in a single `index`."""

    inputs: tuple[Feature, ...]
    landmarks: Floats | None = None
    index: SingleIndex | None = None

    def evaluate(self, z: Floats) -> Floats:
        x = evaluate_all(self.inputs, z)
        if self.index is not None:
            return self.index.evaluate(x)
        return x if self.landmarks is None else gaussian(x, self.landmarks)


@dataclass(frozen=True)
class Predictor:
    scaling: Scaling
    intercept: float
    bases: tuple[Basis, ...]
    coefficients: tuple[Floats, ...]  # one array per basis
    link: Link

    def predict(self, matrix: Floats) -> Floats:
        linear = np.full(len(matrix), self.intercept)
        width = matrix.shape[1] + sum(map(len, self.coefficients))
        for rows in slices(len(matrix), width):
            z = self.scaling.apply(matrix[rows])
            for basis, coefficients in zip(self.bases, self.coefficients, strict=True):
                linear[rows] += basis.evaluate(z) @ coefficients
        return self.link.mean(linear)
