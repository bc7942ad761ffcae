"""Read the data, and any population, as the frames that `aipw` takes."""

import re
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from aipwsparse.cli.arguments import LAYOUT_OPTIONS, flag_of
from aipwsparse.cli.mentions import Mentions, prepare
from aipwsparse.cli.reading import Column, Contents, ReadOptions, read_table
from aipwsparse.errors import InputError
from aipwsparse.phrases import nearest

_LAYOUT_FLAGS = re.compile(rf"(?<![\w'-])(?:{'|'.join(map(flag_of, LAYOUT_OPTIONS))})\b")


class InputTables(NamedTuple):
    data: pd.DataFrame | list[pd.DataFrame]  # a list of imputed copies
    population: pd.DataFrame | None
    na: list[str] | dict[str, list[str]] | None  # --na, as `aipw` takes it
    notes: list[str]


def read_tables(arguments: Namespace) -> InputTables:
    each = [_read_file(Namespace(**vars(arguments), file=path)) for path in arguments.files]
    copies, notes = list[Any](one.data for one in each), each[0].notes
    if (name := arguments.imputation) is not None:
        split = [_imputed_copies(table, name) for table in copies]
        copies = [copy for own, _ in split for copy in own]
        notes = [*notes, *split[0][1]]
    return each[0]._replace(data=copies if len(copies) > 1 else copies[0], notes=notes)


def _imputed_copies(table: pd.DataFrame, name: str) -> tuple[list[pd.DataFrame], list[str]]:
    """mice, SPSS and Stata put the incomplete data beside its copies, with the number 0."""
    _check_names(list(table.columns), [name])
    copies = [
        rows.drop(columns=name) for _, rows in table.groupby(name, dropna=False, observed=True)
    ]
    gaps = [copy.isna().to_numpy().sum() for copy in copies]
    has_original = len(copies) > 1 and bool(gaps[0] > max(gaps[1:]))
    if isinstance(table.index, pd.RangeIndex):
        copies = [copy.set_axis(table.index[: len(copy)]) for copy in copies]
    text = f"The first value of {name!r} marks the data before imputation, which is left out."
    return copies[has_original:], [text] * has_original


def _read_file(arguments: Namespace) -> InputTables:
    mentions = Mentions.from_arguments(arguments)
    options = _read_options(arguments, mentions)
    own, other = read_table(arguments.file, options), None
    if arguments.population is not None:
        other = _read_population(arguments, options, own)
    names = [*own.columns, *(other.columns if other else ())]
    _check_names(names, [*options.factor, *options.numeric, *options.keep_na])
    _check_names(list(own.columns), arguments.id)
    population, notes = None, list[str]()
    if other is None:
        data, own_notes = prepare(own, mentions)
    else:
        own, other = _labelled_alike(own, other), _labelled_alike(other, own)
        data, own_notes = prepare(own, replace(mentions, offered=set(other.columns)))
        try:
            population, notes = prepare(other, mentions.for_population(set(own.columns)))
        except InputError as error:
            raise _of_population(error, arguments.population) from error
    notes = [*own_notes, *(f"population: {_with_own_flags(note)}" for note in notes)]
    notes += _unmatched_code_notes(options, names)
    return InputTables(data, population, _declared_codes(options, list(data.columns)), notes)


def _check_names(columns: list[str], names: list[str]) -> None:
    for name in names:
        if name not in columns:
            hint = nearest(name, columns) or " Check the file's header."
            raise InputError(f"The file has no column {name!r}.{hint}")


def _read_options(arguments: Namespace, mentions: Mentions) -> ReadOptions:
    own = {field.name for field in fields(ReadOptions)} & vars(arguments).keys()
    return replace(
        ReadOptions(**{name: getattr(arguments, name) for name in own}),
        factor=[*arguments.factor, *arguments.id],
        labels=mentions.labels,
        in_every_row=set() if arguments.subset else mentions.labels & mentions.design,
        is_spared=mentions.holds_no_answers,
    )


def _read_population(arguments: Namespace, first: ReadOptions, own: Contents) -> Contents:
    """The first file's layout options apply too, unless this file shows that it differs."""
    path, defaults = arguments.population, ReadOptions()
    given = {name: getattr(arguments, f"population_{name}") for name in LAYOUT_OPTIONS}
    unset = {name: getattr(defaults, name) for name in LAYOUT_OPTIONS}
    alone = replace(first, **unset | {name: value for name, value in given.items() if value})
    shared = {name: getattr(first, name) for name in LAYOUT_OPTIONS if not given[name]}
    shared = {name: value for name, value in shared.items() if value}
    reading = _attempt(path, alone)
    for name in _contradicted(reading, first, is_alike=path.suffix == arguments.file.suffix):
        shared.pop(name, None)
    if path.resolve() == arguments.file.resolve():
        shared.pop("sheet", None)  # which would make the data its own population
    # Lines are data until proved otherwise, so those of the first file are skipped last.
    for taken in ({k: v for k, v in shared.items() if k != "skip_lines"}, shared):
        is_needed = "skip_lines" not in taken or isinstance(reading, InputError)
        if taken and is_needed:
            reading = _better(_attempt(path, replace(alone, **taken), taken), reading, own)
    if isinstance(reading, InputError):
        raise _of_population(reading, path) from reading
    return reading


def _attempt(path: Path, options: ReadOptions, shared: Any = ()) -> Contents | InputError:
    try:
        contents = read_table(path, options)
    except InputError as error:
        return error
    names = ", ".join(name.replace("_", " ") for name in shared)
    notes = [f"Read with the first file's options for: {names}."] * bool(shared)
    return replace(contents, notes=(*notes, *contents.notes))


def _contradicted(
    reading: Contents | InputError, first: ReadOptions, *, is_alike: bool
) -> Iterator[str]:
    """The options that would read this file without complaint, but wrongly."""
    if not is_alike:
        yield "catalog"
    if isinstance(reading, InputError):
        return
    if not reading.is_encoding_guessed:
        yield "encoding"
    marks = {column.shown_mark for column in reading.columns.values()} - {None}
    if marks and first.decimal not in marks:
        yield "decimal"


def _better(
    new: Contents | InputError, old: Contents | InputError, own: Contents
) -> Contents | InputError:
    """The reading with more of the first file's columns. `new` wins a tie."""

    def matches(reading: Contents | InputError) -> int:
        return -1 if isinstance(reading, InputError) else len(own.columns.keys() & reading.columns)

    return max(new, old, key=matches)


def _labelled_alike(contents: Contents, other: Contents) -> Contents:
    """Where one file needs a label's spelling, as for 1.1 and 1.10, the other keeps it too."""
    kept = {
        name: Column(column.as_labels)
        for name, column in contents.columns.items()
        if column.as_labels is not None
        and name in other.columns
        and not pd.api.types.is_numeric_dtype(other.columns[name].values)
    }
    return replace(contents, columns=contents.columns | kept)


def _of_population(error: InputError, path: Path) -> InputError:
    return InputError(f"In the population's file, '{path}': {_with_own_flags(str(error))}")


def _with_own_flags(message: str) -> str:
    return _LAYOUT_FLAGS.sub(lambda flag: f"--population{flag[0][1:]}", message)


def _declared_codes(options: ReadOptions, names: list[str]) -> Any:
    """The fit keeps them, for new data and for a design's column that is also a covariate."""
    if not options.na:
        return None
    by_column = {name: options.codes_for(name) for name in names}
    is_general = all(codes == list(options.na) for codes in by_column.values())
    return list(options.na) if is_general else by_column


def _unmatched_code_notes(options: ReadOptions, names: list[str]) -> list[str]:
    return [
        f"--na {word!r} starts with no column's name, so all of it was taken for a value."
        for word in options.na
        if "=" in word[1:] and not any(word.startswith(f"{name}=") for name in names)
    ]
