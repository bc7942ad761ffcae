"""Fit a sum of kernels to the respondents, and read the fit as weights on their outcomes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from aipwsparse.arrays import Flags, Floats
from aipwsparse.nuisance.blocks import map_blocks, slices, sum_blocks
from aipwsparse.nuisance.link import Link
from aipwsparse.nuisance.predictor import Predictor
from aipwsparse.nuisance.sample import Sample, take_rows
from aipwsparse.nuisance.scaling import Scaled
from aipwsparse.nuisance.smoother.components import Component
from aipwsparse.nuisance.smoother.solve import solve
from aipwsparse.nuisance.smoother.training import BLOCK_CELLS, Effects, Training


@dataclass(frozen=True)
class Smooth:
    predictor: Predictor
    predicted: Floats  # per row: what `predictor` gives
    fitted: Floats  # per row: that, with the row's own effects from the sampling design
    held_out: Floats  # per row: as `fitted`, from a fit without the row or its cluster
    weights: Floats  # per row: the derivative of contrast @ fitted by its outcome


class Smoother:
    """With `bounds`, the fit bends to stay inside them. Without, it is linear, as published."""

    def __init__(
        self,
        sample: Sample,
        scaled: Scaled,
        components: Sequence[Component],
        bounds: Link | None = None,
        effects: Effects | None = None,
    ) -> None:
        self._sample, self.scaled = sample, scaled
        rows = sample.training_rows
        self.n_rows, cluster = len(rows), sample.cluster_of(rows)
        self._carried = 0.0 if effects is None else effects.carried
        self._groups = None if effects is None else sample.as_trained(effects.codes)
        training = Training(components, scaled.z, rows, effects, sample.arms)
        self._solution, self._held_out = solve(
            training, sample.y[rows], sample.weights_of(rows), cluster, bounds
        )
        solver, unit = self._solution.solver, self._solution.unit
        self._components = solver.training.components  # those that tuning has kept
        self._coefficients = [unit * values for values in solver.coefficients()]
        self._shown = Link(0.0, 1.0) if bounds is None and sample.binary else self._solution.link
        self._own_effect = np.zeros(sample.n)
        if self._groups is not None:
            self._own_effect = np.append(self._carried * unit * solver.group_effects(), 0.0)[
                self._groups
            ]

    def read(self, contrast: Floats, arm: int | None = None) -> Smooth:
        """The fit at every row, with `contrast` @ fitted read as weights on the outcomes.

        With `arm`, it is the fit as if every row were in that arm.
        """
        sample, solution, rows = self._sample, self._solution, self._sample.training_rows
        link = solution.link
        active = [k for k, one in enumerate(self._components) if one.arm in (None, arm)]
        from_covariates, from_sampling, totals = self._evaluate(active, contrast)
        linear = solution.mean + from_covariates + from_sampling
        is_as_trained = sample.responded if arm is None else np.asarray(sample.arms == arm)
        own_part = solution.unit * self._own_cluster_part(active, ~is_as_trained)
        # A stratum is never left out, so its effect stays.
        held_out = linear - own_part - (0 if sample.modelled_cluster is None else self._own_effect)
        held_out[rows] = np.where(is_as_trained[rows], self._left_out, held_out[rows])

        # New rows have no cluster, stratum or weight, so they get the average of those effects.
        intercept = float(solution.mean + np.average(from_sampling, weights=sample.weights))
        kept = {k: basis for k in active if (basis := self._components[k].basis)}
        coefficients = tuple(self._coefficients[k] for k in kept)
        return Smooth(
            predictor=Predictor(
                self.scaled.scaling, intercept, tuple(kept.values()), coefficients, self._shown
            ),
            predicted=self._shown.mean(intercept + from_covariates),
            fitted=solution.inside(linear),
            held_out=solution.inside(held_out),
            weights=self._weights(contrast * link.slope(linear), totals),
        )

    @property
    def luck(self) -> float:
        """What tuning the kernel's weights on the same rows has spent, in degrees of freedom."""
        return float(sum(ratio.luck for ratio in self._solution.ratios))

    @cached_property
    def held_out_residuals(self) -> Floats:
        """Per row, under its own arm; 0 for a row that was not fitted."""
        rows, residuals = self._sample.training_rows, np.zeros(self._sample.n)
        residuals[rows] = self._sample.y[rows] - self._solution.inside(self._left_out)
        return residuals

    @cached_property
    def as_trained(self) -> Floats:
        """Per row, its held-out prediction under its own arm; NaN if it has no outcome."""
        return np.where(self._sample.responded, self._sample.y - self.held_out_residuals, np.nan)

    @cached_property
    def _left_out(self) -> Floats:
        return self._solution.working - self._solution.unit * self._held_out.residuals

    def _evaluate(self, active: list[int], contrast: Floats) -> tuple[Floats, Floats, list[Floats]]:
        """Each row's fit from the covariates and from the sampling design, and the column totals.

        Those are under `contrast` times the link's slope, which is how it acts on the linear fit.
        """
        z, solution = self.scaled.z, self._solution
        parts = np.stack([np.zeros(len(z)), self._own_effect])
        widths = [len(values) for values in self._coefficients]

        def block(rows: slice) -> Floats:
            columns = {k: self._components[k].columns(z[rows], rows) for k in active}
            for k, own in columns.items():
                parts[int(self._components[k].basis is None), rows] += own @ self._coefficients[k]
            pull = contrast[rows] * solution.link.slope(solution.mean + parts[:, rows].sum(axis=0))
            each = (
                pull @ columns[k] if k in columns else np.zeros(n) for k, n in enumerate(widths)
            )
            return np.concatenate(list(each))

        totals = sum_blocks(block, slices(len(z), sum(widths), BLOCK_CELLS))
        return parts[0], parts[1], np.split(totals, np.cumsum(widths)[:-1])

    def _weights(self, pull: Floats, totals: list[Floats]) -> Floats:
        sample, solution = self._sample, self._solution
        groups = self._groups
        by_group = None if groups is None else np.bincount(groups + 1, pull)[1:] * self._carried
        on_centred = solution.solver.weights(totals, by_group)
        # Centring spreads whatever weight is left over evenly.
        left_over = pull.sum() - on_centred.sum()
        on_working = on_centred + left_over * solution.weights / solution.weights.sum()
        weights = np.zeros(sample.n)
        weights[sample.training_rows] = on_working / solution.slopes
        return weights

    def _own_cluster_part(self, active: list[int], wanted: Flags) -> Floats:
        """What the respondents in each row's cluster add to its fit, through the coefficients."""
        part, shifts = np.zeros(len(wanted)), self._held_out.cluster_shifts
        if shifts is None or self._sample.cluster is None:
            return part
        cluster = self._sample.as_trained(self._sample.cluster)
        rows = np.flatnonzero(wanted & (cluster >= 0))

        def fill(block: slice) -> None:
            own, inputs = rows[block], take_rows(self.scaled.z, rows[block])
            for k in active:
                columns = self._components[k].columns(inputs, own)
                part[own] += np.einsum("ij,ji->i", columns, shifts[k][:, cluster[own]])

        list(map_blocks(fill, slices(len(rows), 2 * max(map(len, shifts)))))
        return part
