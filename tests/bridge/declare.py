"""Write the declared arguments into the R package: python -m tests.bridge.declare"""

import re
import textwrap

from aipwsparse.arguments import ARRAY_ARGUMENTS, DATA_ARGUMENTS, FIT_ARGUMENTS
from tests.bridge.conftest import R_PACKAGE

_HEADER = "# Written from aipwsparse/arguments.py by `python -m tests.bridge.declare`.\n"


def in_r(default):
    if isinstance(default, bool):
        return str(default).upper()
    return "NULL" if default is None else f'"{default}"' if isinstance(default, str) else default


def declarations():
    parts = dict.fromkeys(DATA_ARGUMENTS, "formula") | dict.fromkeys(ARRAY_ARGUMENTS, "data")
    parts |= dict.fromkeys(FIT_ARGUMENTS, "fit")
    entries = [
        f'  {one.name} = list(default = {in_r(one.default)}, kind = "{one.kind.name}", '
        f'part = "{part}")'
        for one, part in parts.items()
    ]
    return _HEADER + "\ndeclared_arguments <- list(\n" + ",\n".join(entries) + "\n)\n"


def usage(start, declared):
    defaults = ", ".join(f"{one.name}\0=\0{in_r(one.default)}" for one in declared)
    return textwrap.fill(f"{start}, {defaults})", 80, subsequent_indent=" " * 5).replace("\0", " ")


def item(argument):
    text = re.sub(r"`([^`]*)`", r"\\code{\1}", argument.meaning).replace("{True}", "{TRUE}")
    entry = f"\\item{{{argument.name}}}{{{text}}}".replace("%", "\\%")
    return textwrap.fill(entry, 100, initial_indent="  ", subsequent_indent="    ")


def filled(page, **blocks):
    text = page.read_text(encoding="utf-8")
    for name, block in blocks.items():
        before, rest = text.split(f"% begin {name}\n")
        text = f"{before}% begin {name}\n{block}\n% end" + rest.split("% end", 1)[1]
    return text


def wanted_files():
    every, of_arrays = DATA_ARGUMENTS + FIT_ARGUMENTS, ARRAY_ARGUMENTS + FIT_ARGUMENTS
    formula_page, array_page = (R_PACKAGE / "man" / f"{name}.Rd" for name in ("aipw", "aipw_fit"))
    names = ", ".join(one.name for one in of_arrays if not one.names_columns and one.name != "keep")
    arrays = ", ".join(one.name for one in of_arrays if one.names_columns)
    return {
        R_PACKAGE / "R" / "declared.R": declarations(),
        formula_page: filled(
            formula_page,
            usage=usage("aipw(formula, data, ...", every),
            arguments="\n".join(map(item, every)),
        ),
        array_page: filled(
            array_page,
            usage=usage("aipw_fit(endog, exog = NULL, ..., groups = NULL", of_arrays),
            arguments=f"  \\item{{{arrays}}}{{as in \\code{{\\link{{aipw}}}},\n"
            "    but with a value for each row in place of a column's name.}\n"
            f"  \\item{{{names}}}{{as in \\code{{\\link{{aipw}}}}.}}",
        ),
    }


if __name__ == "__main__":
    for path, content in wanted_files().items():
        path.write_text(content, encoding="utf-8")
