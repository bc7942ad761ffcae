"""`aipwsparse fit`: read the file, call `aipw`, and write what was asked for."""

import inspect
import sys
import warnings
from argparse import Namespace
from dataclasses import fields
from typing import Any

import aipwsparse
from aipwsparse.cli import output
from aipwsparse.cli.reading import ReadOptions, read_table
from aipwsparse.cli.roles import Roles, prepare


def run_fit(arguments: Namespace) -> None:
    output.check_destinations(arguments)
    options = _model_options(arguments)
    # Warnings wait until the work is done, so that a failure is one message.
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore", DeprecationWarning)
        table = read_table(arguments.file, _read_options(arguments))
        frame, reading_notes = prepare(table, Roles.from_arguments(arguments))
        fit = aipwsparse.aipw(arguments.formula, frame, **options)
        text = (
            output.as_json(fit, arguments.alpha, reading_notes)
            if arguments.json
            else fit.summary(alpha=arguments.alpha).as_text()
        )
        output.write_files(fit, arguments)
    for note in reading_notes:
        print(f"aipwsparse: note: {note}", file=sys.stderr)
    for warning in caught:
        print(f"aipwsparse: warning: {warning.message}", file=sys.stderr)
    print(text, flush=True)


def _model_options(arguments: Namespace) -> dict[str, Any]:
    parameters = inspect.signature(aipwsparse.aipw).parameters.values()
    given = {p.name: getattr(arguments, p.name) for p in parameters if p.kind is p.KEYWORD_ONLY}
    options = {name: value for name, value in given.items() if value is not None}
    if len(options.get("indicator", ())) == 1:
        options["indicator"] = options["indicator"][0]
    if "control" in options:
        options["control"] = dict(options["control"])
    return options


def _read_options(arguments: Namespace) -> ReadOptions:
    given = {field.name: getattr(arguments, field.name) for field in fields(ReadOptions)}
    given["factor"] = [*arguments.factor, *arguments.id]
    return ReadOptions(**given)
