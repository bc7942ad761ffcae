"""`aipwsparse fit`: read the file, call `aipw`, and write what was asked for."""

import sys
import warnings
from argparse import Namespace

import aipwsparse
from aipwsparse.advice import respelled, respelled_summary
from aipwsparse.cli import output
from aipwsparse.cli.arguments import model_options
from aipwsparse.cli.spelling import as_options
from aipwsparse.cli.tables import read_tables


def run_fit(arguments: Namespace) -> None:
    output.check_destinations(arguments)
    options = model_options(arguments)
    # Warnings wait until the work is done, so that a failure is one message.
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore", DeprecationWarning)
        # They are part of the output, whatever Python was told to do with warnings.
        warnings.simplefilter("default", aipwsparse.AIPWWarning)
        tables = read_tables(arguments)
        options |= {"population": tables.population, "na": tables.na}
        fit = aipwsparse.aipw(arguments.formula, tables.data, **options)
        further = output.further_estimates(fit, arguments)
        frames = output.further_tables(fit, arguments)
        if arguments.json:
            text = output.as_json(fit, further, frames, arguments.alpha, tables.notes)
        else:
            if not output.has_own_effects(arguments):
                further.pop("effects", None)  # the summary has them
            summaries = (part.summary(arguments.alpha) for part in (fit, *further.values()))
            text = "\n\n".join(respelled_summary(one, as_options).as_text() for one in summaries)
            text = "\n\n".join([text, *map(output.table_text, frames.values())])
        output.write_files(fit, arguments)
    for note in tables.notes:
        print(f"aipwsparse: note: {note}", file=sys.stderr)
    for warning in caught:
        message = respelled(str(warning.message), as_options)
        print(f"aipwsparse: warning: {message}", file=sys.stderr)
    print(text, flush=True)
