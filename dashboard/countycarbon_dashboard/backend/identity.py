"""Who a visitor is: the user who has logged in, or else a browser with a random token in a cookie."""

import re
import secrets

from countycarbon_dashboard.backend.records import digest

COOKIE = "countycarbon_visitor"


class Identity:
    """A visitor. `token` is new if their browser sent none, and pages with forms have the browser keep it."""

    def __init__(self, user: str | None = None, token: str = "") -> None:
        self.user = user
        self.token = secrets.token_hex(16)
        self.adopt(token)

    def adopt(self, token: str) -> None:
        """Take the token that the browser already has, if it is one."""
        if re.fullmatch("[0-9a-f]{32}", token):
            self.token = token

    @property
    def owner(self) -> str:
        """What stands for this visitor on disk."""
        return digest(["user", self.user] if self.user else ["browser", self.token])
