"""An argument as R code, for a message that offers it to paste."""

import json
from typing import Any

from aipwsparse.arguments import Argument, Kind


def in_r(argument: Argument, value: Any) -> str:
    is_list = argument.kind is Kind.STAGES and isinstance(value, list)
    return f"{argument.name} = {_code(value, is_list)}"


def _code(value: Any, is_list: bool = False) -> str:
    if isinstance(value, dict):
        return f"list({', '.join(f'{_code(k)} = {_code(one)}' for k, one in value.items())})"
    if isinstance(value, list | tuple):
        return f"{'list' if is_list else 'c'}({', '.join(map(_code, value))})"
    if value is None or isinstance(value, bool):
        return {None: "NA", True: "TRUE", False: "FALSE"}[value]
    return json.dumps(value, ensure_ascii=False)  # whose escapes are R's too
