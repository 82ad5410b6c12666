"""The one exception that means "your input is wrong", and the wording that its messages share."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path


class InputError(ValueError):
    """Bad input. The message names the cause; the command line prints it and exits with status 2."""


def unknown(kind: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a name that is not one of `known`, suggesting the nearest that is."""
    names = list(known)
    by_lowercase = {candidate.lower(): candidate for candidate in names}
    nearest = difflib.get_close_matches(name[:80].lower(), by_lowercase, n=1)
    hint = f"did you mean {by_lowercase[nearest[0]]!r}?" if nearest else f"choose from {', '.join(names[:40])}"
    return InputError(f"unknown {kind} {name[:80]!r}: {hint}")


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Puts the file's name in front of any complaint about its content."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def printable(text: str) -> str:
    """Users' text without the control characters that a terminal would obey."""
    return "".join(c if c.isprintable() or c == "\n" else c.encode("unicode_escape").decode() for c in text)
