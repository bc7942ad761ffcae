"""Word the notes on how columns were read, one for each kind."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from aipwsparse.cli.reading.contents import Column
from aipwsparse.phrases import listed

_NAMED = 5  # a longer list hides the advice after it


def merged_notes(columns: Mapping[str, Column]) -> list[str]:
    subjects = defaultdict(list)
    for name, column in columns.items():
        if remark := column.remark:
            detail = f" ({remark.detail})" if remark.detail else ""
            subjects[remark.text].append(f"{name!r}{detail}")
    return [text.format(shortened(names)) for text, names in subjects.items()]


def shortened(items: Sequence[object]) -> str:
    return listed(map(str, items), _NAMED)
