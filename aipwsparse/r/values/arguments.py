"""rpy2's data frames and formulas as arguments of Python's own functions."""

from typing import Any

import pandas as pd

from aipwsparse.r.values.embedded import call_r, to_r_object
from aipwsparse.r.values.recognition import is_r_object
from aipwsparse.survey import Survey


def from_r_frame(data: Any) -> pd.DataFrame:
    return call_r("frame_for_python", data)


def from_r_arguments(
    formula: Any, data: Any, roles: dict[str, Any]
) -> tuple[Any, Any, dict[str, Any]]:
    if not any(map(is_r_object, [formula, *roles.values()])) and "data.frame" in data.rclass:
        return formula, from_r_frame(data), roles
    own = None if is_r_object(data) else _as_pandas(data)
    if isinstance(roles.get("survey"), Survey):
        roles = roles | {
            "survey": {k: v for k, v in vars(roles["survey"]).items() if v != getattr(Survey, k)}
        }
    given = {"formula": formula, "data": data if own is None else own, **roles}
    model = call_r("model_for_python", **{name: _for_r(value) for name, value in given.items()})
    arguments = model["arguments"]
    formula, frame = arguments.pop("formula"), arguments.pop("data")
    if own is not None:  # the user's own frame has lost nothing on the way
        frame = own.assign(**{name: frame[name].array for name in model["computed"]})
    return formula, frame, arguments


def _for_r(value: Any) -> Any:
    return value if is_r_object(value) else to_r_object(value)


def _as_pandas(data: Any) -> pd.DataFrame:
    return data.to_pandas() if hasattr(type(data), "to_pandas") else pd.DataFrame(data)
