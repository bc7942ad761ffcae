"""Find numbers and labels that look like codes for a missing answer."""

import re
from collections.abc import Iterable, Mapping
from itertools import compress

import numpy as np

from aipwsparse.arrays import Flags, Floats, Integers
from aipwsparse.errors import Note
from aipwsparse.phrases import counted, listed
from aipwsparse.prepare.frames.columns import parse_numbers
from aipwsparse.prepare.frames.frame import Frame
from aipwsparse.prepare.frames.values import Column, Factor, Numbers, number_label

# Runs of 9s, 8s or 7s, perhaps ending in another digit or in decimals: 99, 997, 888, 999.9.
_LONG_CODE = re.compile(r"-?(9+[5-9](\.9+)?|(77|88)[78]*)")
_SHORT_CODES = (7, 8, 9)
_NO_ANSWER = re.compile(
    r"refus|declin|do(n.?t| not) know|^dk\b|prefer not|no (answer|response)|non-?response|^n/?a$"
    r"|not (applicable|answered|ascertained|asked|stated|reported)|inapplicable|^missing|skipped"
    r"|^(unk|unknown|nk|unsure|null|\?+|\.[a-z]?|not (known|sure|done|recorded|available))$",
    re.IGNORECASE,
)
_FEWEST_VALUES = 2  # beside the codes; with one, the column is a flag
_FEWEST_ROWS = 3  # for a code that is not far from the other values
_SPIKE = 3.0  # times as common as the values next to it
_NEIGHBOURS = 5
_LEAST_GAP = 0.1  # of the other values' range
_ABRUPT_END = 0.03  # of the rows on a scale's last point; the tail of a count has fewer
_MOST_NAMED = 10


def code_notes(found: Mapping[str, Mapping[str, int]], role: str) -> list[Note]:
    """`found` has the rows of each code in each column. `role` says what became of them."""
    found = {name: codes for name, codes in found.items() if codes}
    if not found:
        return []
    each = (
        f"'{name}' is " + listed(f"{code} in {counted(n, 'row')}" for code, n in codes.items())
        for name, codes in found.items()
    )
    name, codes = next(iter(found.items()))
    example = ", ".join(re.sub(r" \(.*", "", code) if code[0] != "'" else code for code in codes)
    text = (
        f"Possible codes for a missing answer, each {role}: {listed(each, _MOST_NAMED)}. If "
        f"they are codes, declare them with `na`, such as [{example}] for '{name}'."
    )
    return [Note(text, "data")]


def may_hold_codes(frame: Frame, names: Iterable[str], rows: Flags) -> list[str]:
    """Every code is an extreme with at most two decimals, which clears most columns at a glance."""
    names = list(dict.fromkeys(names))
    in_blocks = [n for n in names if n in frame.numpy_numbers and not frame.value_labels(n)]
    is_clear = np.zeros(len(in_blocks), bool)
    for part, block in frame.blocks(in_blocks):
        block = block if rows.all() else block[rows]
        lowest, highest = np.fmin.reduce(block), np.fmax.reduce(block)
        is_clear[part] = ~(_is_short(lowest) & (lowest < 0)) & ~(_is_short(highest) & (highest > 6))
    cleared = set(compress(in_blocks, is_clear))
    return [name for name in names if name not in cleared]


def find_codes(column: Column) -> dict[str, int]:
    """Each suspect value, as it is to be shown, with its number of rows."""
    if isinstance(column, Factor):
        return _among_labels(column.without_unused())
    if column.kind != "number" or column.values.ndim != 1:
        return {}
    values, counts = np.unique(column.values[np.isfinite(column.values)], return_counts=True)
    is_code = _low_codes(values, counts)
    is_code[~is_code] = _high_codes(values[~is_code], counts[~is_code])
    found = {
        _text(value): int(n) for value, n in zip(values[is_code], counts[is_code], strict=True)
    }
    for code, label in column.value_labels.items():
        found.pop(code, None)  # a label settles what the code means
        if _NO_ANSWER.search(label.strip()) and (n := int(counts[values == float(code)].sum())):
            found[f"{code} ({label})"] = n
    return found


def _among_labels(factor: Factor) -> dict[str, int]:
    """Words that say so, and the numeric codes that an export has left among the answers."""
    numbers = parse_numbers(factor.levels)
    figures = numbers[~np.isnan(numbers)]
    codes = [float(code) for code in find_codes(Numbers(factor.lookup(numbers, np.nan)))]
    is_worded = len(numbers) - len(figures) >= _FEWEST_VALUES
    if is_worded and all(n in (*range(-9, 0), *_SHORT_CODES) or _is_long_code(n) for n in figures):
        codes = list(figures)
    unknown = "U" if {"Y", "N"} <= set(factor.levels) else None  # as in CDISC's code list
    return {
        f"'{level}'": count
        for level, number, count in zip(factor.levels, numbers, factor.counts.tolist(), strict=True)
        if number in codes or level == unknown or _NO_ANSWER.search(level.strip())
    }


def _low_codes(values: Floats, counts: Integers) -> Flags:
    """Negative whole numbers under a column that is otherwise not negative, or far below it."""
    is_far = _far_below(values, counts)
    negative = values < 0
    others, codes = values[~negative], values[negative]
    if (
        not 0 < len(codes) < 10
        or len(others) < _FEWEST_VALUES
        or counts[negative].sum() < _FEWEST_ROWS
    ):
        return is_far
    if not all(code in range(-9, 0) or _is_long_code(code) for code in codes):
        return is_far
    if np.isin(-codes, others).all() and -codes[0] >= others[-1] / 2:  # a scale such as -2 to 2
        return is_far
    # The lower tail of a real quantity thins out from zero downwards, without a gap.
    just_above = counts[(values > 0) & (values <= _NEIGHBOURS)].max(initial=0)
    stands_apart = others[0] - codes[-1] > 1 or not np.array_equal(codes, np.arange(-len(codes), 0))
    is_spike = counts[negative].max() > _SPIKE * max(just_above, 1)
    is_sparse_tail = (
        (others % 1 == 0).all() and others[0] == 0 and counts[negative].max() < _FEWEST_ROWS
    )
    return negative if (stands_apart or is_spike) and not is_sparse_tail else is_far


def _far_below(values: Floats, counts: Integers) -> Flags:
    """The least values, if they look like codes and a gap lies above them."""
    lowest = [value in range(-9, 0) or (value < 0 and _is_long_code(value)) for value in values[:9]]
    for count in range(_leading(lowest, len(values)).sum(), 0, -1):
        codes, others = values[:count], values[count:]
        if len(others) < _FEWEST_VALUES:
            continue
        gap, spacing = others[0] - codes[-1], np.diff(others[:_NEIGHBOURS]).mean()
        rows, above = counts[:count].max(), counts[count:][:_NEIGHBOURS].max()
        is_spike = rows >= _FEWEST_ROWS and rows > _SPIKE * above and gap > 2 * spacing
        # A heap at a small whole number may be a floor, or a true value. Then the gap is narrow.
        is_spike &= codes[-1] <= -9 or gap > _LEAST_GAP * np.ptp(others)
        if is_spike or (codes[-1] <= -9 and gap > np.ptp(others)):
            return np.arange(len(values)) < count
    return np.zeros(len(values), bool)


def _high_codes(values: Floats, counts: Integers) -> Flags:
    """The largest values, if they look like codes and a gap lies below them."""
    is_code = _leading([_is_long_code(value) for value in values[:-10:-1]], len(values))[::-1]
    others = values[~is_code]
    if len(others) < _FEWEST_VALUES:
        return np.zeros(len(values), bool)
    if is_code.any():
        gaps, last_counts = values - others[-1], counts[~is_code][-_NEIGHBOURS:]
        spacing = np.diff(others[-_NEIGHBOURS:]).mean()
        is_spike = (
            (counts >= _FEWEST_ROWS) & (counts > _SPIKE * last_counts.max()) & (gaps > 2 * spacing)
        )
        is_code &= (gaps > np.ptp(others)) | is_spike
    is_code[~is_code] = _after_short_scale(values[~is_code], counts[~is_code])
    return is_code


def _after_short_scale(values: Floats, counts: Integers) -> Flags:
    """7, 8 or 9 after a scale such as 1 to 5, which ends abruptly and skips no point."""
    breaks = np.flatnonzero(np.diff(values) != 1)
    length = breaks[0] + 1 if len(breaks) else 0
    is_scale = length >= _FEWEST_VALUES and values[0] in (0, 1)
    if not is_scale or not np.isin(values[length:], _SHORT_CODES).all():
        return np.zeros(len(values), bool)
    ends_abruptly = counts[length - 1] >= max(_ABRUPT_END * counts.sum(), _NEIGHBOURS)
    is_common = counts[length:].sum() >= max(counts[length - 1], _FEWEST_ROWS)
    return (np.arange(len(values)) >= length) & (ends_abruptly or is_common)


def _leading(flags: list[bool], length: int) -> Flags:
    """The first run of true values, padded to `length`."""
    return np.arange(length) < [*flags, False].index(False)


def _is_long_code(value: float) -> bool:
    return bool(_LONG_CODE.fullmatch(_text(value)))


def _text(value: float) -> str:
    """Seven digits undo the rounding of a single-precision 999.9."""
    return number_label(value if value % 1 == 0 else float(f"{value:.7g}"))


def _is_short(values: Floats) -> Flags:
    """Whether they have at most two decimals, as every code does."""
    with np.errstate(invalid="ignore", over="ignore"):
        return np.abs(values - np.round(values, 2)) <= 1e-7 * np.abs(values)
