"""The bar on top of every page: the tabs, which fit is on show, and the downloads."""

import asyncio
import logging
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import panel as pn

from countycarbon import InputError
from countycarbon_dashboard import wording
from countycarbon_dashboard.downloads import files
from countycarbon_dashboard.session.selection import Selection
from countycarbon_dashboard.session.store import Store
from countycarbon_dashboard.session.view import View
from countycarbon_dashboard.web.browser import Browser
from countycarbon_dashboard.web.markup import Markup, render

ADD_STATE = "add-state"
"""The page that the Data menu opens; it has no tab."""
# One at a time: Matplotlib is not safe on several threads, and clicks should keep a core.
_DOWNLOADS = ThreadPoolExecutor(1, thread_name_prefix="download")
_log = logging.getLogger("countycarbon")


class Header(View):
    """It names the data, the model and any caveat on every screen."""

    def __init__(self, store: Store, browser: Browser) -> None:
        super().__init__(store)
        self._browser = browser
        self._preparing: set[str] = set()
        self._markup = Markup(on_choice=self._choose)
        self.follow(self._update, "page", "dataset", "fit_id", "model", "fit", "study", "datasets", "fits")
        browser.param.watch(lambda event: self._update(), "sending")
        self._update()

    def _update(self) -> None:
        store = self.store
        others = [model for model in wording.MODELS if model != store.model]
        unavailable = [model for model in others if not store.backend.can_switch(store.fit_id, model)]
        self._markup.html = render(
            "components/header.html",
            store=store,
            files=files,
            add_state=ADD_STATE,
            added={record.dataset for record in store.backend.added()},
            unavailable=unavailable,
            busy=bool(self._preparing) or self._browser.sending,
        )

    def _choose(self, name: str, text: str) -> None:
        if name in ("dataset", "page") and text == ADD_STATE:
            self.store.page = ADD_STATE
        elif name != "download":
            self.store.choose(name, text)
            if name == "dataset" and self.store.page == ADD_STATE:
                self.store.choose("page", "explore")
        elif self.store.fit and text in files.offered(self.store.selection) - self._preparing:
            self._preparing.add(text)
            self._update()
            pn.state.execute(partial(self._download, self.store.selection, text))

    async def _download(self, selection: Selection, key: str) -> None:
        try:
            file = await asyncio.wrap_future(_DOWNLOADS.submit(files.make, selection, key))
        except InputError as error:
            _log.warning("Could not make the download %s: %s", key, error)
            self.store.message = f"The download failed: {error}"
        else:
            self._browser.download(files.file_name(selection, key), file)
        finally:
            self._preparing.discard(key)
            self._update()
