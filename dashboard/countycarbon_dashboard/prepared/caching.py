"""Caches that live exactly as long as the fit or study they were computed from."""

import weakref
from collections.abc import Callable
from functools import lru_cache, wraps
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])


def per_object(size: int) -> Callable[[Function], Function]:
    """Keep the last `size` results for each first argument, without keeping that argument alive.

    The other arguments must be hashable, and a result must not refer to the first.
    """

    def decorate(function: Function) -> Function:
        caches: weakref.WeakKeyDictionary[Any, Callable[..., Any]] = weakref.WeakKeyDictionary()

        @wraps(function)
        def cached(owner: Any, *arguments: Any) -> Any:
            if owner not in caches:
                reference = weakref.ref(owner)
                caches[owner] = lru_cache(size)(lambda *rest: function(reference(), *rest))
            return caches[owner](*arguments)

        return cast(Function, cached)

    return decorate
