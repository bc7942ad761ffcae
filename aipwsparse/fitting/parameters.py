"""What a fit estimates: one parameter for each row of its results."""

from dataclasses import dataclass

from aipwsparse.prepare.study.dataset import Dataset


@dataclass(frozen=True)
class Parameter:
    label: str  # such as "y" or "y[region=North]"
    outcome: int  # position among the dataset's outcomes
    domain: int  # its code; 0 when there are no domains


def list_parameters(dataset: Dataset) -> tuple[Parameter, ...]:
    labels = [None] if dataset.domains is None else dataset.domains.labels
    return tuple(
        Parameter(outcome.labelled(label), position, domain)
        for position, outcome in enumerate(dataset.outcomes)
        for domain, label in enumerate(labels)
    )
