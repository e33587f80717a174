import numpy as np
import pytest

from countycarbon_dashboard import wording
from countycarbon_dashboard.prepared import scales


@pytest.mark.parametrize("values", [[], [np.nan], [0, 0], [-3, -1], [1e-9, 3e-9], [5, 5], [2, 1e12]])
def test_every_scale_has_evenly_spaced_ticks(values):
    values = np.array(values, dtype=np.float32)
    for scale in (
        scales.sequential(values, scales.GREENS),
        scales.sequential(values, scales.GREENS, from_zero=False),
        scales.diverging(values),
    ):
        steps = np.diff(scale.ticks)
        assert steps[0] > 0
        np.testing.assert_allclose(steps, steps[0], rtol=1e-6)
        assert len(set(scale.labels)) == len(scale.ticks)


def test_an_outlier_does_not_take_all_the_colours_and_the_legend_says_so():
    scale = scales.sequential(np.append(np.linspace(0, 100, 500), 1e6), scales.GREENS)
    assert scale.labels[-1] == "≥ 100"


def test_negative_densities_get_their_own_colour():
    assert scales.sequential(np.array([-0.1, 40]), scales.GREENS).below_zero
    assert not scales.sequential(np.array([0, 40]), scales.GREENS).below_zero


def test_a_diverging_scale_is_centred_on_zero():
    assert scales.diverging(np.array([-0.2, 1.9])).labels == ["−2", "−1", "0", "1", "2"]


@pytest.mark.parametrize(
    ("share", "text"), [(0, "under 1%"), (0.5, "50%"), (0.996, "over 99%"), (1, "over 99%")]
)
def test_no_chance_is_written_as_certain(share, text):
    assert wording.chance(share) == text


@pytest.mark.parametrize(
    ("bounds", "decimals"), [((50, 63), 1), ((0.01, 0.4), 2), ((0, 1e-6), 3), ((0, 0), 1)]
)
def test_small_densities_get_more_decimals(bounds, decimals):
    assert wording.decimals_at_least(1, *bounds) == decimals


def test_a_small_interval_does_not_read_as_zero():
    assert wording.interval(0.02, 0.001, 0.04) == "0.020 (0.001 to 0.040)"
    assert wording.interval(56, 50, 63) == "56.0 (50.0 to 63.0)"
