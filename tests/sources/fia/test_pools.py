"""Each pool, against sums made from Rhode Island's tables in another way."""

import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from countycarbon import InputError, import_fia

MG_PER_HA_PER_TON_PER_ACRE = 0.90718474 / 0.40468564224
IN_TREES = """(SELECT total(({}) * TPA_UNADJ) / 2000 FROM TREE t
    WHERE t.PLT_CN = c.PLT_CN AND t.CONDID = c.CONDID AND {})"""
TONS = {
    "live": IN_TREES.format("CARBON_AG", "STATUSCD = 1"),
    "roots": IN_TREES.format("CARBON_BG", "STATUSCD = 1"),
    "standing-dead": IN_TREES.format("CARBON_AG + CARBON_BG", "STATUSCD = 2 AND STANDING_DEAD_CD = 1"),
    "down-dead": "CARBON_DOWN_DEAD * CONDPROP_UNADJ",
    "litter": "CARBON_LITTER * CONDPROP_UNADJ",
    "understory": "(CARBON_UNDERSTORY_AG + CARBON_UNDERSTORY_BG) * CONDPROP_UNADJ",
    "soil": "CARBON_SOIL_ORG * CONDPROP_UNADJ",
}
TONS["all"] = " + ".join(TONS.values())


@pytest.fixture(scope="module")
def database(real_data):
    with closing(sqlite3.connect(":memory:")) as connection:
        for name in ("PLOT", "COND", "TREE"):
            frame = pd.read_csv(real_data / "rhode-island" / f"RI_{name}.csv", low_memory=False)
            frame.filter(regex="CN$|CARBON|COND|STA|TPA_U|^PLOT$|MEASY|INTENS|COUNTY").to_sql(
                name, connection
            )
        connection.execute("CREATE INDEX by_plot ON TREE (PLT_CN)")
        yield connection


@pytest.mark.parametrize("pool", TONS)
def test_rhode_islands_pools_match_a_query(real_data, database, pool):
    query = f"""
        SELECT printf('44%03d-%d', p.COUNTYCD, p.PLOT) AS plot, MEASYEAR AS year,
            total((COND_STATUS_CD = 1) * ({TONS[pool]})) / total(CONDPROP_UNADJ) AS tons,
            total((COND_STATUS_CD = 1) * CONDPROP_UNADJ) / total(CONDPROP_UNADJ) AS share
        FROM PLOT p JOIN COND c ON c.PLT_CN = p.CN
        WHERE COND_STATUS_CD <= 3 AND PLOT_STATUS_CD <= 2 AND INTENSITY = 1 GROUP BY p.CN"""
    plots = import_fia(real_data / "rhode-island", pool=pool)
    both = plots.merge(pd.read_sql(query, database))
    assert len(both) == len(plots) == 279
    assert both.carbon.mean() > 0.5
    assert both.carbon.to_numpy() == pytest.approx(both.tons * MG_PER_HA_PER_TON_PER_ACRE, rel=1e-6)
    assert both.forest.to_numpy() == pytest.approx(both.share)
    assert set(plots.pool) == {pool}


def test_a_list_adds_up_and_below_ground_is_roots(tables, tmp_path, run):
    assert_frame_equal(import_fia(tables, below_ground=True), import_fia(tables, pool=["roots", "live"]))
    options = ["--pool", "soil,live", "--pool", "litter", "--out", tmp_path / "plots.csv"]
    assert run("import-fia", tables.save(tmp_path / "fia"), *options)[0] == 0
    plots = pd.read_csv(tmp_path / "plots.csv")
    assert list(plots) == ["fips", "year", "carbon", "plot", "survey_weight", "forest", "pool"]
    assert set(plots.pool) == {"live+litter+soil"}
    assert plots.carbon.sum() == pytest.approx(tables.carbon.sum() + 100 * 20 * MG_PER_HA_PER_TON_PER_ACRE)


def test_a_pool_in_cond_needs_no_trees(tables, tmp_path):
    del tables["TREE"]
    plots = import_fia(tables.save(tmp_path), pool="soil")
    assert plots.carbon.max() == pytest.approx(10 * MG_PER_HA_PER_TON_PER_ACRE)
    assert "FIA models soil carbon" in plots.attrs["report"]
    with pytest.raises(InputError, match="No TREE table"):
        import_fia(tmp_path, pool="soil,roots")


def test_a_blank_value_is_missing_and_not_zero(tables):
    tables["COND"].loc[:4, "CARBON_LITTER"] = np.nan
    plots = import_fia(tables, pool="litter")
    assert (len(plots), (plots.carbon == 0).sum()) == (115, 20)
    tables["COND"]["CARBON_LITTER"] = np.nan
    with pytest.raises(InputError, match="100 of 100 forest conditions have no CARBON_LITTER"):
        import_fia(tables, pool="litter")
    tables["COND"]["CARBON_LITTER"] = -9999
    with pytest.raises(InputError, match="holds -9999"):
        import_fia(tables, pool="litter")
