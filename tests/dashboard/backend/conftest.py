"""A small study, and registries that stand for servers."""

import time

import psutil
import pytest
from filelock import FileLock

import countycarbon
from countycarbon_dashboard.backend.access import Backend
from countycarbon_dashboard.backend.additions import Additions
from countycarbon_dashboard.backend.identity import Identity
from countycarbon_dashboard.backend.records import FitRecord
from countycarbon_dashboard.backend.registry import Registry
from countycarbon_dashboard.backend.settings import Settings

PATIENCE = 180  # seconds; only a failing test waits this long


@pytest.fixture(scope="session")
def study():
    return countycarbon.load_study(dataset="conus-simulated", states=["RI"], years=(2010, 2017))


@pytest.fixture(scope="session")
def quick_fit(study):
    return countycarbon.fit(study, draws=100, chains=2)


@pytest.fixture(scope="session")
def fit_file(quick_fit, tmp_path_factory):
    path = tmp_path_factory.mktemp("served") / "rhode island.nc"
    quick_fit.save(path)
    return path


@pytest.fixture(scope="session")
def until():
    """`until(condition)` waits for, and returns, its first true value."""

    def wait(condition):
        deadline = time.monotonic() + PATIENCE
        while not (value := condition()):
            assert time.monotonic() < deadline
            time.sleep(0.02)
        return value

    return wait


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("COUNTYCARBON_HOME", str(tmp_path / "home"))
    return tmp_path / "home"


class Server:
    """A registry, and the steps that tests take with it."""

    def __init__(self, until, **settings):
        self.until, self.prepared = until, []
        self.registry = Registry(Settings(**settings), lambda fit: self.prepared.append(fit.model))
        self.additions = Additions(self.registry)

    def visitor(self, user="first"):
        return Backend(self.registry, self.additions, Identity(user))

    def settled(self, fit_id, visitor=None):
        visitor = visitor or self.visitor()
        return self.until(lambda: (found := visitor.resolve(fit_id=fit_id)).status is None and found)

    def path(self, study, model="paper", varying=("tcc",)):
        return self.registry.disk.place(FitRecord.of(study, varying, family="", model=model, name="").key)

    def hold(self, path):
        """Keep a worker from making this file, as another server that is making it would."""
        return FileLock(path.with_suffix(".lock"))

    def held_worker(self, fit_id):
        self.until(lambda: "another server" in self.visitor().resolve(fit_id=fit_id).status.stage)
        (worker,) = [child for child in psutil.Process().children() if "spawn_main" in str(child.cmdline())]
        return worker


@pytest.fixture
def start(home, until):
    """`start(**settings)` starts a server's backend in `home`, or starts it again."""
    servers = []

    def run(**settings):
        servers.append(Server(until, **settings))
        return servers[-1]

    yield run
    for server in servers:
        server.registry.queue.stop()
