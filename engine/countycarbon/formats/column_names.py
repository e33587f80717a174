"""The names that people and programs give to columns. Each list starts with the preferred one."""

import re


def key(name: object) -> str:
    """A name without its letter case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", str(name).casefold())


def _keys(text: str) -> tuple[str, ...]:
    return tuple(text.split())


FIPS = _keys(
    "fips geoid geoid20 geoid10 fipscode fips5 countyfips countyfipscode cntyfips stcofips stcntyfips "
    "stcountyfp fipscounty countygeoid affgeoid geoidfq"
)
STATE = _keys(
    "state statecd statefp statefp20 statefp10 statefips statefipscode statecode stusps stateabbr stateab "
    "statename statenm st"
)
COUNTY = _keys(
    "countycd countyfp countyfp20 countyfp10 countycode countyid county countyname countynm namelsad name"
)
AREA_ID = _keys("fips areaid area id")
AREA_NAME = _keys("name areaname county namelsad label")
YEAR = _keys("year measyear measurementyear yr date measdate measurementdate invyr inventoryyear time")
CARBON = _keys("carbon lfcd carbondensity")
BIOMASS = _keys("biomass agb")
TCC = _keys("tcc tccpct tccpercent")
LONGITUDE = _keys("longitude lon long lng londd decimallongitude")
LATITUDE = _keys("latitude lat latdd decimallatitude")
NEIGHBOR = _keys("neighbor neighbour neighborfips neighbourfips fipsneighbor neighborgeoid neighborid")
SIMULATED = ("simulated",)

PLACE = FIPS + STATE + COUNTY + AREA_ID + AREA_NAME + LONGITUDE + LATITUDE
KNOWN = frozenset(PLACE + YEAR + CARBON + BIOMASS + TCC + NEIGHBOR)

# What the Census Bureau, GIS programs, Earth Engine, R and pandas add to a table.
_BOOKKEEPING = re.compile(
    r"(countyns|lsad|classfp|mtfcc|csafp|cbsafp|metdivfp|funcstat|aland|awater|intptlat|intptlon)(10|20)?"
    r"|system(index|timestart|timeend)|geo|geom|geometry|wkt|objectid\d?|oid|fid|gid|ogcfid|index|row|rowid"
    r"|rownumber|unnamed\d+|indexlevel\d+|zonecode|count|pixelcount|cn|pltcn|plot|plotid|unitcd"
    r"|shape(area|leng|length)|perimeter|(census|land|water|total)?area(ha|km2?|sqkm|m2|sqmi|acres?|ac)?"
    r"|acres|hectares|sqmi|sqkm|adm\d(code|name)|simulated"
)


def is_bookkeeping(name: str) -> bool:
    """Whether a column holds an id, an area, a time or a geometry, and so is no covariate by default."""
    return key(name) in PLACE + YEAR or _BOOKKEEPING.fullmatch(key(name)) is not None
