"""Read the known chances of the arms, which `randomized` names."""

from dataclasses import replace

import numpy as np

from aipwsparse.errors import Note
from aipwsparse.inference.plan import Sampling
from aipwsparse.prepare.frames.frame import Frame
from aipwsparse.prepare.study.dataset import Arms
from aipwsparse.prepare.study.survey.columns import read_numbers

IMPLAUSIBLE = 4.0  # standard deviations between a count and what known chances make of it


def with_chances(
    arms: Arms, frame: Frame, name: str, sampling: Sampling
) -> tuple[Arms, list[Note]]:
    subject, wanted = f"The randomized column '{name}'", "each row's chance of the arm that it got"
    chances = read_numbers(frame.as_given(), name, "randomized")
    remedy = f"Give {wanted}. Leave out rows that could have had no other arm by `subset`."
    frame.refuse((chances == 0) | (chances >= 1), f"{subject} is not between 0 and 1", remedy)
    own, notes = slice(frame.n_rows), []  # the rows of any population follow these
    weights, cluster = sampling.row_weights[own], sampling.row_cluster
    for arm, level in enumerate(arms.levels):
        # Under the right chances, each arm's rows stand for everyone.
        excess = weights * ((arms.codes == arm) / chances - 1)
        by_unit = excess if cluster is None else np.bincount(cluster[own], excess)
        if abs(excess.sum()) > IMPLAUSIBLE * np.linalg.norm(by_unit):
            text = (
                f"{subject} makes the rows with {arms.name}={level} stand for "
                f"{1 + excess.sum() / weights.sum():.0%} of the sample, so the effect may be "
                f"biased. Give {wanted}, and not its chance of being treated."
            )
            notes.append(Note(text, "data"))
    return replace(arms, chances=chances), notes
