"""What the user is told about how the input was read."""

import logging
from collections.abc import Iterable

log = logging.getLogger("countycarbon")

_EARLIER = "When first loaded: "


class Notes:
    """Collects remarks. They are shown only once loading succeeds, so that an error stands alone."""

    def __init__(self) -> None:
        self._levels: dict[str, int] = {}

    def info(self, text: str) -> None:
        """Record what was done."""
        self._levels[text] = logging.INFO

    def warn(self, text: str) -> None:
        """Record something that may make the result other than the user expects."""
        self._levels[text] = logging.WARNING

    def publish(self, earlier: Iterable[str] = ()) -> tuple[str, ...]:
        """Log the remarks. Return them with the warnings first, and last those of an `earlier` study."""
        for text, level in self._levels.items():
            log.log(level, "%s", text)
        inherited = (text.removeprefix(_EARLIER) for text in earlier)
        return (
            *sorted(self._levels, key=lambda text: -self._levels[text]),
            *dict.fromkeys(_EARLIER + text for text in inherited if text not in self._levels),
        )


def listing(items: Iterable[object], most: int = 8) -> str:
    """As in "a, b, c and 12 more"."""
    texts = [shortened(item) for item in items]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def shortened(value: object) -> str:
    """A user's text, fit for one line of a message."""
    text = "".join(letter if letter.isprintable() else " " for letter in str(value)[:61])
    return text if len(text) <= 60 else text[:59] + "…"


def counted(n: int, noun: str) -> str:
    """As in "1 plot" or "24,384 plots"."""
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def span(first: int, last: int) -> str:
    """As in "2008–2021" or "2014"."""
    return str(first) if first == last else f"{first}–{last}"
