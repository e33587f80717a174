"""How long the chains run. Every length follows from the draws alone, never from cores or timing."""

import math
from collections.abc import Callable

from countycarbon.fitting import convergence
from countycarbon.fitting.convergence import Assessment
from countycarbon.fitting.progress import Crew
from countycarbon.models.plan import Variable
from countycarbon.sampler.chains import Chains

KEPT_DRAWS = 1000
# Iterations after warm-up, summed over chains.
FIRST_CHECK = 2000
CAP = 200_000
# The first preview comes when this share of the first run is done.
_PREVIEW_SHARE = 0.2
# Aim past the threshold: the least of many noisy ESS estimates must clear it.
_AIM_ESS = 1.15 * convergence.ENOUGH_ESS
_LEAST_GROWTH, _MOST_GROWTH = 1.2, 2.0


def slots(chains: int, draws: int | None) -> int:
    """Draws kept from each chain."""
    kept = math.ceil(KEPT_DRAWS / chains)
    return kept if draws is None else min(kept, draws)


def sample(
    chains: Chains,
    crew: Crew,
    draws: int | None,
    variables: Callable[[], dict[str, Variable]],
    preview: Callable[[], None],
) -> tuple[Assessment, int]:
    """Run for `draws` iterations after warm-up, or until converged or at the cap.

    Returns:
        The assessment of the kept draws, and the iterations per chain after warm-up.
    """
    count, kept = chains.draws.mu.shape[:2]
    length = draws or kept * (FIRST_CHECK // KEPT_DRAWS)
    forecast = draws or 3 * length
    crew.run([chains.compile])
    crew.follow(lambda: chains.iterations / (chains.warmup + forecast))
    crew.stage = "Warming up"
    crew.run(chains.run(chains.warmup, 0, crew.stop))
    crew.stage = "Sampling"
    early = math.ceil(kept * _PREVIEW_SHARE)
    crew.run(chains.run(length * early // kept, early, crew.stop))
    preview()
    crew.run(chains.run(length - length * early // kept, kept - early, crew.stop))
    while True:
        last = draws is not None or length * count >= CAP
        crew.stage = "Checking convergence"
        assessment = convergence.assess(variables(), crew, whole=last)
        if last or assessment.converged:
            return assessment, length
        preview()
        crew.stage = "Sampling"
        shortfall = _AIM_ESS / min(verdict.min_ess for verdict in assessment.verdicts.values())
        growth = min(max(shortfall, _LEAST_GROWTH), _MOST_GROWTH)
        added = min(round(length * (growth - 1)), math.ceil(CAP / count) - length)
        forecast = max(length + added, min(round(length * shortfall), CAP // count))
        fresh = max(1, round(kept * added / (length + added)))
        crew.run(chains.thin(kept - fresh))
        crew.run(chains.run(added, fresh, crew.stop))
        length += added
