"""Add the best candidate while it passes a test corrected for the size of its family."""

import heapq
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from aipwsparse.arrays import Flags, Integers
from aipwsparse.nuisance.blocks import slices
from aipwsparse.nuisance.features import Atom, Key, product
from aipwsparse.nuisance.records import Reason
from aipwsparse.nuisance.sample import Sample, take_rows
from aipwsparse.nuisance.scaling import Scaled, compressed_column
from aipwsparse.nuisance.search.candidates import Candidate, Screens
from aipwsparse.nuisance.search.directions import indexes, trend, turn_again
from aipwsparse.nuisance.search.model import LEADING_TERMS, Model
from aipwsparse.nuisance.search.regression import Trial
from aipwsparse.nuisance.search.revision import prune, support, uncompress

MOST_ENTRIES, ROWS_PER_ENTRY = 100, 4
MOST_COLUMNS, ROWS_PER_COLUMN = 600, 2  # room for a factor of many levels
ROUNDS = 8
_SCREENED_CELLS = 2**18  # rows times the candidates that are screened together
_HOPELESS = 0.3  # share of the critical value below which a candidate leaves this round

Entry = tuple[float, int, Candidate]  # how far it falls short of passing, and its place in line


@dataclass(frozen=True)
class Findings:
    terms: dict[int, Reason]  # in order of entry; a forced term may have no reason
    shapes: dict[Key, Candidate]  # curves and products
    # For the outcome, those that passed. For response, the direction of its log odds.
    indexes: Sequence[Candidate] = ()
    test: Callable[[Sequence[Atom]], float] = lambda atoms: 0.0  # chi-squared for their product
    uncompressed: dict[int, list[Atom]] = field(default_factory=dict)  # lines in their own units
    support: dict[Key, float] = field(default_factory=dict)  # variance explained, over the noise's
    optimism: float = 0.0  # how much of the explained chi-squared is owed to having been chosen


def search_outcome(
    sample: Sample,
    scaled: Scaled,
    rows: Integers,
    forced: Flags,
    shortlist: Sequence[int],
    directions: Sequence[Candidate] = (),
) -> Findings:
    """`shortlist` opens the search, and its best are tried in every shape before that ends.

    The outcome may curve along its own direction, or along one that starts from `directions`.
    A 0/1 outcome is searched through the logit, which curves would otherwise have to imitate.
    """
    y = sample.y[rows]
    if np.ptp(y) == 0 or not sample.outcome_candidates.any():
        return _nothing(forced)
    screens = Screens(scaled, take_rows(scaled.z, rows), sample.outcome_candidates)
    values = y if sample.binary else (y - y.mean()) / y.std()
    model = Model(screens, values, sample, rows, logistic=sample.binary)
    search = _Search(model, len(rows), directions)
    search.run(forced, shortlist)
    return Findings(
        terms=_reasons(model, forced),
        shapes=model.products,
        indexes=model.indexes,
        test=lambda atoms: model.fit.trial(product(atoms, screens.z)).statistic,
        uncompressed={term: model.lines(term) for term in model.uncompressed},
        support=support(model),
        optimism=search.optimism,
    )


def search_response(sample: Sample, scaled: Scaled, rows: Integers, forced: Flags) -> Findings:
    y = sample.responded[rows] * 1.0
    rarer = int(min(y.sum(), len(y) - y.sum()))
    if rarer < 2 or not sample.response_candidates.any():
        return _nothing(forced)
    screens = Screens(scaled, take_rows(scaled.z, rows), sample.response_candidates)
    model = Model(screens, y, sample, rows, logistic=True)
    _Search(model, rarer, None).run(forced, ())
    return Findings(_reasons(model, forced), model.products, trend(model))


def _nothing(forced: Flags) -> Findings:
    terms = dict.fromkeys(np.flatnonzero(forced).tolist(), Reason(0))
    return Findings(terms, {})


def _reasons(model: Model, forced: Flags) -> dict[int, Reason]:
    """A term that came with a shape which was later dropped stays as a line."""
    reasons = dict(model.terms)
    for shape in model.shapes.values():
        for term in shape.terms:
            reasons[term] |= shape.reason
    return {term: why if why or forced[term] else Reason.LINEAR for term, why in reasons.items()}


class _Search:
    """Without `directions` it is the search for response, which has no index or raw line."""

    def __init__(
        self, model: Model, information: int, directions: Sequence[Candidate] | None
    ) -> None:
        self.model, self.screens, self.directions = model, model.screens, directions
        self.entries_left = min(MOST_ENTRIES, max(information // ROWS_PER_ENTRY, 1))
        self.columns_left = min(MOST_COLUMNS, information // ROWS_PER_COLUMN)
        self.optimism = 0.0

    def run(self, forced: Flags, shortlist: Sequence[int]) -> None:
        model = self.model
        self._open(forced, shortlist)
        for _ in range(ROUNDS):
            before = {*model.terms, *model.shapes}
            self._rescale()
            if not self._advance(self._nearby()) and not self._advance(self._remote(shortlist)):
                break
            if turn_again(model) or model.arms.size:
                model.refit()
            if prune(model):
                model.refit()
            if before == {*model.terms, *model.shapes}:
                break

    def _open(self, forced: Flags, shortlist: Sequence[int]) -> None:
        """Lines, with the outcome's tails compressed: one huge value would fail every test."""
        model, screens, y = self.model, self.screens, self.model.y
        model.terms = dict.fromkeys(np.flatnonzero(forced).tolist(), Reason(0))
        compressed = compressed_column(y)
        model.y = y if compressed is None else compressed
        model.refit()
        screened = screens.linear(model.fit, [*model.terms])
        further = [line for line in screened if line.terms[0] not in shortlist]
        self._advance([*map(screens.term, shortlist), *further])
        model.y = y
        if compressed is not None or model.arms.size:
            model.refit()

    def _rescale(self) -> None:
        """Each term's own scale is settled first, or products would be entered to mend it."""
        model, chosen = self.model, [*self.model.terms]
        if self.directions is not None and uncompress(model):
            model.refit()
        self._advance(self.screens.normal_scores(chosen[:LEADING_TERMS], 3 * len(chosen)))

    def _nearby(self) -> Iterable[Candidate]:
        screens, fit, chosen = self.screens, self.model.fit, [*self.model.terms]
        shapes = self.model.products.values()
        yield from screens.linear(fit, chosen)
        yield from screens.squares(fit)
        products = list(screens.products(fit, chosen))
        yield from products
        yield from screens.reshaped_products(chosen, [*products, *shapes])
        yield from screens.corners(fit, [*products[:1], *shapes])
        yield from screens.cut_products(chosen, shapes)
        yield from screens.shapes(fit, chosen[:LEADING_TERMS], 3 * len(chosen))
        if self.directions is not None:
            yield from indexes(self.model, self.directions)

    def _remote(self, shortlist: Sequence[int]) -> Iterable[Candidate]:
        """Costlier candidates, tried when the others have run out."""
        screens, fit = self.screens, self.model.fit
        yield from screens.pairs(fit)
        yield from screens.waves(fit)
        waiting = [term for term in shortlist if term not in self.model.terms]
        yield from screens.shapes(fit, waiting[:LEADING_TERMS], screens.count)

    def _advance(self, candidates: Iterable[Candidate]) -> bool:
        """Enter candidates until none passes. Each entry lowers the noise, which helps the rest."""
        if not self.entries_left:
            return False
        df, before = self.screens.scaled.df, self.entries_left
        waiting = [one for one in candidates if max(df[term] for term in one.terms) <= MOST_COLUMNS]
        while self.entries_left:
            queue = list(self._screened(waiting))
            if not self._enter_greedily([entry for entry in queue if entry[0] < 0]):
                break
            waiting = [candidate for _, _, candidate in queue]
        if self.model.logistic and self.entries_left < before:
            self.model.refit()
        return self.entries_left < before

    def _screened(self, candidates: list[Candidate]) -> Iterator[Entry]:
        """Those that are not hopeless, with margins that are generous but quick to find."""
        model = self.model
        for part in slices(len(candidates), len(model.y), _SCREENED_CELLS):
            batch = candidates[part]
            statistics, df = model.fit.gains([model.new_blocks(one) for one in batch])
            critical = model.fit.critical(np.array([one.level for one in batch]), df)
            for k in np.flatnonzero(statistics > _HOPELESS * critical).tolist():
                yield critical[k] - statistics[k], part.start + k, batch[k]

    def _enter_greedily(self, queue: list[Entry]) -> bool:
        """A margin is measured exactly, and afresh, only when it reaches the top of the queue."""
        heapq.heapify(queue)
        trials: dict[int, Trial] = {}
        before = self.entries_left
        while queue and self.entries_left:
            _, k, candidate = heapq.heappop(queue)
            if k in trials:
                self._enter(candidate, trials[k])
                trials.clear()
                continue
            trial = self.model.trial(candidate)
            if 0 < trial.df <= self.columns_left:
                # Rounding lets the order of the candidates settle ties between twins.
                margin = float(np.float32(trial.statistic - self._critical(candidate, trial)))
                if margin > 0:
                    trials[k] = trial
                    heapq.heappush(queue, (-margin, k, candidate))
        return self.entries_left < before

    def _critical(self, candidate: Candidate, trial: Trial) -> float:
        return float(self.model.fit.critical(candidate.level, trial.df + candidate.turned))

    def _enter(self, candidate: Candidate, trial: Trial) -> None:
        """With statistic S and critical value c, its optimism is (c - df) (c / S)^2 / 2.

        One that barely passed is taken to be false half the time, and then owes to chance all
        that it has above its df. One far above would enter in any sample, and owes nothing.
        """
        critical = self._critical(candidate, trial)
        self.optimism += (critical - trial.df) * (critical / trial.statistic) ** 2 / 2
        self.model.enter(candidate, trial)
        self.entries_left -= 1
        self.columns_left -= trial.df
