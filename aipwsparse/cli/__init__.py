"""The `aipwsparse` command."""

import io
import os
import sys
from collections.abc import Sequence

from aipwsparse.advice import respelled
from aipwsparse.cli.arguments import build_parser
from aipwsparse.cli.fit import run_fit
from aipwsparse.cli.spelling import as_options
from aipwsparse.errors import InputError

FAILED, INTERRUPTED, PIPE_CLOSED = 1, 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status. A failure is one message, not a traceback."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # names the terminal cannot encode
    arguments = build_parser().parse_args(argv)
    try:
        run_fit(arguments)
    except KeyboardInterrupt:
        print("aipwsparse: interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:  # as after `| head`; Python would try to flush once more at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
    except Exception as error:
        if arguments.traceback:
            raise
        print(f"aipwsparse: error: {_describe(error)}", file=sys.stderr)
        return FAILED
    return 0


def _describe(error: Exception) -> str:
    if isinstance(error, InputError | ImportError):
        return respelled(str(error), as_options)
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    if isinstance(error, MemoryError):
        return "Memory ran out. Use fewer rows or columns, or a Parquet file in place of text."
    return f"Unexpected {type(error).__name__}: {error}. --traceback shows where it arose."
