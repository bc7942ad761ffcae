"""R's values in Python: the messages that carry them, and rpy2's objects as arguments.

Nothing here imports rpy2 until it is needed: inside reticulate, doing so would abort R.
"""

from typing import Any

from aipwsparse.r.values.recognition import is_r_object


def python_frame(data: Any) -> Any:
    """An R data frame as pandas', with its missing values, factors and row names."""
    if isinstance(data, list) and any(map(is_r_object, data)):  # imputed tables
        return list(map(python_frame, data))
    if not is_r_object(data):
        return data
    from aipwsparse.r.values.arguments import from_r_frame

    return from_r_frame(data)


def python_arguments(formula: Any, data: Any, arguments: dict[str, Any]) -> tuple[Any, Any, Any]:
    """The arguments of `AIPW.from_formula`, any of which may be R's, as Python's."""
    data = python_frame(data) if isinstance(data, list) else data
    if not any(map(is_r_object, (formula, data, *arguments.values()))):
        return formula, data, arguments
    from aipwsparse.r.values.arguments import from_r_arguments

    return from_r_arguments(formula, data, arguments)
