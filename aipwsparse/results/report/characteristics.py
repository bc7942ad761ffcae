"""The report's Table 1."""

from collections.abc import Iterator

import pandas as pd

from aipwsparse.results import naming
from aipwsparse.results.diagnostics.cache import Diagnostics
from aipwsparse.results.diagnostics.characteristics import described_outcome, groups_of
from aipwsparse.results.display.wording import for_prose
from aipwsparse.results.report.markup import element, paragraph, table

_MOST_ROWS = 50  # about a page


def characteristics_section(diagnostics: Diagnostics) -> Iterator[str]:
    every, dataset = diagnostics.characteristics, diagnostics.record.dataset
    if every.empty:
        return
    groups, outcome = groups_of(diagnostics.record.each[0]), described_outcome(dataset)
    names = [name.replace("opt.in", "opt-in rows") for name in groups]
    if dataset.arms is not None:
        names = [naming.arm_words(dataset, y) for y in naming.in_every_arm(dataset, outcome)]
    header = ["", *names, "missing", "SMD before", "SMD after"]
    sizes = ["n", *(f"{group.rows.sum():,}" for group in groups.values()), "", "", ""]
    shown = every.loc[every["smd.before"].abs().fillna(0).nlargest(_MOST_ROWS).index].sort_index()
    rows = [
        [
            naming.column_words(dataset, ": ".join(row[["column", "level"]].dropna())),
            *(_described(row, group) for group in groups),
            f"{row['missing']:,}",
            *(f"{row[smd]:z.2f}".replace("nan", "") for smd in ("smd.before", "smd.after")),
        ]
        for _, row in shown.iterrows()
    ]
    by = dataset.arms.name if dataset.arms else f"response to {outcome.column}"
    by = "source" if "opt.in" in groups else naming.column_words(dataset, by)
    yield element("h2", f"Baseline characteristics, by {by}")
    yield table([header, sizes, *rows])
    notes = {
        "Each cell is a mean (SD) or a count (%), of the values that were observed.": True,
        "All but the counts use the sampling weights.": dataset.sampling.is_weighted,
        "SMD is the later group less the earlier, in pooled standard deviations, before and after "
        "weighting.": len(groups) > 1,
        "It is the largest among the pairs of arms.": len(groups) > 2,
        f"The {len(shown)} least balanced of {len(every):,} rows are shown; characteristics() has "
        "them all.": len(shown) < len(every),
    }
    yield paragraph(" ".join(note for note, holds in notes.items() if holds), "aside")


def _described(row: pd.Series, group: str) -> str:
    count, mean, deviation = (row[f"{part}.{group}"] for part in ("n", "mean", "sd"))
    if pd.isna(mean):
        return ""
    if pd.notna(row["level"]):
        return f"{count:,} ({mean:.1%})"
    return "{} ({})".format(*for_prose([mean, deviation], deviation / 10)).removesuffix(" (nan)")
