"""Score a method on designs whose answer is known.

python -m tests.simulation.run paper --reps 400
python -m tests.simulation.run C1-III --method paper --folder .simulation
"""

import sys

from tests.simulation import scores
from tests.simulation.command import run_command, study_from, study_parser
from tests.simulation.designs import DESIGNS, SUITES


def main(argv=None):
    parser = study_parser(f"{__doc__}\n{scores.__doc__}", reps=200)
    parser.add_argument("names", nargs="+", choices=[*SUITES, *DESIGNS], metavar="SUITE_OR_DESIGN")
    parser.add_argument("--method", nargs="+", default=["adaptive"])
    arguments = parser.parse_args(argv)
    designs = {d: DESIGNS[d] for name in arguments.names for d in SUITES.get(name, [name])}
    runs = study_from(arguments).run(designs, arguments.method)
    table = scores.tabulate(runs, scores.score)
    print(table.reset_index().to_string(index=False, float_format="{:.3f}".format))
    for row in runs[runs.refusal != ""].drop_duplicates(["design", "method"]).itertuples():
        print(f"{row.design}, repetition {row.rep}: {row.refusal}", file=sys.stderr)
    return int(table.failed.any())


if __name__ == "__main__":
    run_command(main)
