"""The largest designs that are accepted, checked before terms are listed or memory is taken."""

from aipwsparse.errors import InputError
from aipwsparse.memory import format_size, require_memory

MAX_ESTIMATES = 5_000  # their covariance has the square of this many entries
MAX_COLUMNS = 200_000
MAX_TERM_COLUMNS = 5_000


def require_room(n_rows: int, n_columns: int, what: str, remedy: str, limit: int) -> None:
    n_bytes = 8 * n_rows * n_columns
    if n_columns > limit:
        raise InputError(
            f"{what} would have {n_columns:,} columns and need {format_size(n_bytes)} of memory "
            f"for {n_rows:,} rows. The limit is {limit:,} columns. {remedy}"
        )
    require_memory(n_bytes, f"{what} ({n_rows:,} rows by {n_columns:,} columns)", remedy)
