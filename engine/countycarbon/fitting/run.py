"""Fitting a model to a study."""

import logging
import time
from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module

import numpy as np
from numba.core import event
from threadpoolctl import threadpool_limits

from countycarbon.fitting import convergence, posterior, schedule, statistics
from countycarbon.fitting.progress import Crew, Progress
from countycarbon.fitting.settings import check, varying_names
from countycarbon.formats.reader import Source
from countycarbon.models.arrays import SHARE
from countycarbon.models.plan import Plan
from countycarbon.responses import Quantity
from countycarbon.results.fit import Fit
from countycarbon.results.totals import read_totals, scale
from countycarbon.sampler.chains import Chains
from countycarbon.study.study import Study

_log = logging.getLogger("countycarbon")


def fit(
    study: Study,
    *,
    model: str = "paper",
    response: str = "carbon",
    totals: Source | None = None,
    varying: Sequence[str] | None = None,
    chains: int = 4,
    draws: int | None = None,
    seed: int = 0,
    progress: Callable[[Progress], object] | None = None,
) -> Fit:
    """Estimate the carbon, or the forest, of every county and year of a study.

    Args:
        study: from `load_study`.
        model: "paper", the model of Shannon et al., or "calibrated".
        response: "carbon" over all land, "forest-share" of land, or "forest-carbon" per hectare of forest.
        totals: a table of official `state, total`, with optional `year, se`, to scale the counties to.
        varying: the covariates whose effect varies in space; by default `tcc`, if it is in use.
        chains: how many Markov chains to run.
        draws: iterations per chain after warm-up. By default the chains run until they have converged,
            or for 200,000 iterations in all. About 1,000 draws are kept either way.
        seed: the same seed gives the same draws.
        progress: called several times a second with `.stage`, `.fraction`, `.seconds_left` and
            `.preview`. An exception from it stops the fit.

    Raises:
        InputError: a setting is not valid.
    """
    started = time.perf_counter()
    if not isinstance(study, Study):
        raise TypeError(f"fit takes a Study, not a {type(study).__name__}. Make one with load_study.")
    names = varying_names(study, varying)
    check(model, chains, draws, seed)
    Quantity(response)
    official = None if totals is None else read_totals(totals, study, response)
    plan: Plan = import_module(f"countycarbon.models.{model}").plan(study, response, names)
    with Crew(progress) as crew, threadpool_limits(1), event.install_listener("numba:compile", _Notice(crew)):
        crew.report()
        slots = schedule.slots(chains, draws)
        (sampler,) = crew.run([partial(Chains, plan.sampler, chains=chains, slots=slots, seed=seed)])
        assessment, iterations = schedule.sample(
            sampler,
            crew,
            draws,
            lambda: plan.variables(sampler.draws),
            partial(_preview, study, sampler, crew),
        )
        crew.stage = "Scoring the plots (WAIC)"
        elpd, p = statistics.pointwise_waic(sampler.draws.mu, plan.variance(sampler.draws), plan.rows, crew)
        columns = [1 + study.covariate_names.index(name) for name in names]
        u = statistics.unexplained(assessment, plan.x, columns, shares=response == SHARE)
        scaling = {}
        if official is not None:
            mu, scaling["scaled"] = scale(sampler.draws.mu, study, official, seed)
            assessment = convergence.with_draws(assessment, mu, crew)
        kept = posterior.dataset(
            {k: v for k, v in assessment.variables.items() if k != "trend"}, study, names, plan.coords
        )
        summaries = statistics.dataset(assessment, u, elpd, p, kept)
        crew.finish()
    settings = {
        "model": model,
        "response": response,
        "varying": names,
        "chains": int(chains),
        "draws": int(chains * slots),
        "requested_draws": None if draws is None else int(draws),
        "iterations": int(iterations),
        "warmup": sampler.warmup,
        "seed": int(seed),
        "seconds": time.perf_counter() - started,
        "converged": assessment.converged,
        **plan.settings,
        **scaling,
    }
    return Fit(study=study, settings=settings, posterior=kept, statistics=summaries)


def _preview(study: Study, sampler: Chains, crew: Crew) -> None:
    if not crew.listening:
        return
    mu = sampler.draws.mu[:, : sampler.filled]
    size = mu.shape[0] * mu.shape[1]
    mean = mu.sum(axis=(0, 1)) / size
    squares = sum(np.square(draw - mean) for chain in mu for draw in chain)
    sd = np.sqrt(squares / max(size - 1, 1))
    crew.report(study.covariates[["fips", "year"]].assign(mean=mean.T.ravel(), sd=sd.T.ravel()))


class _Notice(event.Listener):
    """Says once that Numba is compiling, which it does only when its cache has no entry."""

    def __init__(self, crew: Crew) -> None:
        self._crew, self._said = crew, False

    def on_start(self, _: event.Event) -> None:
        self._crew.stage = "Compiling the sampler (first run only)"
        if not self._said:
            self._said = True
            _log.warning(
                "Compiling the sampler for this computer. This happens once, and takes 10 to 20 seconds."
            )

    def on_end(self, _: event.Event) -> None:
        pass
