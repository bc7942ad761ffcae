"""The paper's half-sample selection, run on request for a fit that did not need it."""

from aipwsparse.fitting.record import FitRecord
from aipwsparse.nuisance.blocks import own_threads
from aipwsparse.nuisance.gradients import select_by_gradient
from aipwsparse.nuisance.records import GradientSelection
from aipwsparse.nuisance.sample import at_most
from aipwsparse.nuisance.task import Task
from aipwsparse.prepare.study.dataset import Outcome
from aipwsparse.scores.samples import whole_sample

_SPLITS = 5
_ROWS = 1_000  # each split costs their cube


def half_sample_selection(record: FitRecord, outcome: Outcome) -> GradientSelection:
    task = Task(whole_sample(record.dataset, outcome), record.control, record.random_state)
    rng = task.generator("gradient")
    rows = at_most(task.sample.training_rows, _ROWS, rng)
    with own_threads():
        scaled = task.standardise(compress_tails=True)
        return select_by_gradient(task.sample, scaled, rows, task.control, _SPLITS, rng)
