"""One step's data: a variable, who has it, the covariates and how the rows were drawn."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from aipwsparse.arrays import Flags, Floats, Integers, spread
from aipwsparse.nuisance.groups import Groups
from aipwsparse.nuisance.link import Link, outcome_range


@dataclass(frozen=True)
class Sample:
    matrix: Floats
    groups: Groups
    factors: Flags  # per term: its columns only tell a few cells apart
    y: Floats  # 0 for nonrespondents
    responded: Flags
    binary: bool
    outcome_candidates: Flags  # per term
    response_candidates: Flags
    kept: Flags
    sampling_weights: Floats | None = None
    cluster: Integers | None = None
    strata: Integers | None = None
    domains: Integers | None = None
    bounds: Link | None = None  # of the outcome, when `y` only stands in for it
    kind: str = "response"  # or "assignment" or "opting in", as the step's is
    arms: Integers | None = None  # each row has `y` only as it is under its own arm
    target_arm: int | None = None  # the one whose own outcomes need no model, if there is one
    is_for_overlap: bool = False  # the target is the rows that could be in any arm
    randomized: bool = False  # no covariate had a say in the arms
    chances: Floats | None = None  # of responding, where they are known
    arm_chances: Floats | None = None  # rows x arms, where they are known
    # Which of "weights", "strata" and "cluster" the models must not take for covariates.
    barred_design: tuple[str, ...] = ()
    taken: Flags | None = None  # which of the dataset's rows these are, if not all

    @property
    def n(self) -> int:
        return len(self.y)

    @property
    def is_simple(self) -> bool:
        """Whether the rows are independent and weigh the same."""
        return all(part is None for part in (self.sampling_weights, self.cluster, self.strata))

    @property
    def n_arms(self) -> int:
        """Without a treatment, everyone is in one arm."""
        return int(self.arm_codes.max()) + 1

    @cached_property
    def arm_codes(self) -> Integers:
        return np.zeros(self.n, int) if self.arms is None else self.arms

    @cached_property
    def in_arm(self) -> Flags:
        """Rows by arms."""
        return self.arm_codes[:, None] == np.arange(self.n_arms)

    @cached_property
    def weights(self) -> Floats:
        """Sampling weights with mean 1."""
        given = self.sampling_weights
        return np.ones(self.n) if given is None else given / given.mean()

    @property
    def modelled_strata(self) -> Integers | None:
        return None if "strata" in self.barred_design else self.strata

    @property
    def modelled_cluster(self) -> Integers | None:
        """Clusters are held out whole, even where they get no effects."""
        return None if "cluster" in self.barred_design else self.cluster

    @cached_property
    def training_rows(self) -> Integers:
        """The respondents that carry weight."""
        return np.flatnonzero(self.responded & (self.weights > 0))

    @cached_property
    def response_rate(self) -> float:
        return float(np.average(self.responded, weights=self.weights))

    @cached_property
    def complete(self) -> bool:
        return bool(self.responded[self.weights > 0].all())

    @cached_property
    def possible(self) -> Link:
        """The range of the outcome."""
        return self.bounds or Link(*outcome_range(self.y[self.training_rows]))

    def as_trained(self, codes: Integers) -> Integers:
        """Each row's group, numbered among those that have a training row, or else -1."""
        trained = np.unique(codes[self.training_rows])
        return np.where(np.isin(codes, trained), np.searchsorted(trained, codes), -1)

    def take(self, rows: Flags) -> "Sample":
        """Some of the rows, with their clusters, strata and domains renumbered from 0."""
        if rows.all():
            return self

        def renumbered(codes: Integers | None) -> Integers | None:
            return None if codes is None else np.unique(codes[rows], return_inverse=True)[1]

        return replace(
            self,
            matrix=take_rows(self.matrix, np.flatnonzero(rows)),
            y=self.y[rows],
            responded=self.responded[rows],
            sampling_weights=None if self.sampling_weights is None else self.sampling_weights[rows],
            cluster=renumbered(self.cluster),
            strata=renumbered(self.strata),
            domains=renumbered(self.domains),
            chances=None if self.chances is None else self.chances[rows],
            arms=None if self.arms is None else self.arms[rows],
            arm_chances=None if self.arm_chances is None else self.arm_chances[rows],
            taken=rows if self.taken is None else spread(rows, self.taken, False),
        )

    def of_arm(self, arm: int) -> "Sample":
        """The rows of the other arms are nonrespondents."""
        if self.arms is None:
            return self
        has_outcome = self.responded & (self.arms == arm)
        y = np.where(has_outcome, self.y, 0.0)
        return replace(
            self, y=y, responded=has_outcome, arms=None, arm_chances=None, bounds=self.possible
        )

    def assigned_to(self, arm: int) -> "Sample":
        """To respond is to be in the arm."""
        offered = self.response_candidates & (not self.randomized)
        inside = np.asarray(self.arms == arm)
        chances = None if self.arm_chances is None else self.arm_chances[:, arm]
        own = self.of_arm(arm)
        return replace(own, responded=inside, response_candidates=offered, chances=chances)

    def within_arm(self, arm: int) -> "Sample":
        """The rows of the other arms have no weight."""
        weights = self.weights * (self.arms == arm)
        return replace(self.of_arm(arm), sampling_weights=weights, kind="response")

    def cluster_of(self, rows: Integers) -> Integers | None:
        """Cluster codes of `rows`, renumbered from 0."""
        if self.cluster is None:
            return None
        return np.unique(self.cluster[rows], return_inverse=True)[1]

    def weights_of(self, rows: Integers) -> Floats:
        """Sampling weights of `rows`, with mean 1 among them."""
        return self.weights[rows] / self.weights[rows].mean()


def at_most(rows: Integers, limit: int, rng: np.random.Generator) -> Integers:
    """All of `rows`, or a random `limit` of them in their order."""
    return rows if len(rows) <= limit else np.sort(rng.choice(rows, limit, replace=False))


def take_rows(z: Floats, rows: Integers) -> Floats:
    """`z[rows]` for a column-major matrix, which stays column-major. It must not be changed."""
    is_every_row = len(rows) == len(z) and bool(np.all(np.diff(rows) == 1))
    return z if is_every_row else z.T.take(rows, axis=1).T


def cluster_members(cluster: Integers) -> list[Integers]:
    """The positions of each cluster's rows, ascending."""
    return np.split(np.argsort(cluster, kind="stable"), np.cumsum(np.bincount(cluster))[:-1])
