"""What each rule of thumb buys: its own kind of study, fitted with it and without it."""

import warnings
from collections.abc import Callable
from contextlib import contextmanager
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

import aipwsparse
from aipwsparse.nuisance.adaptive.outcome import OutcomeSearch
from aipwsparse.nuisance.smoother.components import Component, Ratio
from aipwsparse.nuisance.smoother.noise import Noise
from tests.simulation import purposes as of
from tests.simulation.command import run_command, study_parser
from tests.simulation.pages import figure, markdown


class Rule(NamedTuple):
    study: Callable
    target: str  # a name in the package
    without: object  # what replaces it to switch the rule off


def constant(value):
    return lambda *given, **named: value


def _fit_without_optimism(search, fit=OutcomeSearch.fit):
    return fit(search)._replace(optimism=0.0)


NEVER, NOTHING, IDLE = (1e9, 2e9), constant(()), constant(Component(Ratio.fixed(1e-9)))
ADAPTIVE, SEARCH, DEGREES = "nuisance.adaptive.", "nuisance.search.", "inference.degrees."
SCREENS = SEARCH + "candidates.Screens."

# These make an interval cover.
FOR_COVER = {
    "selection": Rule(
        of.small_wide_trial, ADAPTIVE + "outcome.OutcomeSearch.fit", _fit_without_optimism
    ),
    "overlap": Rule(of.turning_back, ADAPTIVE + "estimator.extrapolation_bias", constant(0.0)),
    "mistakes": Rule(
        of.good_classifier, "scores.settling.Settling._possible_mistakes", constant(0.0)
    ),
    "lost clusters": Rule(
        of.census_of_villages, "fitting.models.cluster_correlation", constant(0.0)
    ),
    "between arms": Rule(of.randomised_census, "fitting.run._between_arms", constant(None)),
    "few rows": Rule(of.uneven_chances, DEGREES + "Evidence._satterthwaite", constant(np.inf)),
    "small levels": Rule(of.small_level, DEGREES + "Evidence._of_units", constant(np.inf)),
    "long tails": Rule(of.long_tail, DEGREES + "LONG_TAIL", NEVER),
    "few events": Rule(of.few_events, DEGREES + "FEW_EVENTS", 0),
    "matched sets": Rule(of.matched_pairs, "inference.matching._LEAST_SHARE", 2.0),
    "spaced knots": Rule(of.median_without_signal, "estimands.quantile._LEAST_GAP", 0.0),
}
# These keep it from being wider than it need be.
FOR_WIDTH = {
    "gaps among respondents": Rule(
        of.gap_among_respondents, ADAPTIVE + "extrapolation._squared_distance_beyond", constant(1.0)
    ),
    "tested by other arms": Rule(of.arms_apart, ADAPTIVE + "estimator.UNSHARED", 1.0),
}
# These bring the estimate nearer to the truth.
FOR_ERROR = {
    "floor": Rule(of.response_that_levels_off, ADAPTIVE + "propensity.FLOORS", np.array([0.02])),
    "second pass on columns": Rule(of.weak_confounders, ADAPTIVE + "balancing.EVIDENCE", NEVER),
    "stretched second pass": Rule(
        of.nearly_square_table, ADAPTIVE + "balancing._MOST_STRETCH", 1.0
    ),
    "no second pass on a coin": Rule(
        of.small_wide_trial, ADAPTIVE + "balancing._not_by_a_coin", constant(1.0)
    ),
    "second pass on strata": Rule(
        of.effect_by_stratum, ADAPTIVE + "balancing.HALF_POSTSTRATIFIED", np.inf
    ),
    "group effects": Rule(
        of.alike_within_clusters, ADAPTIVE + "outcome.absorbed_effects", constant(None)
    ),
    "limited cluster effects": Rule(
        of.copies_of_each_person, ADAPTIVE + "design.Ratio", lambda start, highest: Ratio(start)
    ),
    "group shares": Rule(
        of.confounded_clusters, ADAPTIVE + "design.group_shares", constant(np.empty((0, 0)))
    ),
    "no shares in a panel": Rule(
        of.visits_as_clusters, ADAPTIVE + "design._unlike_a_panel", constant(1.0)
    ),
    "returners": Rule(of.returners, "scores.steps.with_returners", lambda step, *rest: step),
    "sharing with a small arm": Rule(of.few_controls, ADAPTIVE + "estimator.SMALL_ARM", (-2, -1)),
    "risk score": Rule(of.arm_with_its_own_curve, ADAPTIVE + "outcome.risk_components", NOTHING),
    "latent variables": Rule(
        of.curved_latent_variable, ADAPTIVE + "selection._latent_variables", constant(None)
    ),
    "jumps and kinks": Rule(of.sharp_jump, SEARCH + "cuts.Cuts.best", NOTHING),
    "corners": Rule(of.sharp_corner, SCREENS + "corners", NOTHING),
    "waves": Rule(of.named("wave"), SCREENS + "waves", NOTHING),
    "hidden products": Rule(of.named("product"), SCREENS + "pairs", NOTHING),
    "products with cuts": Rule(of.slope_beyond_a_cut, SCREENS + "cut_products", NOTHING),
    "products of skewed terms": Rule(of.skewed_product, SCREENS + "reshaped_products", NOTHING),
    "pruning": Rule(of.skewed_product, SEARCH + "forward.prune", constant(False)),
    "single index": Rule(of.curved_index, SEARCH + "directions._inputs", constant([])),
    "projection pursuit": Rule(
        of.wavy_index, SEARCH + "directions._turned", lambda shape, *rest: shape
    ),
    "curves": Rule(of.many_small_curves, ADAPTIVE + "kernel._curve", IDLE),
    "joint kernel": Rule(of.hill, ADAPTIVE + "kernel._surface", IDLE),
    "compressed tails": Rule(of.mistyped_value, "nuisance.scaling.HEAVY_TAIL", np.inf),
    "own units": Rule(of.skewed_line, SEARCH + "forward.uncompress", constant(False)),
    "level curves": Rule(of.far_out_on_a_line, ADAPTIVE + "kernel._limit", constant(None)),
    "levelling off": Rule(of.mistyped_value, "nuisance.features._limit", constant(1e30)),
    "bounded priors": Rule(of.exploding_outcome, "nuisance.smoother.tuning.WIDEST_PRIOR", 1e9),
    "outliers": Rule(
        of.one_huge_outcome,
        "nuisance.smoother.noise.Noise.overlooked",
        lambda y, *rest: Noise.even(len(y)),
    ),
    "link": Rule(of.amounts_near_zero, "nuisance.link._PRESSING", 2.0),
}
RULES = FOR_COVER | FOR_WIDTH | FOR_ERROR


@contextmanager
def switched_off(name):
    with patch(f"aipwsparse.{RULES[name].target}", RULES[name].without):
        yield


def _draws(study, reps, seed):
    rows = []
    for rep in range(reps):
        frame, truth, options, read, formula = study(np.random.default_rng([seed, rep]))
        row = read(aipwsparse.aipw(formula, frame, **options)).tidy().iloc[-1]
        low, high = row["conf.low"], row["conf.high"]
        rows.append([(row["estimate"] - truth) ** 2, high - low, low <= truth <= high])
    return pd.DataFrame(rows, columns=["square", "width", "covered"]).mean()


def compare(name, reps, seed=0):
    """On the same samples. The error and the width are those without the rule, over those with."""
    with (
        threadpool_limits(1),
        warnings.catch_warnings(action="ignore", category=aipwsparse.AIPWWarning),
    ):
        kept = _draws(RULES[name].study, reps, seed)
        with switched_off(name):
            dropped = _draws(RULES[name].study, reps, seed)
    return {
        "error": np.sqrt(dropped["square"] / kept["square"]),
        "width": dropped["width"] / kept["width"],
        "cover with": kept["covered"],
        "cover without": dropped["covered"],
    }


def main(argv=None):
    arguments = study_parser(__doc__, reps=50).parse_args(argv)
    # Coverage needs more samples than a ratio of paired errors does.
    reps = {name: arguments.reps * (4 if name in FOR_COVER else 1) for name in RULES}
    found = Parallel(arguments.n_jobs)(delayed(compare)(k, reps[k], arguments.seed) for k in RULES)
    rows = [
        [name, rule.study.__name__, *(figure(value, 2) for value in scores.values())]
        for (name, rule), scores in zip(RULES.items(), found, strict=True)
    ]
    print(markdown(["rule", "study", *found[0]], rows))


if __name__ == "__main__":
    run_command(main)
