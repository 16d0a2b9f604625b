"""The one exception that means "the input is wrong", and help in wording it."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A setting or a file cannot be used. The message names the cause."""


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """A remark to put after an unknown word, or "" if nothing is close to it."""
    close = get_close_matches(word, choices, n=3)
    return f" (did you mean {' or '.join(map(repr, close))}?)" if close else ""
