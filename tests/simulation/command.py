"""What the simulation commands share: their options, and stopping on Ctrl-C."""

import argparse
import signal
import sys
from pathlib import Path

from joblib import parallel_config

from tests.simulation.repetitions import Study

ROOT = Path(__file__).parents[2]
RESULTS = ROOT / ".simulation"


def study_parser(description, reps, folder=None):
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--reps", type=int, default=reps, help="default: %(default)s")
    parser.add_argument("--seed", type=int, default=0, help="another seed gives other samples")
    parser.add_argument("--n-jobs", type=int, default=-1, help="default: every core")
    parser.add_argument(
        "--folder",
        type=Path,
        default=folder,
        help="keep results here and resume from them; empty it when an estimator changes",
    )
    return parser


def page_parser(description, reps, methods, page):
    """Options of a command that writes its tables into a page of the manual."""
    parser = study_parser(description, reps, RESULTS)
    parser.add_argument(
        "--methods",
        nargs="*",
        choices=methods,
        default=methods,
        help="run only these; the tables also take in what the folder holds of the others",
    )
    parser.add_argument("--page", type=Path, default=ROOT / "vignettes" / page)
    return parser


def study_from(arguments, **more):
    return Study(arguments.reps, arguments.seed, arguments.n_jobs, arguments.folder, **more)


def run_command(main):
    """Ctrl-C reaches the workers too. They ignore it, and are stopped from here."""
    ignore = signal.SIGINT, signal.SIG_IGN
    try:
        with parallel_config("loky", initializer=signal.signal, initargs=ignore):
            sys.exit(main())
    except KeyboardInterrupt:
        print("Interrupted. A run with the same --folder goes on from here.", file=sys.stderr)
        sys.exit(130)
