"""The bundled counties are the paper's."""

import pytest
import shapely

from countycarbon import InputError
from countycarbon.geography.bundled import county_shapes, county_table, neighbor_table
from countycarbon.geography.states import parse_states


def test_counties_and_neighbours():
    counties, neighbors = county_table().set_index("fips"), neighbor_table()
    assert (len(counties), len(neighbors), counties["state"].nunique()) == (3108, 9071, 49)
    assert set(counties.index) - set(neighbors.stack()) == {"25007", "25019", "53055"}
    assert counties.loc["35013", "county"] == "Doña Ana"
    assert counties["area_ha"].sum() == pytest.approx(7.65e8, rel=0.005)
    assert counties.loc["08065", "elevation"] > 3000 > 10 > counties.loc["12086", "elevation"]


def test_outlines_are_a_valid_coverage():
    shapes = county_shapes(county_table()["fips"])
    assert shapely.is_valid(shapes).all() and (shapely.area(shapes) > 0).all()
    assert shapely.coverage_is_valid(shapes)


def test_states():
    assert parse_states(["ri, New York", "6", "09", "RI", "D.C."]) == ["RI", "NY", "CA", "CT", "DC"]
    with pytest.raises(InputError, match="'AK'"):
        parse_states("AK")
