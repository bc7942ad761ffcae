"""Decide what a column of labels is: a factor, numbers or dates held as text, or an identifier."""

import re
from typing import NamedTuple

import numpy as np

from aipwsparse.arrays import Floats
from aipwsparse.phrases import counted, quoted
from aipwsparse.prepare.frames.columns import parse_dates, parse_numbers
from aipwsparse.prepare.frames.dates import AmbiguousDates, looks_like_date, spelled_dates
from aipwsparse.prepare.frames.values import Factor

_FEW_CODES = 10
_FEW_WORDS = 5
_ZERO_PADDED = re.compile(r"\s*0\d+\s*")
_FORMATTED_NUMBER = re.compile(r"\s*[-+]?[$€£]?\s?\d[\d,.' ]*\s?[%€]?\s*")
_ISO_DATE = re.compile(r"\s*\d{4}-\d\d-\d\d")


def is_identifier(factor: Factor) -> bool:
    """Whether nearly every row has its own value, or every row but those with one filler."""
    counts = factor.counts
    n_levels, n_values = np.count_nonzero(counts), counts.sum()
    if n_levels > 5 and n_levels > n_values / 2:
        return True
    return bool(n_levels > 20 and n_levels > 0.9 * (n_values - counts.max()))


class Reading(NamedTuple):
    function: str | None = None  # that reads the column, if it is not a factor
    strays: str = ""  # the labels that are not numbers or dates, among others that are
    looks_numeric: bool = False  # though it stays a factor
    has_unclear_dates: bool = False  # likewise


def interpret(factor: Factor) -> Reading:
    factor = factor.without_unused()
    if not any(character.isdigit() for level in factor.levels[:1000] for character in level):
        return Reading()
    numbers = parse_numbers(factor.levels)
    if factor.kind != "text":
        # Readers that turn all text into factors hide a numeric column with stray words this way.
        is_suspect = np.isnan(numbers).any() and _are_measurements(factor, numbers)
        return Reading(None, stray_words(factor, numbers), True) if is_suspect else Reading()
    if _are_measurements(factor, numbers) and not _are_serial_numbers(factor, numbers):
        return Reading("as.numeric", stray_words(factor, numbers))
    if _are_dates(factor.levels):
        return Reading("as.Date", stray_words(factor, parse_dates(factor.levels)))
    if sum(map(looks_like_date, factor.levels)) > max(_FEW_CODES, len(factor.levels) / 2):
        return Reading(has_unclear_dates=True)
    n_formatted = sum(bool(_FORMATTED_NUMBER.fullmatch(level)) for level in factor.levels)
    if n_formatted >= max(2, len(factor.levels) / 2):
        return Reading(None, stray_words(factor, numbers), True)
    return Reading()


def _are_dates(levels: tuple[str, ...]) -> bool:
    """A few that are not in ISO's layout are more likely the names of waves or visits."""
    try:
        spelled = spelled_dates(levels) if len(levels) > _FEW_CODES else []
    except AmbiguousDates:
        return False
    return sum(map(bool, [*map(_ISO_DATE.match, levels), *spelled])) > len(levels) / 2


def _are_measurements(factor: Factor, numbers: Floats) -> bool:
    """A few whole numbers, or zero-padded ones, are more likely codes."""
    is_word = np.isnan(numbers)
    found = numbers[~is_word]
    varied = len(found) > _FEW_CODES or (len(found) > is_word.sum() and (found % 1 != 0).any())
    few_words = (
        is_word.sum() <= _FEW_WORDS or factor.counts[is_word].sum() <= len(factor.codes) / 10
    )
    return bool(varied and few_words and not any(map(_ZERO_PADDED.fullmatch, factor.levels)))


def _are_serial_numbers(factor: Factor, numbers: Floats) -> bool:
    """A quantity with so narrow a range of whole numbers would have ties."""
    is_narrow = np.ptp(numbers) < 2 * len(numbers)
    return bool(is_narrow and (numbers % 1 == 0).all() and (factor.counts == 1).all())


def stray_words(factor: Factor, parsed: Floats) -> str:
    """The labels that could not be read and their rows' number; empty if there are none."""
    stray = np.flatnonzero(np.isnan(parsed) & (factor.counts > 0))
    words = quoted((factor.levels[code] for code in stray), _FEW_WORDS)
    return f"{words} in {counted(factor.counts[stray].sum(), 'row')}" if words else ""
