"""The recipe, and what it does with tables that do not belong together."""

import re

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from countycarbon import InputError, import_fia
from countycarbon.sources.fia import tables as fia_tables


def removed(plots, rule):
    return int(re.search(rf"^{rule}.*?(\d+) +\d+$", plots.attrs["report"], re.MULTILINE)[1])


def assert_carbon(plots, expected):
    assert np.sort(plots.carbon) == pytest.approx(np.sort(expected), rel=1e-6)


def test_rhode_island_meets_the_published_check(real_data):
    plots = import_fia(real_data / "rhode-island")
    assert (len(plots), round(plots.carbon.mean(), 2)) == (279, 37.45)
    assert re.search(r"read +702\n.*not sampled.* 605\nno sampled land.* 540\n", plots.attrs["report"], re.S)
    every = import_fia(real_data / "rhode-island", all_intensities=True)
    assert (len(every), round(every.carbon.mean(), 2)) == (540, 38.21)


def test_rhode_islands_older_extract_imports_but_does_not_mix(real_data, caplog):
    extract = real_data / "rhode-island" / "RIdat_eval2019.db"
    assert len(import_fia(extract, all_intensities=True)) == 205
    assert "no SURVEY table" in caplog.text
    assert "before September 2023" in caplog.text
    with pytest.raises(InputError, match="must not be mixed"):
        import_fia([extract.parent, extract])


def test_each_visit_gets_its_county_measurement_year_and_carbon(tables):
    expected = pd.DataFrame(
        {"fips": "4400" + tables["PLOT"].COUNTYCD.astype(str), "year": tables["PLOT"].MEASYEAR}
    ).assign(carbon=tables.carbon)
    assert_frame_equal(
        import_fia(tables).iloc[:, :3], expected.sort_values(list(expected), ignore_index=True)
    )


def test_roots_and_coordinates_are_options(tables):
    plots = import_fia(tables, below_ground=True, coordinates=True)
    assert_carbon(plots, tables.carbon * 1.25)
    assert set(zip(plots.longitude, plots.latitude, strict=True)) == {(-71.5, 41.7)}


@pytest.mark.parametrize(
    ("column", "value", "rule"),
    [
        ("SRV_CN", "2", "not annual"),
        ("SRV_CN", "3", "not annual"),
        ("INVYR", 9999, "off the inventory"),
        ("SUBCYCLE", 99, "off the inventory"),
        ("QA_STATUS", 2, "not a production"),
        ("KINDCD", 0, "periodic"),
        ("KINDCD", 4, "periodic"),
        ("PLOT_STATUS_CD", 3, "not sampled"),
        ("MEASYEAR", np.nan, "no year"),
        ("INTENSITY", 2, "off the base grid"),
    ],
)
def test_each_filter_removes_and_reports_its_plots(tables, column, value, rule):
    tables["PLOT"].loc[:2, column] = value
    plots = import_fia(tables)
    assert_carbon(plots, tables.carbon[3:])
    assert removed(plots, rule) == 3


def test_plots_that_the_recipe_keeps(tables, caplog):
    tables["PLOT"].loc[0, "QA_STATUS"] = 7
    tables["PLOT"].loc[1, "INTENSITY"] = 2
    tables["PLOT"].loc[2:3, "KINDCD"] = [1, 3]
    tables["PLOT"].loc[110:111, "QA_STATUS"] = np.nan
    assert_carbon(import_fia(tables, all_intensities=True), tables.carbon)
    assert "2 visits have no QA_STATUS" in caplog.text


def test_unsampled_share_is_of_the_base_grid(tables):
    tables["PLOT"].loc[:29, "PLOT_STATUS_CD"] = 3
    tables["PLOT"].loc[:19, "INTENSITY"] = 2
    assert "10 of 100 planned visits (10.0%) were not sampled" in import_fia(tables).attrs["report"]


@pytest.mark.parametrize(("status", "factor"), [(2, 1), (3, 1), (4, 4 / 3), (5, 4 / 3)])
def test_carbon_is_per_hectare_of_sampled_land(tables, status, factor):
    first = tables["COND"].assign(CONDPROP_UNADJ=0.75, BALIVE=tables["COND"].BALIVE / 0.75)
    second = first.assign(CONDID=2, CONDPROP_UNADJ=0.25, COND_STATUS_CD=status, BALIVE=np.nan)
    tables["COND"] = pd.concat([first, second])
    tables["TREE"] = pd.concat([tables["TREE"], tables["TREE"].assign(CONDID=2)])
    assert_carbon(import_fia(tables), tables.carbon * factor)


def test_open_water_is_not_a_zero(tables):
    tables["COND"].loc[115:, "COND_STATUS_CD"] = 4
    plots = import_fia(tables)
    assert_carbon(plots, tables.carbon[:115])
    assert removed(plots, "no sampled land") == 5


def test_dead_and_unmeasured_trees_add_nothing(tables, caplog):
    trees = tables["TREE"]
    extra = [trees.assign(STATUSCD=2), trees[:4].assign(TPA_UNADJ=np.nan)]
    tables["TREE"] = pd.concat([trees, *extra, trees[:1].assign(CARBON_AG=np.nan, DIA=np.nan)])
    plots = import_fia(tables)
    assert_carbon(plots, tables.carbon)
    assert "300 used; left out 300 not alive, 0 off forest land and 5 without" in plots.attrs["report"]
    assert "5 live trees have no CARBON_AG or TPA_UNADJ" in caplog.text


def test_a_tree_without_a_diameter_still_counts(tables):
    tables["TREE"].loc[:100, "DIA"] = np.nan
    assert_carbon(import_fia(tables), tables.carbon)


def test_a_cleared_forest_is_a_zero(tables):
    tables["TREE"] = tables["TREE"][60:]
    tables["COND"].loc[:19, "BALIVE"] = 0
    assert_carbon(import_fia(tables), np.append(np.zeros(20), tables.carbon[20:]))


def test_an_extract_skips_the_filters_it_lacks_and_says_so(tables, caplog):
    del tables["SURVEY"]
    tables["PLOT"] = tables["PLOT"].drop(columns=["INTENSITY", "KINDCD", "QA_STATUS"])
    tables["COND"] = tables["COND"].drop(columns="BALIVE")
    tables["TREE"] = tables["TREE"].drop(columns=["DIA", "DRYBIO_AG", "CARBON_BG"])
    assert_carbon(import_fia(tables), tables.carbon)
    assert "ANN_INVENTORY, P3_OZONE_IND, QA_STATUS, KINDCD, INTENSITY: there is no SURVEY" in caplog.text
    with pytest.raises(InputError, match="no column CARBON_BG"):
        import_fia(tables, below_ground=True)


@pytest.mark.parametrize(
    ("table", "column"), [("PLOT", "MEASYEAR"), ("COND", "CONDPROP_UNADJ"), ("TREE", "CARBON_AG")]
)
def test_a_missing_column_or_table_is_named(tables, table, column):
    tables[table] = tables[table].drop(columns=column)
    with pytest.raises(InputError, match=f"{table} table has no column {column}"):
        import_fia(tables)
    del tables[table]
    with pytest.raises(InputError, match=f"No {table} table"):
        import_fia(tables)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda trees: trees[:0],
        lambda trees: trees[:285],
        lambda trees: trees.sort_values("DIA")[:280],
        lambda trees: pd.concat([trees, trees]),
        lambda trees: trees.assign(PLT_CN="9" + trees.PLT_CN),
    ],
    ids=["empty", "cut", "sorted and cut", "doubled", "other plots"],
)
def test_a_tree_table_that_is_not_whole_is_refused(tables, spoil):
    tables["TREE"] = spoil(tables["TREE"])
    with pytest.raises(InputError, match="TREE table does not match the COND table"):
        import_fia(tables)


@pytest.mark.parametrize("ignored", [[], ["BALIVE"]])
def test_a_tree_table_filtered_on_purpose_can_be_trusted(tables, tmp_path, run, ignored):
    tables["COND"] = tables["COND"].drop(columns=ignored)
    tables["TREE"] = tables["TREE"][:150]
    command = ["import-fia", tables.save(tmp_path / "fia"), "--out", tmp_path / "plots.csv"]
    code, said = run(*command)
    assert code == 2
    assert "--trust-trees" in said
    code, said = run(*command, "--trust-trees")
    assert code == 0
    assert "50 of 100 forested plots have no live trees" in said
    assert_carbon(pd.read_csv(tmp_path / "plots.csv"), np.append(tables.carbon[:50], np.zeros(70)))


def test_a_few_plots_that_lost_their_trees_are_missing_not_zero(tables, caplog):
    tables["TREE"] = tables["TREE"][:297]
    assert_carbon(import_fia(tables), np.delete(tables.carbon, 99))
    assert "Left out 1 forested plots" in caplog.text


def test_lost_trees_are_noticed_without_basal_area_too(tables, caplog):
    tables["COND"] = tables["COND"].drop(columns="BALIVE")
    tables["TREE"] = tables["TREE"][:291]
    import_fia(tables)
    assert "3 forested plots have no trees" in caplog.text
    tables["TREE"] = tables["TREE"][:150]
    with pytest.raises(InputError, match="no trees for 50 of 100"):
        import_fia(tables)


@pytest.mark.parametrize(
    ("table", "spoil", "message"),
    [
        ("COND", lambda frame: frame[:100], "lacks conditions for 20 of 120"),
        ("COND", lambda frame: frame[:0], "lacks conditions for 120 of 120"),
        ("COND", lambda frame: pd.concat([frame, frame.assign(BALIVE=1)]), "more than once"),
        ("PLOT", lambda frame: frame[:0], "has no rows"),
        ("PLOT", lambda frame: frame.assign(CN="4.41E+17"), "A spreadsheet has rounded its keys, so"),
        ("PLOT", lambda frame: frame.assign(KINDCD=0), r"No plot(?s:.*)KINDCD\) +120"),
        ("TREE", lambda frame: frame.assign(CARBON_AG=np.nan), "300 of 300 live trees have no CARBON_AG"),
        ("TREE", lambda frame: frame.assign(CARBON_AG=-9999), "CARBON_AG holds -9999"),
        ("TREE", lambda frame: frame.assign(CARBON_AG="many"), "CARBON_AG must hold numbers"),
    ],
)
def test_tables_that_would_mislead_are_refused(tables, table, spoil, message):
    tables[table] = spoil(tables[table])
    with pytest.raises(InputError, match=message):
        import_fia(tables)


def test_a_shortened_plot_table_is_pointed_out(tables, caplog):
    tables["PLOT"] = tables["PLOT"][:90]
    assert_carbon(import_fia(tables), tables.carbon[:90])
    assert "COND has 30 plots that PLOT lacks" in caplog.text


def test_row_order_does_not_matter(tables):
    shuffled = {name.lower(): frame.sample(frac=1, random_state=0) for name, frame in tables.items()}
    assert_frame_equal(import_fia(shuffled), import_fia(tables))


def test_a_plot_given_twice_counts_once_unless_the_copies_differ(tables, tmp_path):
    first = tables.save(tmp_path / "first")
    plots = import_fia([first, tables.save(tmp_path / "second")])
    assert_carbon(plots, tables.carbon)
    assert removed(plots, "given twice") == 120
    tables["TREE"].loc[0, "CARBON_AG"] += 100
    with pytest.raises(InputError, match=f"Plot {tables['PLOT'].CN[0]} .*first.*third.*different releases"):
        import_fia([first, tables.save(tmp_path / "third")])


def test_an_extract_does_not_bring_back_a_filtered_plot(tables, tmp_path):
    tables["PLOT"].loc[0, "INTENSITY"] = 2
    full = tables.save(tmp_path / "full")
    tables["PLOT"] = tables["PLOT"].drop(columns="INTENSITY")
    assert_carbon(import_fia([tables.save(tmp_path / "extract"), full]), tables.carbon[1:])


@pytest.mark.parametrize("sign", ["half of biomass", "column names", "within one table"])
def test_old_and_new_equations_are_not_mixed(inventory, tmp_path, sign):
    new, old = inventory(44), inventory(9)
    old["TREE"]["CARBON_AG"] = old["TREE"].DRYBIO_AG / 2
    if sign == "column names":
        old["TREE"] = old["TREE"].rename(columns={"DRYBIO_AG": "DRYBIO_TOP"})
    sources = [new.save(tmp_path), old.save(tmp_path, "CT_")]
    if sign == "within one table":
        sources = {name: pd.concat([new[name], old[name]]) for name in new}
    with pytest.raises(InputError, match="before September 2023"):
        import_fia(sources)


@pytest.mark.parametrize("kind", ["int64", "float64", "str"])
def test_keys_and_codes_of_any_type(tables, kind):
    for frame in tables.values():
        for name in frame.columns.intersection(["CN", "PLT_CN", "SRV_CN"]):
            frame[name] = (frame[name].astype("int64") % 1000 + 489_998 * 10**9).astype(kind)
    tables["PLOT"]["INTENSITY"] = pd.Series([2] + [1] * 119).astype(kind)
    tables["TREE"]["PLT_CN"] = tables["TREE"].PLT_CN.astype("int64")
    assert_carbon(import_fia(tables), tables.carbon[1:])


def short_keys(tables):
    for name, key in (("PLOT", "CN"), ("COND", "PLT_CN"), ("TREE", "PLT_CN")):
        tables[name][key] = tables[name][key].astype("int64") % 1000 + 731 * 10**12
    return tables


@pytest.mark.parametrize("table", ["PLOT", "COND", "TREE"])
@pytest.mark.parametrize(
    "write", ["{:.14e}".format, "{:.18E}".format, "{:.2f}".format, np.format_float_scientific]
)
def test_keys_saved_as_floats_match(tables, table, write):
    key = "CN" if table == "PLOT" else "PLT_CN"
    tables[table][key] = short_keys(tables)[table][key].astype(float).map(write)
    assert_carbon(import_fia(tables), tables.carbon)


@pytest.mark.parametrize("table", ["PLOT", "COND", "TREE"])
@pytest.mark.parametrize("trust", [False, True])
def test_rounded_keys_are_named_in_any_table(tables, table, trust):
    tables[table]["CN" if table == "PLOT" else "PLT_CN"] = "7.31000E+14"
    with pytest.raises(InputError, match=f"the {table} table has .* A spreadsheet has rounded its keys"):
        import_fia(tables, trust_trees=trust)


@pytest.mark.parametrize("trust", [False, True])
@pytest.mark.parametrize(
    ("spoil", "pool"),
    [
        (lambda trees: trees[:0], "live"),
        (lambda trees: trees.assign(PLT_CN=trees.PLT_CN + "0"), "all"),
        (lambda trees: trees.assign(STATUSCD=2), "live"),
        (lambda trees: trees.assign(CARBON_BG=np.nan), "roots"),
        (lambda trees: trees, "standing-dead"),
    ],
)
def test_trees_that_give_only_zeros_are_refused_without_advice_to_trust_them(tables, spoil, pool, trust):
    tables["TREE"] = spoil(tables["TREE"])
    with pytest.raises(InputError, match="all 100 forested plots would be zeros") as refusal:
        import_fia(tables, pool=pool, trust_trees=trust)
    assert "--trust-trees" not in str(refusal.value)


@pytest.mark.parametrize("doubled", [["PLOT"], ["COND"], ["TREE"], ["PLOT", "COND", "TREE"]])
@pytest.mark.parametrize("identity", [{"CN": range(300)}, {"SUBP": 1, "TREE": [1, 2, 3] * 100}])
def test_repeated_rows_count_once(tables, caplog, monkeypatch, doubled, identity):
    tables["TREE"] = tables["TREE"].assign(**identity)
    # Two trees that are alike in all but their identity.
    tables["TREE"].loc[1, ["DIA", "CARBON_AG"]] = tables["TREE"].loc[0, ["DIA", "CARBON_AG"]]
    expected = import_fia(tables)
    monkeypatch.setattr(fia_tables, "_BATCH_ROWS", 70)
    tables.update({name: pd.concat([tables[name], tables[name][:60]]) for name in doubled})
    assert_frame_equal(import_fia(tables), expected)
    assert all(f"60 repeated rows of {name}" in caplog.text for name in doubled)


def test_repeated_plots_are_refused_where_their_trees_cannot_be_checked(tables):
    tables["PLOT"] = pd.concat([tables["PLOT"]] * 2)
    assert_carbon(import_fia(tables), tables.carbon)
    with pytest.raises(InputError, match="nothing tells whether the TREE table"):
        import_fia(tables, trust_trees=True)


def test_one_odd_plot_does_not_refuse_a_small_territory(tables, caplog):
    tables.update(PLOT=tables["PLOT"][:34], COND=tables["COND"][:34])
    tables["COND"].loc[0, "BALIVE"] = 300
    assert_carbon(import_fia(tables), tables.carbon[1:34])
    assert "Left out 1 forested plots" in caplog.text
    tables["COND"].loc[:3, "BALIVE"] = 300
    with pytest.raises(InputError, match="4 of 34"):
        import_fia(tables)


def test_a_state_off_the_base_grid_gets_advice_that_works(inventory, tmp_path, run):
    tables = inventory(44)
    tables["PLOT"]["INTENSITY"] = 6
    command = ["import-fia", tables.save(tmp_path / "fia"), "--out", tmp_path / "plots.csv"]
    advice = "No plot of RI is on the base grid: add --all-intensities"
    code, said = run(*command)
    assert (code, advice in said) == (2, True)
    assert run(*command, "--all-intensities")[0] == 0
    assert_carbon(pd.read_csv(tmp_path / "plots.csv"), tables.carbon)
    inventory(9).save(tmp_path / "fia", "CT_")
    code, said = run(*command)
    assert (code, advice in said) == (0, True)


def test_progress_tells_each_table_and_can_cancel(tables, tmp_path):
    calls = []
    import_fia(tables.save_zipped(tmp_path), progress=lambda *now: calls.append(now))
    finished = {stage for stage, done, total in calls if done == total}
    assert finished == {f"Reading RI_{name}.csv" for name in tables}

    def cancel(stage, done, total):
        if "TREE" in stage and done:
            raise InterruptedError

    with pytest.raises(InterruptedError):
        import_fia(tmp_path, progress=cancel)
