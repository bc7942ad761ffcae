"""Fit a sum of kernels to the respondents, and read the fit as weights on their outcomes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from aipwsparse.arrays import Flags, Floats
from aipwsparse.nuisance.blocks import map_blocks, slices, sum_blocks
from aipwsparse.nuisance.link import Link
from aipwsparse.nuisance.predictor import Predictor
from aipwsparse.nuisance.sample import Sample, take_rows
from aipwsparse.nuisance.scaling import Scaled
from aipwsparse.nuisance.smoother.components import Component, Ratio
from aipwsparse.nuisance.smoother.solve import solve
from aipwsparse.nuisance.smoother.training import BLOCK_CELLS, Effects, Training


@dataclass(frozen=True)
class Smooth:
    """The arrays are rows by arms, as if every row were in that arm."""

    predictors: list[Predictor]
    predicted: Floats  # what the `predictors` give
    fitted: Floats  # that, with the row's own effects from the sampling design
    held_out: Floats  # as `fitted`, from a fit without the row or its cluster
    adjoint: Floats  # the derivative, by the row's outcome, of the sum that was asked for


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
        self._sample, self.scaled, self._effects = sample, scaled, effects
        rows = sample.training_rows
        cluster = sample.cluster_of(rows)
        self._carried = 0.0 if effects is None else effects.carried
        self._groups = None if effects is None else sample.as_trained(effects.codes)
        training = Training(components, scaled.z, rows, effects, sample.arms)
        self._solution, self._held_out = solve(
            training, sample.y[rows], sample.weights_of(rows), cluster, bounds
        )
        self.tuning_df = sum(ratio.spent for ratio in self._solution.ratios)
        solver, unit = self._solution.solver, self._solution.unit
        self._components = solver.training.components  # those that tuning has kept
        self._coefficients = [unit * values for values in solver.coefficients()]
        self._shown = Link(0.0, 1.0) if bounds is None and sample.binary else self._solution.link
        self._own_effect = np.zeros(sample.n)
        if self._groups is not None:
            self._own_effect = np.append(self._carried * unit * solver.group_effects(), 0.0)[
                self._groups
            ]

    def read(self, imbalance: Floats, on_residuals: Floats | None = None) -> Smooth:
        """The fit at every row, and each arm's sum(imbalance * fitted) as weights on the outcomes.

        That sum may also have weights `on_residuals`, which are from each row's own arm.
        """
        sample, solution = self._sample, self._solution
        on_residuals = np.zeros_like(imbalance) if on_residuals is None else on_residuals
        from_covariates, from_sampling, pulls, totals = self._evaluate(imbalance, on_residuals)
        linear = solution.mean + from_covariates + from_sampling
        is_as_trained = sample.in_arm & sample.responded[:, None]
        # A stratum is never left out, so its effect stays.
        held_out = linear - (0 if sample.modelled_cluster is None else self._own_effect[:, None])
        for arm, wanted in enumerate(~is_as_trained.T):
            held_out[:, arm] -= solution.unit * self._own_cluster_part(arm, wanted)
        held_out[sample.training_rows, sample.arm_codes[sample.training_rows]] = self._left_out

        # New rows have no cluster, stratum or weight, so they get the average of those effects.
        intercepts = solution.mean + np.average(from_sampling, 0, sample.weights)
        return Smooth(
            predictors=[self._predictor(*pair) for pair in enumerate(intercepts.tolist())],
            predicted=self._shown.mean(intercepts + from_covariates),
            fitted=solution.inside(linear),
            held_out=solution.inside(held_out),
            adjoint=on_residuals + np.column_stack(list(map(self._weights, pulls.T, totals))),
        )

    def tuned(self) -> tuple[list[Component], Effects | None]:
        """The parts that were kept, each fixed at the ratio that it got."""
        ratios = [Ratio.fixed(ratio.start) for ratio in self._solution.ratios]
        parts = [replace(one, ratio=ratios[k]) for k, one in enumerate(self._components)]
        return parts, self._effects and self._effects._replace(ratio=ratios[-1])

    @cached_property
    def residuals(self) -> Floats:
        """Per row, under its own arm; 0 for a row that was not fitted."""
        return self._residuals_from(self._solution.linear())

    @cached_property
    def held_out_residuals(self) -> Floats:
        return self._residuals_from(self._left_out)

    def _residuals_from(self, linear: Floats) -> Floats:
        rows, residuals = self._sample.training_rows, np.zeros(self._sample.n)
        residuals[rows] = self._sample.y[rows] - self._solution.inside(linear)
        return residuals

    @cached_property
    def _left_out(self) -> Floats:
        return self._solution.working - self._solution.unit * self._held_out.residuals

    @cached_property
    def _acts(self) -> Flags:
        """Components by arms."""
        arms = range(self._sample.n_arms)
        return np.array([[one.arm in (None, arm) for arm in arms] for one in self._components])

    def _predictor(self, arm: int, intercept: float) -> Predictor:
        acting = np.flatnonzero(self._acts[:, arm]).tolist()
        kept = {k: basis for k in acting if (basis := self._components[k].basis)}
        coefficients = tuple(self._coefficients[k] for k in kept)
        scaling = self.scaled.scaling
        return Predictor(scaling, intercept, tuple(kept.values()), coefficients, self._shown)

    def _evaluate(
        self, imbalance: Floats, on_residuals: Floats
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """In one pass: the fit from the covariates and from the design, and what pulls on it.

        A weight pulls on the linear fit through the link's slope. The last two results are the
        pull on each row, and for each arm the totals of every column under it.
        """
        z, solution, own_arm = self.scaled.z, self._solution, self._sample.arm_codes
        parts, pulls = np.zeros((2, *imbalance.shape)), np.empty(imbalance.shape)
        parts[1] = self._own_effect[:, None]

        def block(rows: slice) -> Floats:
            inputs, totals = z[rows], []
            columns = [component.columns(inputs, rows) for component in self._components]
            for k, own in enumerate(columns):
                source = int(self._components[k].basis is None)
                parts[source, rows] += np.outer(own @ self._coefficients[k], self._acts[k])
            slopes = solution.link.slope(solution.mean + parts[:, rows].sum(axis=0))
            as_if = imbalance[rows] * slopes
            as_is = on_residuals[rows] * np.take_along_axis(slopes, own_arm[rows, None], 1)
            pulls[rows] = as_if - as_is
            for own, acts in zip(columns, self._acts, strict=True):
                totals.append((as_if * acts - as_is * acts[own_arm[rows], None]).T @ own)
            return np.hstack(totals)

        width = sum(map(len, self._coefficients))
        totals = sum_blocks(block, slices(len(z), width, BLOCK_CELLS))
        return parts[0], parts[1], pulls, totals

    def _weights(self, pull: Floats, totals: Floats) -> Floats:
        sample, solution = self._sample, self._solution
        groups = self._groups
        by_group = None if groups is None else np.bincount(groups + 1, pull)[1:] * self._carried
        starts = np.cumsum([len(values) for values in self._coefficients])[:-1]
        on_centred = solution.solver.weights(np.split(totals, starts), by_group)
        # Centring spreads whatever weight is left over evenly.
        left_over = pull.sum() - on_centred.sum()
        on_working = on_centred + left_over * solution.weights / solution.weights.sum()
        weights = np.zeros(sample.n)
        weights[sample.training_rows] = on_working / solution.slopes
        return weights

    def _own_cluster_part(self, arm: int, wanted: Flags) -> Floats:
        """What the respondents in each row's cluster add to its fit, through the coefficients."""
        part, shifts = np.zeros(len(wanted)), self._held_out.cluster_shifts
        if shifts is None or self._sample.cluster is None:
            return part
        cluster = self._sample.as_trained(self._sample.cluster)
        rows = np.flatnonzero(wanted & (cluster >= 0))

        def fill(block: slice) -> None:
            own, inputs = rows[block], take_rows(self.scaled.z, rows[block])
            for k in np.flatnonzero(self._acts[:, arm]).tolist():
                columns = self._components[k].columns(inputs, own)
                part[own] += np.einsum("ij,ji->i", columns, shifts[k][:, cluster[own]])

        list(map_blocks(fill, slices(len(rows), 2 * max(map(len, shifts)))))
        return part
