"""Counts, lists and users' text, as messages put them."""

import re
from collections.abc import Iterable


def listing(items: Iterable[object], most: int = 8) -> str:
    """As in "a, b, c and 12 more"."""
    texts = [shortened(item) for item in items]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def shortened(value: object) -> str:
    """A user's text, fit for one line of a message."""
    text = "".join(letter if letter.isprintable() else " " for letter in str(value)[:61])
    return text if len(text) <= 60 else text[:59] + "…"


def option(flag: str, value: str) -> str:
    """An option as it would be typed, in quotation marks if a shell would take it apart."""
    return f"{flag} {value}" if re.fullmatch(r"[\w.,:=/+-]+", value) else f'{flag} "{value}"'


def counted(n: int, noun: str) -> str:
    """As in "1 plot" or "24,384 plots"."""
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def span(first: int, last: int) -> str:
    """As in "2008–2021" or "2014"."""
    return str(first) if first == last else f"{first}–{last}"
