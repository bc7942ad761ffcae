"""The names that a formula may use without `context`."""

from typing import Any

import numpy as np
from formulaic.transforms import TRANSFORMS

from aipwsparse.prepare.formulas.functions import arithmetic, bases, factors
from aipwsparse.prepare.frames.values import Numbers

MISSING = ("NA", "NaN", "NA_real_", "NA_integer_", "NA_character_", "np.nan")

_R_CONTRASTS = ("treatment", "SAS", "sum", "helmert", "poly", "diff")
_CONTRASTS: dict[str, Any] = {
    **{f"contr.{name}": getattr(TRANSFORMS["contr"], name) for name in _R_CONTRASTS},
    **{name: TRANSFORMS[name] for name in ("Sum", "Helmert", "Poly", "Diff", "Treatment")},
}
CONSTANTS: dict[str, Any] = {
    **dict.fromkeys(["TRUE", "True", "T"], True),
    **dict.fromkeys(["FALSE", "False", "F"], False),
    **dict.fromkeys(MISSING, Numbers(np.array(np.nan), "logical")),
    **dict.fromkeys(["NULL", "None"], None),
    **dict.fromkeys(["Inf", "np.inf"], np.inf),
    **dict.fromkeys(["pi", "np.pi"], np.pi),
    "np.e": np.e,
    **_CONTRASTS,
}
FUNCTIONS: dict[str, arithmetic.Function] = {
    **arithmetic.FUNCTIONS,
    **factors.FUNCTIONS,
    **bases.FUNCTIONS,
    **_CONTRASTS,
    "contr.custom": factors.custom_contrasts,
}


def find_function(name: str) -> Any:
    """One of ours, or one of numpy's that works value by value. The rest of numpy can do harm."""
    if name in FUNCTIONS or not name.startswith("np."):
        return FUNCTIONS.get(name)
    found = vars(np).get(name.removeprefix("np."))
    is_elementwise = isinstance(found, np.ufunc) and found.nout == 1 and found.signature is None
    return arithmetic.row_by_row(found, found.nin) if is_elementwise else None  # type: ignore[arg-type,union-attr]
