"""The command's options."""

import argparse
import csv
import json
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import aipwsparse
from aipwsparse.arguments import DATA_ARGUMENTS, FIT_ARGUMENTS, Kind

# The command line never runs code, so it takes no names for a formula.
# Its --na also acts on reading.
_LEFT_OUT = (Kind.NAMES, Kind.VALUES, Kind.LEARNERS)
MODEL_ARGUMENTS = [one for one in DATA_ARGUMENTS + FIT_ARGUMENTS if one.kind not in _LEFT_OUT]
# The reading options that describe one file, so that the population's may have its own.
LAYOUT_OPTIONS = (
    *("encoding", "separator", "no_quotes", "decimal", "date_format"),
    *("sheet", "catalog", "skip_lines"),
)
EXAMPLE = 'example: aipwsparse fit survey.csv "income ~ . - id" --indicator responded'


class _Parser(argparse.ArgumentParser):
    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """A switch that may name a column does not take the FILE or FORMULA that follows it."""
        words = list(sys.argv[1:] if args is None else args)
        flags = [flag_of(one.name) for one in MODEL_ARGUMENTS if one.kind is Kind.SWITCH_OR_COLUMN]
        flags.append("--confounding")
        for place, word in enumerate(words[1:]):
            if words[place] in flags and ("~" in word or os.path.exists(word)):
                words[place] += "="
        return super().parse_known_args(words, namespace)


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="aipwsparse",
        description="Estimate the population mean of a partly missing outcome.",
        epilog=EXAMPLE,
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {aipwsparse.__version__}")
    fit = parser.add_subparsers(required=True, dest="command").add_parser(
        "fit",
        help="fit a formula to the table in a file",
        usage="%(prog)s FILE [FILE ...] FORMULA [options]",
        epilog=EXAMPLE,
        allow_abbrev=False,
    )
    fit.add_argument(
        "files",
        nargs="+",
        type=Path,
        metavar="FILE",
        help="CSV, TSV, Excel, Parquet, Stata, SPSS, SAS or R; also zipped. Several files are "
        "imputed copies of one table",
    )
    fit.add_argument("formula", metavar="FORMULA", help='such as "y ~ ." or "y1 + y2 ~ age + sex"')
    _add_model_options(fit)
    _add_output_options(fit)
    _add_reading_options(fit)
    return parser


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def _add_model_options(parser: argparse.ArgumentParser) -> None:
    """One for each argument of `aipw`, whose defaults apply to those not given."""
    add = parser.add_argument_group("model").add_argument
    for argument in MODEL_ARGUMENTS:
        flags = [flag_of(name) for name in (argument.name, *argument.aliases)]
        settings = _settings(argument.kind)
        text = argument.meaning.replace("`", "").replace('"', "").replace("%", "%%")
        if argument.default is not None:
            text += f" Default: {argument.default}."
        if settings.get("action") == "append":
            text += " Repeat it for several."
        add(*flags, help=text, **settings)
        if argument.kind is Kind.SWITCH_OR_COLUMN:
            negated = flag_of(f"no_{argument.name}")
            add(
                negated,
                dest=argument.name,
                action="store_const",
                const=False,
                help="They were not.",
            )


def _settings(kind: Kind) -> dict[str, Any]:
    by_kind: dict[Kind, dict[str, Any]] = {
        Kind.COLUMN: {"metavar": "COLUMN"},
        Kind.COLUMNS: {"metavar": "COLUMN", "action": "append"},
        Kind.TERMS: {"metavar": "TERM", "action": "append"},
        Kind.FORMULA: {"metavar": "FORMULA"},
        Kind.CHOICE: {"metavar": "NAME"},
        Kind.SETTINGS: {"metavar": "NAME=VALUE", "action": "append", "type": _setting},
        Kind.SURVEY: {"metavar": "FIELD=VALUE", "action": "append", "type": _survey_field},
        Kind.TABLE: {"metavar": "FILE", "type": Path},
        Kind.LABELS: {"metavar": "A,B", "action": "extend", "type": _comma_separated},
        Kind.STAGES: {"metavar": "A,B", "action": "append", "type": _comma_separated},
        Kind.RANGE: {"metavar": "[OUTCOME=]LOW,HIGH", "action": "append", "type": _range},
        Kind.WHOLE: {"metavar": "N", "type": int},
        Kind.SWITCH: {"action": argparse.BooleanOptionalAction},
        Kind.SWITCH_OR_COLUMN: {"metavar": "COLUMN", "nargs": "?", "const": True}
        | {"type": lambda name: name or True},
    }
    return by_kind[kind]


def model_options(parsed: argparse.Namespace) -> dict[str, Any]:
    """The arguments of `aipw` that were given."""
    given = [one for one in MODEL_ARGUMENTS if getattr(parsed, one.name) is not None]
    options = {one.name: getattr(parsed, one.name) for one in given}
    gather: dict[Kind, Any] = {Kind.SETTINGS: dict, Kind.SURVEY: survey_fields, Kind.RANGE: _ranges}
    return options | {
        one.name: gather[one.kind](options[one.name]) for one in given if one.kind in gather
    }


def survey_fields(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A field that is repeated has a value for each stage, or for each replicate."""
    values = {name: [value for other, value in pairs if other == name] for name, _ in pairs}
    return {name: each if len(each) > 1 else each[0] for name, each in values.items()}


def _ranges(pairs: list[tuple[str, Any]]) -> Any:
    """One that names no outcome is for all of them."""
    by_outcome = dict(pairs)
    return by_outcome[""] if list(by_outcome) == [""] else by_outcome


def _add_output_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print JSON in place of the summary")
    add(
        "--alpha", type=_probability, default=0.05, help="0.05, the default, prints a 95%% interval"
    )
    add("--baseline", metavar="ARM", help="give the effects against this arm, not the first")
    add(
        "--dropouts",
        metavar="NAME",
        help="give the effects under jump_to_reference or copy_increments; needs --randomized",
    )
    add(
        "--effect-quantile",
        action="append",
        type=_probability,
        metavar="Q",
        help="also give the effects on this quantile (repeatable)",
    )
    add("--roles", action="store_true", help="also print what each column was taken for")
    add("--characteristics", action="store_true", help="also give Table 1: the groups at baseline")
    add(
        "--confounding",
        action="append",
        nargs="?",
        metavar="TERM",
        help="also bound the bias from an unmeasured variable, as strong as TERM (repeatable)",
    )
    add("--total", action="store_true", help="also give the population totals")
    add(
        "--quantile",
        action="append",
        type=_probability,
        metavar="Q",
        help="also give this quantile (repeatable)",
    )
    add("--units", type=Path, metavar="PATH", help="write the per-row table, as CSV or TSV")
    add(
        "--id",
        action="append",
        default=[],
        metavar="COLUMN",
        help="label the rows of --units by this column, and keep it out of the models",
    )
    add("--report", type=Path, metavar="PATH", help="write the HTML report")
    add("--save", type=Path, metavar="PATH", help="store the fit, for aipwsparse.load")
    add("--traceback", action="store_true", help="show where in the code an error arose")


def _add_reading_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the file", "A message asks for these when needed.")
    second = parser.add_argument_group(
        "reading the population's file", "The same options, for a file that differs from the first."
    )
    layout: dict[str, dict[str, Any]] = {
        "encoding": {"metavar": "NAME", "help": "such as utf-8, cp1251 or shift_jis"},
        "separator": {"type": _separator, "metavar": "CHAR", "help": 'one character, or "tab"'},
        "no_quotes": {"action": "store_true", "help": 'read " as an ordinary character'},
        "decimal": {"choices": [".", ","], "metavar": "MARK", "help": '"." or ","'},
        "date_format": {"metavar": "FORMAT", "help": "such as %%d/%%m/%%Y"},
        "sheet": {"metavar": "NAME", "help": "the workbook's sheet, or the R file's data frame"},
        "catalog": {"type": Path, "metavar": "PATH", "help": "the .sas7bcat with SAS value labels"},
        "skip_lines": {"action": "extend", "type": _line_ranges, "default": [], "metavar": "LINES"}
        | {"help": "leave out lines or sheet rows, such as 1-3,250"},
    }
    add = group.add_argument
    for name in LAYOUT_OPTIONS:
        add(flag_of(name), **layout[name])
        layout[name].pop("help")
        second.add_argument(flag_of(f"population_{name}"), **layout[name])
    add("--imputation", metavar="COLUMN", help="the column that numbers the file's imputed copies")
    for option, metavar, meaning in (
        ("--na", "VALUE", "a word or code for a missing answer; COLUMN=VALUE for one column"),
        ("--keep-na", "COLUMN", "read NA, null and the like as labels in a column"),
        ("--factor", "COLUMN", "read a column as categories"),
        ("--numeric", "COLUMN", "read a labelled or text column as numbers"),
    ):
        add(option, action="append", default=[], metavar=metavar, help=f"{meaning} (repeatable)")


def _setting(text: str) -> tuple[str, float | str]:
    name, equals, value = (part.strip() for part in text.partition("="))
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=VALUE")
    try:
        return name, float(value)
    except ValueError:
        return name, value


def _comma_separated(text: str) -> list[str]:
    """As a line of CSV, so that a name with a comma can be quoted."""
    return next(csv.reader([text], skipinitialspace=True))


def _range(text: str) -> tuple[str, tuple[float | None, float | None]]:
    outcome, _, pair = text.rpartition("=")
    try:
        low, high = (float(end) if end.strip() else None for end in pair.split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(f'{text!r} is not a range such as 0,40 or "0,"') from None
    return outcome.strip(), (low, high)


def _survey_field(text: str) -> tuple[str, Any]:
    """Those fields that hold numbers, truth values or totals are written as JSON."""
    name, equals, value = (part.strip() for part in text.partition("="))
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not FIELD=VALUE")
    if name not in ("rho", "scale", "rscales", "mse", "totals"):
        return name, value
    try:
        return name, json.loads(value.lower() if name == "mse" else value)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{name} takes JSON, but {value!r} is not") from None


def _probability(text: str) -> float:
    with suppress(ValueError):
        if 0 < float(text) < 1:
            return float(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a number between 0 and 1")


def _separator(text: str) -> str:
    if text in ("tab", r"\t"):
        return "\t"
    if len(text) != 1:
        raise argparse.ArgumentTypeError(f'{text!r} is not one character or "tab"')
    return text


def _line_ranges(text: str) -> list[range]:
    ends = [part.split("-", 1) for part in text.split(",")]
    if not all(end.strip().isdecimal() for pair in ends for end in pair):
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of lines such as 1-3,250")
    return [range(int(pair[0]), int(pair[-1]) + 1) for pair in ends]
