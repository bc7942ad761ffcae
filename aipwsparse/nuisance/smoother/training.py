"""The components' features at the training rows, kept for repeated fits while they are small."""

from collections.abc import Sequence
from copy import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np

from aipwsparse.arrays import Flags, Floats, Integers
from aipwsparse.nuisance.blocks import map_blocks, slices
from aipwsparse.nuisance.sample import take_rows
from aipwsparse.nuisance.smoother.components import Component, Ratio

BLOCK_CELLS = 2**19  # a block stays in the processor's cache from one product to the next
_KEPT_CELLS = 2**25  # 270 MB; beyond it, each pass computes them afresh, a block at a time
_WIDE = 48  # features; a component with more costs less as a kernel matrix


class Effects(NamedTuple):
    """An effect for each of many groups, which the solvers absorb."""

    codes: Integers  # per row of the sample
    ratio: Ratio
    carried: float = 1.0  # how far a group's effect counts in its rows' predictions


class Training:
    def __init__(
        self,
        components: Sequence[Component],
        z: Floats,
        rows: Integers,
        effects: Effects | None = None,
        arms: Integers | None = None,
    ) -> None:
        """The ratio of any `effects` follows those of the components."""
        self.components, self.z, self.rows = components, z, rows
        self.ratios = [component.ratio for component in components]
        self.effects: Integers | None = None  # the training rows' groups, numbered from 0
        if effects is not None:
            self.effects = np.unique(effects.codes[rows], return_inverse=True)[1]
            self.ratios.append(effects.ratio)
        self._arms = arms
        widths = [component.features(z[:1], slice(1)).shape[1] for component in components]
        self._lay_out(widths)

    def only(self, kept: Flags) -> "Training":
        """With some of the components, and whatever has been computed of them."""
        fewer, places = copy(self), np.flatnonzero(kept).tolist()
        fewer.components = [self.components[k] for k in places]
        fewer.ratios = [self.ratios[k] for k in places] + self.ratios[len(kept) :]
        fewer._lay_out([self.spans[k].stop - self.spans[k].start for k in places])
        if "whole" in vars(self):
            fewer.whole = self.whole.compress(kept[self.owner], axis=1)
        if "kernels" in vars(self):
            renumbered = enumerate([*places, len(kept)])
            fewer.kernels = {new: self.kernels[k] for new, k in renumbered if k in self.kernels}
        return fewer

    def _lay_out(self, widths: list[int]) -> None:
        self.owner = np.repeat(np.arange(len(widths)), widths)  # each feature's component
        ends = np.cumsum(widths).tolist()
        self.spans = [slice(end - width, end) for end, width in zip(ends, widths, strict=True)]
        self.block_width = max(len(self.owner), self.z.shape[1])
        self._is_kept = len(self.rows) * len(self.owner) <= _KEPT_CELLS

    def blocks(self) -> list[slice]:
        return slices(len(self.rows), self.block_width, BLOCK_CELLS)

    def features(self, positions: Integers | slice) -> Floats:
        """At some of the training rows. The result must not be changed."""
        return self.whole[positions] if self._is_kept else self._compute(positions)

    def unproject(self, coefficients: Floats) -> list[Floats]:
        """From coefficients of the features to those of each component's own columns."""
        pairs = zip(self.components, self.spans, strict=True)
        return [component.unproject(coefficients[span]) for component, span in pairs]

    def combine(self, coefficients: Floats) -> Floats:
        """The features times `coefficients`, at every training row."""
        if self._is_kept:
            return self.whole @ coefficients
        # Projecting the coefficients costs far less than projecting every row's columns.
        slopes = self.unproject(coefficients)

        def block(positions: slice) -> Floats:
            rows = self.rows[positions]
            z, total = take_rows(self.z, rows), np.zeros(len(rows))
            for component, own in zip(self.components, slopes, strict=True):
                part = component.columns(z, rows) @ own
                self._clear_other_arms(part, component, rows)
                total += part
            return total

        return np.concatenate(list(map_blocks(block, self.blocks())))

    @cached_property
    def whole(self) -> Floats:
        whole = np.empty((len(self.rows), len(self.owner)))
        list(map_blocks(lambda block: self._compute(block, whole[block]), self.blocks()))
        return whole

    @cached_property
    def kernels(self) -> dict[int, Floats]:
        """The kernel matrices of the components that are, or had better be, one."""
        kernels = {}
        for k, (component, span) in enumerate(zip(self.components, self.spans, strict=True)):
            features = self.whole[:, span]
            if component.is_kernel:
                kernels[k] = np.ascontiguousarray(features)
            elif features.shape[1] > _WIDE:
                kernels[k] = features @ features.T
        if self.effects is not None:
            kernels[len(self.components)] = (self.effects[:, None] == self.effects) * 1.0
        return kernels

    def _compute(self, positions: Integers | slice, out: Floats | None = None) -> Floats:
        rows = self.rows[positions]
        z = take_rows(self.z, rows)
        features = np.concatenate(
            [one.features(z, rows) for one in self.components], axis=1, out=out
        )
        for component, span in zip(self.components, self.spans, strict=True):
            self._clear_other_arms(features[:, span], component, rows)
        return features

    def _clear_other_arms(self, values: Floats, component: Component, rows: Integers) -> None:
        """In place: an arm's own component is zero in the `rows` of every other arm."""
        if component.arm is not None and self._arms is not None:
            values[self._arms[rows] != component.arm] = 0.0
