import subprocess
import sys

import pytest

from countycarbon import InputError
from countycarbon.responses import POOLS, Quantity, parse_pool


def test_a_sum_of_pools_has_one_spelling():
    assert parse_pool("Soil, standing dead+live,live") == "live+standing-dead+soil"
    assert parse_pool(list(POOLS)) == parse_pool("soil,all") == "all"
    for wrong in ("", "leaves", []):
        with pytest.raises(InputError, match="Choose from live, roots"):
            parse_pool(wrong)


def test_nouns_units_and_caveats():
    soil = Quantity("forest-carbon", "live+litter+soil")
    assert soil.title == "Live-tree, litter and soil carbon density on forest land"
    assert (soil.unit("tons/acre"), soil.total) == ("tons/acre of forest", None)
    assert soil.caveats[0].startswith("FIA models litter and soil carbon")
    share = Quantity("forest-share", "soil")
    assert (share.factor("tons/acre"), share.total_unit("tons/acre")) == (1, "acres")
    assert 50 * 1000 * share.total_factor("tons/acre") == pytest.approx(1235.527)
    assert share.caveats == Quantity().caveats == ()


def test_it_loads_no_numerical_library():
    code = "import sys, countycarbon.responses; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
