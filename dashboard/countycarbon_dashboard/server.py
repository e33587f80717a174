"""The web server of `countycarbon serve`: Panel's, with a health route and a login page of our own."""

import errno
import gc
import json
import re
import secrets
import signal
import webbrowser
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import panel as pn
from panel.io.server import Server, get_server
from tornado.ioloop import PeriodicCallback
from tornado.web import RequestHandler

from countycarbon import InputError, __version__
from countycarbon_dashboard.app import create_app, prepare
from countycarbon_dashboard.backend import process
from countycarbon_dashboard.backend.identity import COOKIE
from countycarbon_dashboard.backend.settings import Settings

_LOGIN_PAGE = str(Path(__file__).parent / "components" / "login.html")
_LOGIN_COOKIES = ("user", "is_guest")
_EVERY_INTERFACE = ("0.0.0.0", "::", "")
# Earlier versions of Panel's login need the prefix as `root_path`; those with this module would double it.
_ROOT_PATH_IS_PREFIX = find_spec("panel.io.proxy") is None


@dataclass(frozen=True, kw_only=True)
class Listener:
    """Where the server listens, and for whom.

    Attributes:
        prefix: the path under which a proxy shows the dashboard.
        origins: the hosts, other than `address`, by which browsers reach it.
        users: a JSON file of user names and passwords; without one there is no login.
    """

    address: str
    port: int
    prefix: str = ""
    origins: Sequence[str] = ()
    users: Path | None = None

    @property
    def is_local(self) -> bool:
        """Whether only this computer can connect: on loopback, and with no proxy in front."""
        return self.address in ("localhost", "127.0.0.1", "::1") and not self.origins


class _Health(RequestHandler):
    """Answers without a login, and tells nothing of anyone's data."""

    def get(self) -> None:
        self.set_header("Cache-Control", "no-store")
        self.write({"status": "ok", "version": __version__, "jobs": len(process.registry().queue)})

    head = get


def serve(settings: Settings, listener: Listener, *, browse: bool, announce: Callable[[str], object]) -> None:
    """Serve until Ctrl-C or SIGTERM. `announce` is called with the address once it answers.

    Raises:
        InputError: the port is taken, or a setting or a file cannot be used.
    """
    server = _bind(listener)
    process.start(replace(settings, local=listener.is_local), prepare)
    # All that is loaded by now stays. Searching it for garbage would hold up every visitor now and then.
    gc.collect()
    gc.freeze()
    loop = server.io_loop.asyncio_loop  # type: ignore[attr-defined]

    def stop(ending: int, _: object) -> None:
        signal.signal(ending, signal.SIG_DFL)  # A second Ctrl-C does not wait for a file being read.
        loop.call_soon_threadsafe(loop.stop)

    for name in ("SIGINT", "SIGTERM", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), stop)
    # On Windows a signal does not wake a loop that waits on its sockets.
    PeriodicCallback(lambda: None, 500).start()
    server.start()
    url = f"http://{_host(listener.address)}:{server.port}{server.prefix}/"
    announce(url)
    if browse:
        # A browser that runs in the terminal would otherwise hold up the server.
        loop.run_in_executor(None, webbrowser.open, url)
    server.io_loop.start()
    # Left to the interpreter's exit, a running fit would end first, and pass for a crash.
    process.registry().queue.stop()


def _bind(listener: Listener) -> Server:
    prefix = _prefix(listener.prefix)
    options = _login(listener.users, prefix) if listener.users else {}
    try:
        server = get_server(
            {"/": create_app},
            title="County Carbon",
            address=listener.address,
            port=listener.port,
            prefix=prefix,
            root_path=f"{prefix}/" if _ROOT_PATH_IS_PREFIX else None,
            use_xheaders=bool(listener.origins),
            # Only a page that we have served can open a session.
            sign_sessions=True,
            secret_key=secrets.token_bytes(32),
            # Bokeh packs cookies and headers into one header of the websocket, which nginx limits to 8 kB.
            include_cookies=[COOKIE, *_LOGIN_COOKIES],
            include_headers=["Host"],
            extra_patterns=[("/health", _Health)],
            **options,
        )
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise InputError(
                f"Port {listener.port} is in use, perhaps by another County Carbon. "
                "Stop that program, or choose another port with --port."
            ) from error
        raise InputError(
            f"Cannot listen on {listener.address}, port {listener.port}: {error.strerror}. "
            "Choose another --address or --port."
        ) from error
    # Set last, because with port 0 the port is known only now.
    server._tornado.websocket_origins.update(_origins(listener, server.port))
    return server


def _prefix(text: str) -> str:
    path = text.strip("/")
    if path and not re.fullmatch(r"[\w-]+(/[\w-]+)*", path, re.ASCII):
        raise InputError(f"--prefix {text} must be a path of letters, digits, - and _, such as /carbon.")
    return f"/{path}" if path else ""


def _host(address: str) -> str:
    if address in _EVERY_INTERFACE:
        return "localhost"
    return f"[{address}]" if ":" in address else address


def _origins(listener: Listener, port: int | None) -> list[str]:
    """The hosts whose pages may connect. On every interface, unless told, we cannot know our names."""
    if listener.address in _EVERY_INTERFACE and not listener.origins:
        return ["*"]
    own = [f"{host}:{port}" for host in ("localhost", "127.0.0.1", _host(listener.address))]
    named = [re.sub(r"^https?://|/.*", "", origin.lower()) for origin in listener.origins]
    return [*own, *named]


def _login(path: Path, prefix: str) -> dict[str, Any]:
    """Panel's options for its own login."""
    example = 'Write it as in {"user": "password"}.'
    try:
        users = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. --basic-auth takes a JSON file.") from error
    except UnicodeError as error:
        raise InputError(f"{path} is not in UTF-8. Save it again in that encoding.") from error
    except ValueError as error:
        raise InputError(f"{path} is not JSON. {example}") from error
    texts = [*users, *users.values()] if isinstance(users, dict) else []
    if not texts or not all(isinstance(text, str) and text for text in texts):
        raise InputError(f"{path} must give every user a password, as text. {example}")
    return {
        "basic_auth": users,
        "cookie_secret": pn.config.cookie_secret or secrets.token_urlsafe(32),
        "cookie_path": f"{prefix}/",
        "login_template": _LOGIN_PAGE,
        "logout_template": _LOGIN_PAGE,
    }
