"""The names that people and programs give to columns. Each list starts with the preferred one."""

import re
from collections.abc import Collection


def key(name: object) -> str:
    """A name without its letter case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", str(name).casefold())


def _keys(text: str) -> tuple[str, ...]:
    return tuple(text.split())


FIPS = _keys(
    "fips geoid geoid20 geoid10 fipscode fips5 countyfips countyfipscode cntyfips stcofips stcntyfips "
    "stcountyfp fipscounty countygeoid affgeoid geoidfq geofips fipstxt areafips 5digitfipscode gisjoin "
    "countycodeandname"
)
STATE = _keys(
    "state statecd statefp statefp20 statefp10 statefips statefipscode statecode stusps stateabbr stateab "
    "statename statenm st stateansi fipstate stname stabr statealpha stateabbreviation usps subnational1"
)
COUNTY_CODE = _keys("countycd countyfp countyfp20 countyfp10 countycode countyid countyansi fipscty")
COUNTY_NAME = _keys("county countyname countynm namelsad name ctyname geoname subnational2")
COUNTY = COUNTY_CODE + COUNTY_NAME
AREA_ID = _keys("fips areaid area id")
AREA_NAME = _keys("name areaname county namelsad label")
YEAR = _keys("year measyear measurementyear yr date measdate measurementdate invyr inventoryyear time")
# These give a covariate its year only where a place has several rows.
DATE = _keys(
    "mapdate systemtimestart timestart timestamp datetime validstart startdate weekending yearmonth yyyymm "
    "timeperiod systemindex"
)
MONTH = _keys("month mon mo")
PART_OF_YEAR = MONTH + _keys("week day doy yday dayofyear quarter qtr")
# In a table with a row for each variable: the column of their names, and that of their values.
ATTRIBUTE = _keys(
    "attribute variable variablename dataitem shortdesc description indicator measure element parameter "
    "series band"
)
VALUE = _keys("value estimate datavalue")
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
    r"|acres|hectares|sqmi|sqkm|adm\d(code|name)|simulated|a(land|water)sqmi"
    r"|sumlev(el)?|region|division|agdistrict|cbsa|csa|rank|unitmult|noteref"
)
_CODE = re.compile(
    r"(.* )?(id|code|cd|fips|ansi)( ?\d{4})?|(state|county|geo|line|ansi|zip)(id|code|cd|fips|ansi|ns)"
)
_MADE_UP = re.compile(r"X(\.?\d+)?|V1|\.\.\.\d+|[#_]|(?i:obs|no\.?|nr|seq|field_?1|column ?1|level_0)")
_ACS_VARIABLE = re.compile(r"(?:[BCS]\d{4,5}[A-Z]{0,2}|[DC]P\d\d)(?:_C\d\d)?_\d{3,4}P?(?:E|(M|MA|EA))?")
_UNCERTAINTY = re.compile(
    r"\b(moe|margins? of error|(standard|std|sampling) ?err(or)?|(lower|upper) (bound|limit|ci)|[lu]cl"
    r"|ci ?(low|lower|high|upper)|confidence (interval|limit)|coefficient of variation)\b"
    r"|\b([lu]b ?9[05]\b|ci9[05] ?[lu]b)"
)
# These may mean something else, unless they stand alone or follow the name of another column.
_SHORT_UNCERTAINTY = re.compile(r"(.*?) ?\b(se|rse|cv|lower|upper)( pct| percent)?")


def is_bookkeeping(name: str) -> bool:
    """Whether a column holds an id, an area, a time or a geometry, and so is no covariate by default."""
    return key(name) in PLACE + YEAR + DATE + PART_OF_YEAR or _BOOKKEEPING.fullmatch(key(name)) is not None


def is_code(name: str) -> bool:
    """Whether a name ends as those of ids and codes do: LineCode, Ag District Code, watershed_id."""
    return _CODE.fullmatch(_words(name)) is not None


def is_made_up(name: str) -> bool:
    """Whether a name is one that programs give to a column of row numbers."""
    return _MADE_UP.fullmatch(name) is not None


def is_acs_variable(name: str) -> bool:
    """Whether a name is like S1901_C01_012E, of the American Community Survey, whose digits are no year."""
    return _ACS_VARIABLE.fullmatch(name) is not None


def is_uncertainty(name: str, siblings: Collection[str]) -> bool:
    """Whether a column holds another's margin of error, standard error or bounds."""
    if acs := _ACS_VARIABLE.fullmatch(name):
        return acs[1] is not None
    if short := _SHORT_UNCERTAINTY.fullmatch(_words(name)):
        stem = key(short[1])
        if not stem or {stem, f"{stem}mean", f"{stem}est", f"{stem}estimate"} & set(map(key, siblings)):
            return True
    # An M where the estimate has an E: tidycensus's incomeM, and the CDC's M_POV and MP_POV.
    paired = (estimate := re.sub(r"M$|^M(?=P?_)", "E", name, count=1)) != name and estimate in siblings
    return paired or _UNCERTAINTY.search(_words(name)) is not None


def _words(name: str) -> str:
    """As in "statistic format id" for StatisticFormatID."""
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))).casefold()
