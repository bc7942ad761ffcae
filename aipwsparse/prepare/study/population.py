"""Stack an opt-in sample on the table that describes its population."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from aipwsparse.arrays import Flags
from aipwsparse.errors import InputError, Note
from aipwsparse.inference.plan import Sampling, Volunteers
from aipwsparse.phrases import listed, quoted
from aipwsparse.prepare.frames.columns import UnreadableColumn
from aipwsparse.prepare.frames.frame import Frame
from aipwsparse.prepare.frames.text import is_identifier
from aipwsparse.prepare.frames.values import Factor, as_factor
from aipwsparse.prepare.study.survey.columns import read_labels, read_numbers

_MOST_MARGINS = 10  # no published table crosses more columns


@dataclass(frozen=True)
class Tables:
    """The opt-in sample, and the probability sample or list."""

    volunteers: Frame
    reference: Frame

    def stacked(self, names: Collection[str], unshared: Collection[str] = ()) -> Frame:
        """The volunteers' rows, then the reference's, which have gaps in the `unshared` columns."""
        if lacking := [name for name in names if name not in self.reference]:
            raise InputError(
                f"`population` lacks the columns {quoted(lacking)}. Only what both tables record "
                "can be adjusted for: add them, or leave them out."
            )
        index = pd.Index(
            [*self.volunteers.index, *(f"population {i}" for i in self.reference.index)]
        )
        columns = {name: self._column(name) for name in names}
        columns |= {name: self.volunteers.series(name).reset_index(drop=True) for name in unshared}
        table = pd.DataFrame(columns, index=range(len(index)))
        table.index = index
        table.attrs["value_labels"] = {name: self.volunteers.value_labels(name) for name in columns}
        return Frame(table, self.volunteers.missing_codes)

    def own_design(self, rows: Flags, sampling: Sampling) -> tuple[Volunteers, list[Note]]:
        """The weights and clusters of some `rows` of volunteers, if they have those columns too."""
        own = self.volunteers.as_given().take(rows)
        # One value for all of them is a filler, as when both tables were cut from one file.
        weights, cluster = (
            name if name is not None and name in own and own.series(name).nunique() > 1 else None
            for name in (sampling.weights_name, sampling.cluster_name)
        )
        volunteers = Volunteers(
            None if weights is None else read_numbers(own, weights, "weights"),
            None if cluster is None else read_labels(own, cluster, "cluster"),
        )
        used = quoted(filter(None, [weights, cluster]))
        return volunteers, [Note(f"The opt-in rows' own {used} are used too.")] * bool(used)

    def cell_notes(self, names: Collection[str], sampling: Sampling) -> list[Note]:
        """Weighted rows that never repeat, where most volunteers' do, are a table's cells."""
        if sampling.weights is None or sampling.is_corrected or not 0 < len(names) <= _MOST_MARGINS:
            return []
        own, reference = (
            pd.DataFrame({name: frame.series(name).astype(str) for name in names}).duplicated()
            for frame in (self.volunteers, self.reference)
        )
        text = (
            f"`population` looks like a table of counts in {len(reference):,} cells. It is taken "
            "for a sample of that many people, which makes the interval far too wide. If the "
            "counts are exact, add a column of ones, and name it in the `fpc` of `survey`."
        )
        return [Note(text, "data")] if own.mean() > 0.5 and not reference.any() else []

    def unshared_notes(self, special: Collection[str]) -> list[Note]:
        """For a formula with a dot. `special` columns were never to be covariates."""
        alone = [n for n in self.volunteers.names if n not in self.reference and n not in special]
        text = f"Set aside, being in the data but not in `population`: {quoted(alone)}."
        return [Note(text, "data")] if alone else []

    def empty_notes(self, names: Collection[str]) -> list[Note]:
        empty = [name for name in names if self.reference.series(name).isna().all()]
        text = f"Not adjusted for, having no values in `population`: {quoted(empty)}."
        return [Note(text, "data")] if empty else []

    def level_notes(self, names: Collection[str]) -> list[Note]:
        """The other way round, the fit warns of levels that no respondent has."""
        found = []
        for name in names:
            try:
                own, reference = self.volunteers.read(name), self.reference.read(name)
            except UnreadableColumn:
                continue
            if not isinstance(own, Factor) and not isinstance(reference, Factor):
                continue
            if isinstance(own, Factor) and is_identifier(own):
                continue
            own_levels, others = (as_factor(c).without_unused().levels for c in (own, reference))
            if set(own_levels).isdisjoint(others):
                raise InputError(
                    f"'{name}' is {quoted(own_levels, 3)} in the data but {quoted(others, 3)} "
                    "in `population`. Code it alike in both, or leave it out."
                )
            if alone := sorted(set(own_levels) - set(others)):
                found.append(f"'{name}' is {quoted(alone, 5)}")
        text = (
            f"Some levels are in the data but not in `population`: {listed(found, 10)}. Their rows "
            "stand for no one. Check that both tables spell and group the levels alike."
        )
        return [Note(text, "data")] if found else []

    def _column(self, name: str) -> Any:
        parts = [
            frame.series(name).reset_index(drop=True) for frame in (self.volunteers, self.reference)
        ]
        if parts[0].dtype == parts[1].dtype:
            return pd.concat(parts, ignore_index=True)
        if all(infer_dtype(part) == "integer" for part in parts):  # floats would merge long ones
            return pd.concat([part.astype(object) for part in parts], ignore_index=True)
        own, reference = self.volunteers.read(name), self.reference.read(name)
        if not isinstance(own, Factor) and not isinstance(reference, Factor):
            if (own.kind == "date") != (reference.kind == "date"):
                raise InputError(f"'{name}' holds dates in only one of the tables. Convert it.")
            return np.concatenate([own.values, reference.values])
        factors = as_factor(own), as_factor(reference)
        labels = np.concatenate([factor.lookup(factor.levels, None) for factor in factors])
        return pd.Categorical(labels, list(dict.fromkeys(factors[0].levels + factors[1].levels)))
