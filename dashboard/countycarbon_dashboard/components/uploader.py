"""The buttons that send a file to the server, and fetch a template for it."""

from collections.abc import Callable
from typing import Any

import param
from panel.custom import JSComponent

from countycarbon import InputError
from countycarbon_dashboard.backend.access import Backend
from countycarbon_dashboard.components.uploads import SUFFIXES, Uploads
from countycarbon_dashboard.web.assets import web_file


class Uploader(JSComponent):
    """Sends a chunk when the server asks for it, over the page's own connection.

    Login and path prefix thus apply as to the page, and the server holds one chunk at a time.

    Args:
        done: called whenever a file is whole with "", and when one is refused with the reason.
    """

    caption = param.String()
    accept = param.String()
    several = param.Boolean()

    _esm = web_file("components/uploader.js")

    def __init__(
        self, role: str, caption: str, backend: Backend, uploads: Uploads, done: Callable[[str], None]
    ) -> None:
        super().__init__(
            caption=caption,
            accept=",".join(SUFFIXES[role]),
            several=role in ("plots", "covariates"),
            margin=0,
            stylesheets=[web_file("components/uploader.css")],
        )
        self._role, self._backend, self._uploads, self._done = role, backend, uploads, done

    def offer(self, name: str, text: str) -> None:
        """Have the browser save a text file."""
        self._send_msg({"save": name, "text": text})

    def _handle_msg(self, data: Any) -> None:
        whole = False
        try:
            self._backend.require_writable()
            match data:
                case {"name": str(name), "size": int(size)}:
                    self._uploads.begin(self._role, name, size, self._backend.fia_room)
                case {"chunk": bytes() | memoryview() as chunk}:
                    whole = self._uploads.receive(self._role, bytes(chunk))
                case _:
                    self._uploads.abandon(self._role)
                    raise InputError("The browser could not read that file. Choose it again.")
        except InputError as error:
            self._send_msg({"more": False, "refused": True})
            self._done(str(error))
            return
        self._send_msg({"more": not whole})
        if whole:
            self._done("")
