"""Printing that survives any locale and a closed pipe."""

import os
import sys
from typing import TextIO

PROGRAM = "lingam-local"


def say(text: str, end: str = "\n") -> None:
    """Print to standard output. If nobody reads it any more, carry on: files may be due."""
    try:
        print(_encodable(text, sys.stdout), end=end, flush=True)
    except OSError as error:
        # Otherwise Python's own flush at exit would fail again, and loudly.
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            raise OSError(error.errno, error.strerror, "standard output") from error


def complain(message: str, exit_code: int = 1) -> int:
    """Print one line to standard error, whatever a file's name holds, and return the exit code."""
    line = "".join(c if c.isprintable() else repr(c)[1:-1] for c in message)
    print(_encodable(f"{PROGRAM}: {line}", sys.stderr), file=sys.stderr)
    return exit_code


def _encodable(text: str, stream: TextIO) -> str:
    encoding = getattr(stream, "encoding", None) or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)
