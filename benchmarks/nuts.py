"""The paper's model in NumPyro's NUTS, on California: what a Python user would otherwise write.

It gets what the engine gets: sufficient statistics, the CAR density from the list of neighbours, a
log determinant that costs one sum, and both cores. Its fields are non-centred in τ, and its compile
time is not counted. `engine.py` runs this and reads the JSON that it prints.
"""

import json
import time

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from numpyro.infer import MCMC, NUTS

import countycarbon
from countycarbon.fitting import convergence, posterior
from countycarbon.fitting.progress import available_cores
from countycarbon.models import arrays, paper
from countycarbon.sampler.diagnostics import describe
from countycarbon.sampler.paper.model import Data

WARMUP = DRAWS = 1000


def model(data: Data, pairs: np.ndarray, degree: np.ndarray, spectrum: np.ndarray) -> None:
    low, high = pairs.T
    columns, years, counties = data.x.shape

    def car(name: str, count: int) -> jax.Array:
        rho = numpyro.sample(f"rho_{name}", dist.Uniform())
        tau2 = numpyro.sample(f"tau2_{name}", dist.InverseGamma(2.0, 100.0).expand([count]))
        z = numpyro.sample(f"z_{name}", dist.ImproperUniform(dist.constraints.real, (), (count, counties)))
        form = (degree * z**2).sum() - 2 * rho * (z[:, low] * z[:, high]).sum()
        numpyro.factor(f"car_{name}", (count * jnp.log1p(-rho * spectrum).sum() - form) / 2)
        return jnp.sqrt(tau2)[:, None] * z

    # Σ_ξ⁻¹ by Bartlett's decomposition of the Wishart.
    squares = numpyro.sample("bartlett_squares", dist.Chi2(10.0 - jnp.arange(columns)))
    root = jnp.diag(jnp.sqrt(squares)).at[1, 0].set(numpyro.sample("bartlett_corner", dist.Normal())) / 10
    beta0 = numpyro.sample("beta0", dist.Normal(0.0, 10.0).expand([columns]))
    beta = numpyro.sample("beta", dist.ImproperUniform(dist.constraints.real, (), (years, columns)))
    steps = jnp.diff(beta, axis=0, prepend=beta0[None])
    numpyro.factor("walk", years * jnp.log(jnp.diag(root)).sum() - ((steps @ root) ** 2).sum() / 2)
    eta = numpyro.deterministic("eta", car("eta", 1))
    u = jnp.cumsum(car("omega", years), axis=0)
    mu = numpyro.deterministic("mu", jnp.einsum("ptj,tp->tj", data.x, beta) + eta * data.x[1] + u)
    sigma2 = numpyro.sample("sigma2", dist.InverseGamma(2.0, 100.0).expand([years]))
    misfit = (data.within + data.n * (data.mean - mu) ** 2).sum(axis=1)
    numpyro.factor("plots", -(data.n.sum(axis=1) * jnp.log(sigma2) + misfit / sigma2).sum() / 2)


def main() -> None:
    numpyro.set_host_device_count(available_cores())
    numpyro.enable_x64()
    study = countycarbon.load_study(dataset="california")
    data, pairs = paper.arrays(study, arrays.observed(study, "carbon"), ["tcc"]), arrays.neighbours(study)
    adjacency = np.zeros((len(study.counties),) * 2)
    adjacency[tuple(pairs.T)] = adjacency[tuple(pairs.T[::-1])] = 1
    degree = adjacency.sum(axis=0)
    spectrum = np.linalg.eigvalsh(adjacency / np.sqrt(np.outer(degree, degree)))

    compiling: list[float] = []
    jax.monitoring.register_event_duration_secs_listener(
        lambda name, seconds, **_: compiling.append(seconds if "backend_compile" in name else 0.0)
    )
    kernel = NUTS(lambda: model(data, pairs, degree, spectrum))
    chains = MCMC(
        kernel, num_warmup=WARMUP, num_samples=DRAWS, num_chains=available_cores(), progress_bar=False
    )
    started = time.perf_counter()
    chains.run(jax.random.key(0))
    draws = {name: np.asarray(values) for name, values in chains.get_samples(group_by_chain=True).items()}
    seconds = time.perf_counter() - started - sum(compiling)

    variances = ("sigma2", "tau2_omega", "tau2_eta", "rho_omega", "rho_eta")
    groups = {name: [draws[name]] for name in ("mu", "beta", "eta")}
    groups |= {
        "trend": [posterior.trend(draws["mu"]).draws],
        "variances": [draws[name] for name in variances],
    }
    verdicts = {
        group: convergence.judge(*describe(np.dstack([a.reshape(*a.shape[:2], -1) for a in arrays]))[4:])
        for group, arrays in groups.items()
    }
    ours = countycarbon.fit(study).statistics
    gap = (draws["mu"].mean(axis=(0, 1)) - ours["mu_mean"].to_numpy()) / ours["mu_sd"].to_numpy()
    result = {
        "seconds": seconds,
        "converged": all(verdict.converged for verdict in verdicts.values()),
        "ess": {group: verdict.min_ess for group, verdict in verdicts.items()},
        "rms_z": np.sqrt((gap**2).mean()),
    }
    print(json.dumps(result))


if __name__ == "__main__":
    main()
