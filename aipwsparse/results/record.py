"""Everything a finished fit consists of. Every display and the stored file derive from it."""

from dataclasses import dataclass

from aipwsparse.arrays import Floats
from aipwsparse.control import Control
from aipwsparse.core.records import MeanFit
from aipwsparse.design.dataset import Dataset, Outcome
from aipwsparse.errors import Note


@dataclass(frozen=True)
class FitRecord:
    dataset: Dataset
    method: str
    control: Control
    random_state: int
    fits: tuple[MeanFit, ...]  # one per outcome
    covariance: Floats  # of the estimates: outcome by outcome, domains within each
    notes: tuple[Note, ...]  # the dataset's, then the fit's

    @property
    def outcome_fits(self) -> list[tuple[Outcome, MeanFit]]:
        return list(zip(self.dataset.outcomes, self.fits, strict=True))
