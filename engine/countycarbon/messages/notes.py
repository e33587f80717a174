"""What the user is told about how the input was read."""

import logging
from collections.abc import Iterable

log = logging.getLogger("countycarbon")

_EARLIER = "When first loaded: "


class Notes:
    """Collects remarks. They are shown only once loading succeeds, so that an error stands alone."""

    def __init__(self) -> None:
        self._levels: dict[str, int] = {}
        self._logged: set[str] = set()

    def info(self, text: str) -> None:
        """Record what was done."""
        self._levels[text] = logging.INFO

    def warn(self, text: str, *, logged: bool = False) -> None:
        """Record something that may make the result other than the user expects, `logged` or not."""
        if logged:
            self._logged.add(text)
        self._levels[text] = logging.WARNING

    def publish(self, earlier: Iterable[str] = ()) -> tuple[str, ...]:
        """Log the remarks. Return them with the warnings first, and last those of an `earlier` study."""
        for text, level in self._levels.items():
            if text not in self._logged:
                log.log(level, "%s", text)
        inherited = (text.removeprefix(_EARLIER) for text in earlier)
        return (
            *sorted(self._levels, key=lambda text: -self._levels[text]),
            *dict.fromkeys(_EARLIER + text for text in inherited if text not in self._levels),
        )
