"""A risk score learned from all arms, along which each arm's outcome may follow its own curve.

Arms often rank people alike, even where their outcomes differ in level, spread and shape. A small
arm then has one curve to learn, and not a slope for every term.
"""

from dataclasses import replace

import numpy as np

from aipwsparse.arrays import Flags, normal_scores
from aipwsparse.nuisance.adaptive.kernel import LANDMARKS_PER_BANDWIDTH, SELECTED, SHRUNK
from aipwsparse.nuisance.features import Atom, standardised
from aipwsparse.nuisance.predictor import Basis
from aipwsparse.nuisance.sample import Sample
from aipwsparse.nuisance.scaling import Scaled
from aipwsparse.nuisance.smoother.components import Component, landmark_component

BANDWIDTH = 1.5  # standard deviations of the score: enough for a bend, but not for a wiggle
_ROWS_PER_COLUMN = 10  # with fewer, the score would be mostly the rows' own noise


def risk_components(sample: Sample, scaled: Scaled, terms: Flags) -> list[Component]:
    """A line and a curve in the least-squares prediction of each row's rank within its arm."""
    assert sample.arms is not None
    rows, columns = sample.training_rows, scaled.groups.columns(terms)
    if not 1 < len(columns) <= len(rows) / _ROWS_PER_COLUMN:
        return []
    gram, crossed = np.eye(len(columns)), np.zeros(len(columns))
    for arm in range(sample.arms.max() + 1):
        own = rows[sample.arms[rows] == arm]
        x = scaled.z[np.ix_(own, columns)].astype(float)
        x -= x.mean(axis=0)
        gram += x.T @ x
        crossed += normal_scores(sample.y[own]) @ x
    index = Atom(columns, "index", values=np.linalg.solve(gram, crossed)[:, None])
    line = standardised((index,), scaled.z)
    curved = replace(line, scale=line.scale / BANDWIDTH)
    farthest = np.abs(curved.evaluate(scaled.z)).max()
    landmarks = np.linspace(-farthest, farthest, 4 + int(2 * farthest * LANDMARKS_PER_BANDWIDTH))
    return [
        Component(SELECTED, Basis((line,))),
        landmark_component((curved,), SHRUNK, landmarks[:, None]),
    ]
