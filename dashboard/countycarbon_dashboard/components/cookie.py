"""Has the browser keep the token by which its visitor finds their fits again."""

from collections.abc import Callable
from typing import Any

import param
from panel.custom import JSComponent

from countycarbon_dashboard.backend.identity import COOKIE, Identity
from countycarbon_dashboard.web.assets import web_file


class Cookie(JSComponent):
    """An invisible component. If another tab has stored a token since this one opened, that one holds."""

    cookie = param.String(COOKIE)
    token = param.String()

    _esm = web_file("components/cookie.js")

    def __init__(self, identity: Identity, changed: Callable[[], None]) -> None:
        super().__init__(token=identity.token, width=0, height=0, margin=0)
        self._identity, self._changed = identity, changed

    def _handle_msg(self, data: Any) -> None:
        self._identity.adopt(str(data))
        self._changed()
