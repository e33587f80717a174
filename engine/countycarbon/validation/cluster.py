"""Running replicates on Dask. Workers get the population over the network and touch no file."""

import asyncio
import logging
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from importlib import metadata

import dask
import numpy as np
from dask.system import CPU_COUNT
from distributed import Client, KilledWorker, LocalCluster, as_completed
from distributed.comm import get_address_host_port
from distributed.system import MEMORY_LIMIT
from distributed.utils import silence_logging_cmgr
from threadpoolctl import threadpool_limits

from countycarbon.errors import InputError
from countycarbon.validation.estimates import Estimates
from countycarbon.validation.estimators import Settings, estimate
from countycarbon.validation.populations import Population
from countycarbon.version import __version__

logger = logging.getLogger("countycarbon")

# An estimator and a replicate.
Task = tuple[str, int]

MEMORY_PER_WORKER = 2 * 2**30
CONNECT_SECONDS = 10
# A terminal sends Ctrl-C to the workers too, but it is for the client to stop them.
_IGNORE_CTRL_C = "import signal\nsignal.signal(signal.SIGINT, signal.SIG_IGN)"
_RESUME = "The finished replicates are kept: run the same command to go on."


@contextmanager
def connect(scheduler: str | None, workers: int | None, tasks: int) -> Iterator[Client]:
    """A client of the scheduler at an address, or else of a new cluster on this machine's loopback."""
    # The population is sent once, inside the graph, and that is meant.
    with dask.config.set({"distributed.admin.large-graph-warning-threshold": "4 GiB"}):
        if scheduler is None:
            with _local_cluster(workers, tasks) as cluster, Client(cluster, set_as_default=False) as client:
                yield client
        else:
            with silence_logging_cmgr(logging.CRITICAL), _remote_client(scheduler) as client:
                _check_installations(client, scheduler)
                yield client


def run_tasks(
    client: Client, population: Population, settings: Settings, tasks: Sequence[Task]
) -> Iterator[tuple[Task, Estimates]]:
    """Yield each task's result as it finishes. Tasks start about in the order given."""
    # As a task, and not as scattered data, the population outlives the workers that hold it.
    shared = client.submit(partial(_hold, population), pure=False)
    task_of = {}
    pending = as_completed(loop=client.loop)
    for position, task in enumerate(tasks):
        future = client.submit(run_task, shared, settings, *task, pure=False, priority=-position)
        task_of[future.key] = task
        pending.add(future)
    for future in pending:
        estimator, replicate = task = task_of[future.key]
        try:
            result = future.result()
        except InputError as error:
            raise InputError(f"Replicate {replicate + 1} cannot be fitted by {estimator}: {error}") from error
        except KilledWorker as error:
            raise InputError(
                f"Workers kept dying on replicate {replicate + 1} of {estimator}, perhaps for lack of "
                f"memory. Use fewer workers. {_RESUME}"
            ) from error
        except (CancelledError, OSError) as error:
            raise InputError(f"The Dask cluster was lost, or it cancelled the work. {_RESUME}") from error
        future.release()
        yield task, result


def run_task(population: Population, settings: Settings, estimator: str, replicate: int) -> Estimates:
    """One estimator on one replicate. The result depends on the arguments alone, not on the worker."""
    sample = population.sample(replicate, settings.seed)
    sampler_seed = int(np.random.default_rng([settings.seed, replicate]).integers(2**31))
    with threadpool_limits(1):
        return estimate(estimator, sample, replace(settings, seed=sampler_seed), population.response)


def _hold(population: Population) -> Population:
    return population


@contextmanager
def _local_cluster(workers: int | None, tasks: int) -> Iterator[LocalCluster]:
    affordable = max(1, min(CPU_COUNT, MEMORY_LIMIT // MEMORY_PER_WORKER))
    # Dask always starts its web servers; they get a free loopback port and nothing to serve.
    no_pages: dict[str, list] = {f"distributed.{role}.http.routes": [] for role in ("scheduler", "worker")}
    with (
        dask.config.set(no_pages),
        # With Dask's own value, each of the sampler's scratch arrays is fetched anew from the system.
        dask.config.set({"distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None}),
        LocalCluster(
            host="127.0.0.1",
            n_workers=min(workers or affordable, tasks),
            threads_per_worker=1,
            memory_limit=0,
            preload=[_IGNORE_CTRL_C],
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            silence_logs=logging.CRITICAL,
        ) as cluster,
    ):
        try:
            yield cluster
        except BaseException:
            cluster.sync(_abandon_fits, cluster)
            raise


async def _abandon_fits(cluster: LocalCluster) -> None:
    """An ordinary close would give each running fit several seconds to finish."""
    await asyncio.gather(
        *(nanny.close(timeout=0.5) for nanny in cluster.workers.values()), return_exceptions=True
    )


def _remote_client(address: str) -> Client:
    try:
        # A client made with a malformed address hangs when it is discarded.
        if not 0 < get_address_host_port(address)[1] < 2**16:
            raise ValueError("there is no such port")
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, NotImplementedError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address!r}: {error}. Give its address as tcp://HOST:PORT, "
            "or give none to run on this machine."
        ) from error


def _check_installations(client: Client, address: str) -> None:
    """Another version could give other numbers, and none at all fails with an obscure message."""
    advice = f"Install countycarbon {__version__} on the scheduler and on every worker."
    try:
        versions = {address: client.run_on_scheduler(metadata.version, "countycarbon")}
        versions |= client.run(metadata.version, "countycarbon")
    except metadata.PackageNotFoundError as error:
        raise InputError(f"Part of the cluster at {address} lacks countycarbon. {advice}") from error
    for machine, version in versions.items():
        if version != __version__:
            raise InputError(f"{machine} has countycarbon {version}. {advice}")
    if len(versions) == 1:
        logger.warning("The scheduler at %s has no workers yet. Waiting for one.", address)
