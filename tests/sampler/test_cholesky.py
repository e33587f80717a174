import platform
import re

import numpy as np
import pytest
from llvmlite import binding

from countycarbon.sampler import cholesky, dense, pattern
from countycarbon.sampler.kernel import kernel, program
from countycarbon.sampler.paper import determinant, transport


def _dense(pairs, areas):
    adjacency = np.zeros((areas, areas))
    adjacency[pairs[:, 0], pairs[:, 1]] = adjacency[pairs[:, 1], pairs[:, 0]] = 1
    return adjacency


@pytest.mark.parametrize("pieces", [1, 2])
def test_every_lane_solves_and_draws_like_dense_algebra(neighbours, pieces):
    pairs = np.concatenate([neighbours(120, piece) + 120 * piece for piece in range(pieces)])
    areas, rng = 120 * pieces, np.random.default_rng(0)
    shape, adjacency = pattern.analyse(areas, pairs), _dense(pairs, areas)
    assert shape.update_run.max() >= 4
    systems = cholesky.allocate(shape, 11)
    systems.coupling[1], systems.loading[1] = rng.random(8), rng.random((areas, 8))
    systems.diagonal[1] = 2 * shape.degree[:, None] + rng.random((areas, 8))
    cholesky.factorise(shape, systems, 1)
    linear = systems.vector[:] = rng.normal(size=(areas, 8))
    systems.noise[:] = rng.normal(size=(areas, 8))
    cholesky.solve(shape, systems, 1)
    for k in range(8):
        loading = systems.loading[1, :, k]
        off = adjacency * (systems.coupling[1, k] + np.outer(loading, loading))
        factor = np.linalg.cholesky(np.diag(systems.diagonal[1, :, k]) - off)
        expected = np.linalg.solve(factor.T, np.linalg.solve(factor, linear[:, k]) + systems.noise[:, k])
        np.testing.assert_allclose(systems.vector[:, k], expected, atol=1e-11)


def test_the_ordering_keeps_the_factor_sparse(neighbours):
    assert len(pattern.analyse(3000, neighbours(3000)).row) < 25 * 3000


@pytest.mark.parametrize("logit", [-20, -3.3, 0.01, 2.7, 6.21, 13.9, 20])
def test_the_table_gives_the_log_determinant(neighbours, logit):
    pairs = neighbours(300)
    adjacency = _dense(pairs, 300)
    table = determinant.tabulate(pattern.analyse(300, pairs))
    exact = np.linalg.slogdet(np.diag(adjacency.sum(axis=0)) - adjacency / (1 + np.exp(-logit)))[1]
    assert determinant.log_determinant(table, float(logit)) == pytest.approx(exact, abs=1e-5)


def test_carried_fields_keep_their_white_noise_and_report_the_jacobian(neighbours):
    pairs = neighbours(50)
    adjacency, shape = _dense(pairs, 50), pattern.analyse(50, pairs)
    tables, logits = determinant.tabulate(shape), (0.3, 1.6)
    factors = [determinant.interpolate_factor(tables, logit) for logit in logits]
    mapping, jacobian = transport.carry(shape, *factors, 1.5, np.eye(50))
    old, new = (np.linalg.cholesky(np.diag(shape.degree) - adjacency / (1 + np.exp(-x))) for x in logits)
    np.testing.assert_allclose(mapping.T, 1.5 * np.linalg.solve(new.T, old.T), atol=1e-3)
    assert jacobian == pytest.approx(np.linalg.slogdet(mapping)[1])
    np.testing.assert_allclose(
        transport.carry(shape, *factors[::-1], 1 / 1.5, mapping)[0], np.eye(50), atol=1e-12
    )


def test_a_banded_draw_is_the_dense_one():
    rng = np.random.default_rng(0)
    root = np.triu(np.tril(rng.normal(size=(12, 12))), -3) + 4 * np.eye(12)
    precision, linear = root @ root.T, rng.normal(size=12)
    noise = np.random.default_rng(1).standard_normal(12)
    expected = np.linalg.solve(precision, linear) + np.linalg.solve(np.linalg.cholesky(precision).T, noise)
    dense.draw_gaussian(precision, np.maximum(np.arange(12) - 3, 0), linear, np.random.default_rng(1))
    np.testing.assert_allclose(linear, expected)


@pytest.mark.parametrize("size", [1, 2, 14, 40])
@pytest.mark.parametrize("spread", [0.0, 1.0, 5.0])
def test_a_tridiagonal_matrix_is_diagonalised(size, spread):
    rng = np.random.default_rng(size)
    steps, cover = rng.lognormal(0, spread, (2, size))
    root = (np.eye(size) - np.eye(size, k=-1)) * steps[:, None] ** 0.5 / cover**0.5
    matrix = root.T @ root
    values = np.diag(matrix).copy()
    vectors = dense.diagonalise(values, np.append(np.diag(matrix, 1), 0))
    np.testing.assert_allclose(vectors @ vectors.T, np.eye(size), atol=1e-13)
    np.testing.assert_allclose(vectors.T * values @ vectors, matrix, atol=1e-13 * matrix.max())


@pytest.mark.skipif(
    platform.machine() not in ("aarch64", "arm64") and not binding.get_host_cpu_features().get("fma"),
    reason="this processor has no fused multiply-add",
)
def test_the_factorisation_is_vector_code(neighbours):
    shape = pattern.analyse(7, neighbours(7))

    @kernel
    def uncached(shape, systems):
        cholesky.factorise(shape, systems, 0)

    uncached(shape, cholesky.allocate(shape, 8))
    fresh = program(uncached)
    fused = re.findall(r"^\s*(?:vfnmadd|fmls).*", fresh.inspect_asm(fresh.signatures[0]), re.MULTILINE)
    assert len(fused) >= 5
    assert all(re.search(r"pd.*[yz]mm|\.2d", line) for line in fused)
