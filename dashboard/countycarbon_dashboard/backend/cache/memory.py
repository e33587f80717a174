"""The fits in memory: each once, however many visitors look at it."""

import threading
from collections import OrderedDict
from weakref import WeakValueDictionary

from countycarbon import Fit


class MemoryCache:
    """Keeps the `size` fits used last, and finds any other for as long as a visitor still has it."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._recent: OrderedDict[str, Fit] = OrderedDict()
        self._alive: WeakValueDictionary[str, Fit] = WeakValueDictionary()
        self._lock = threading.RLock()

    def get(self, key: str) -> Fit | None:
        """The fit with this key, if it is in memory."""
        with self._lock:
            fit = self._alive.get(key)
            return fit and self.put(key, fit)

    def put(self, key: str, fit: Fit) -> Fit:
        """Keep a fit, or the one that already has its key, and return it."""
        with self._lock:
            self._recent[key] = fit = self._alive.setdefault(key, fit)
            self._recent.move_to_end(key)
            while len(self._recent) > self._size:
                self._recent.popitem(last=False)
            return fit

    def forget(self, key: str) -> None:
        """Stop keeping a fit alive."""
        with self._lock:
            self._recent.pop(key, None)
