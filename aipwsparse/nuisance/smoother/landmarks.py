"""Whether a Gaussian kernel is exact or rests on landmarks, and among which rows they lie."""

import numpy as np

from aipwsparse.arrays import Floats
from aipwsparse.control import Control
from aipwsparse.memory import require_memory
from aipwsparse.nuisance.sample import Sample, at_most, take_rows
from aipwsparse.nuisance.scaling import Scaled

EXACT_RESPONDENTS = 2_500  # beyond it, one factorisation takes over a second
_EXACT_MATRICES = 9  # kernel-sized arrays alive at the peak
_LOW_RANK_MATRICES = 16  # ... and rank-sized ones


def kernel_rank(sample: Sample, control: Control, exact_up_to: int = EXACT_RESPONDENTS) -> int:
    """The low-rank kernel's landmarks, or 0 for the exact kernel."""
    m = len(sample.training_rows)
    if control.approximation == "exact":
        remedy = 'Leave control\'s approximation at "auto" to use the low-rank kernel.'
        require_memory(8 * _EXACT_MATRICES * m**2, f"An exact kernel on {m:,} respondents", remedy)
        return 0
    if control.approximation == "auto" and m <= min(exact_up_to, EXACT_RESPONDENTS):
        return 0
    rank = min(control.rank, m)
    what = f"A kernel of rank {rank:,}"
    require_memory(8 * _LOW_RANK_MATRICES * rank**2, what, "Lower control's rank.")
    return rank


def landmark_pool(sample: Sample, scaled: Scaled, size: int, rng: np.random.Generator) -> Floats:
    """The scaled rows among which a kernel's landmarks lie: `size` of them, or for 0 all."""
    rows = sample.training_rows
    return take_rows(scaled.z, at_most(rows, size, rng) if size else rows)
