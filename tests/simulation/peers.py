"""Score the package beside its peers on the same samples, and write the table into the manual.

python -m tests.simulation.peers
python -m tests.simulation.peers --methods lasso forest mice
"""

import sys

from tests.simulation import scores
from tests.simulation.command import page_parser, run_command, study_from
from tests.simulation.designs import DESIGNS
from tests.simulation.pages import figure, fill, markdown
from tests.simulation.peer_estimators import PeerEstimators, has_r_package

LABELS = {
    "adaptive": "aipwsparse",
    "lasso": "DoubleML, lasso",
    "forest": "DoubleML, forests",
    "mice": "mice",
}
NAMES = ["few_rows", "threshold", "poor_overlap", "concrete", "visits"]
COLUMNS = ["bias", "rmse", "worst", "cover", "width"]


def table(runs):
    scored = scores.tabulate(runs, scores.score)
    best = set(scored.rmse.dropna().groupby("design").idxmin())
    rows = [_row(*key, row, key in best) for key, row in scored.iterrows()]
    return markdown(["design", "method", "repetitions", *COLUMNS], rows)


def _row(design, method, row, best):
    cells = {column: figure(row[column]) for column in COLUMNS}
    if best:
        cells["rmse"] = f"**{cells['rmse']}**"
    failed = f" ({row.failed:.0f} failed)" if row.failed else ""
    return [design, LABELS[method], f"{row.reps:.0f}{failed}", *cells.values()]


def main(argv=None):
    parser = page_parser(__doc__, 50, list(LABELS), "peers.md")
    parser.add_argument("--designs", nargs="+", choices=NAMES, default=NAMES, help="run only these")
    arguments = parser.parse_args(argv)
    methods = list(arguments.methods)
    if "mice" in methods and not has_r_package("mice"):
        print("mice is left out: it needs R and the package mice.", file=sys.stderr)
        methods.remove("mice")
    study = study_from(arguments, estimators=PeerEstimators)
    study.run({name: DESIGNS[name] for name in arguments.designs}, methods)
    fill(arguments.page, {"peers": table(study.stored(NAMES, LABELS))})
    print(f"Wrote {arguments.page}")


if __name__ == "__main__":
    run_command(main)
