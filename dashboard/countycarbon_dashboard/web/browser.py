"""What only the browser can do for us: keep the address bar up to date, and save files."""

from collections import deque
from typing import IO, Any

import param
from panel.custom import JSComponent

from countycarbon_dashboard.web.assets import web_file

CHUNK_BYTES = 2**21


class Browser(JSComponent):
    """An invisible component.

    Files travel over the page's own connection, so they need no route, and login and path prefix
    apply to them as to the page. The browser asks for one chunk at a time, so that a national fit
    neither fills the server's memory nor holds up other visitors.
    """

    query = param.String(doc="The address bar's query string, without the question mark.")
    sending = param.Boolean(doc="Whether a file is on its way.")

    _esm = web_file("web/browser.js")

    def __init__(self, **params: Any) -> None:
        super().__init__(width=0, height=0, margin=0, **params)
        self._files: deque[tuple[str, IO[bytes]]] = deque()

    def download(self, name: str, file: IO[bytes]) -> None:
        """Have the browser save an open file, which is closed afterwards."""
        self._files.append((name, file))
        self.sending = True
        if len(self._files) == 1:
            self._send_chunk()

    def close(self) -> None:
        """Give up the files that are still on their way."""
        while self._files:
            self._files.pop()[1].close()

    def _handle_msg(self, data: Any) -> None:
        if self._files:
            self._send_chunk()

    def _send_chunk(self) -> None:
        name, file = self._files[0]
        if chunk := file.read(CHUNK_BYTES):
            self._send_msg({"chunk": chunk})
            return
        self._send_msg({"name": name})
        self._files.popleft()[1].close()
        self.sending = bool(self._files)
        if self._files:
            self._send_chunk()
