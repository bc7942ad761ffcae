"""Write measured tables into the manual."""

import re
from math import isfinite

from aipwsparse.files import atomic_write


def figure(value, digits=2):
    return f"{value:z.{digits}f}" if isfinite(value) else "-"


def markdown(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def fill(page, sections):
    """Replace what stands between `<!-- name -->` and `<!-- /name -->`."""
    text = page.read_text(encoding="utf-8")
    for name, content in sections.items():
        found = re.search(f"<!-- {name} -->(.*?)<!-- /{name} -->", text, flags=re.DOTALL)
        if not found:
            raise ValueError(f"{page} has no place marked {name!r}.")
        text = f"{text[: found.start(1)]}\n{content}\n{text[found.end(1) :]}"
    with atomic_write(page) as file:
        file.write(text.encode())
