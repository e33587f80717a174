"""Invented values under the whole headers and notes of agencies' downloads give just those values."""

# ruff: noqa: E501  (The lines are those of the files.)

import numpy as np
import pytest

from countycarbon import load_study

NAMES = {"001": "Bristol", "003": "Kent", "005": "Newport", "007": "Providence", "009": "Washington"}
YEARS = (2012, 2013, 2014)
VALUES = np.random.default_rng(3).integers(20_000, 90_000, (5, 3))
OTHERS = np.random.default_rng(4).integers(100, 900, (5, 3))


def lines(*forms, years=YEARS):
    """For each county and year: {c} its code, {n} its name, {y}, the value {v}, and another number {o}."""
    return [
        form.format(
            c=code, n=name, N=name.upper(), y=year, v=VALUES[i, j], o=OTHERS[i, j], V=VALUES[i], O=OTHERS[i]
        )
        for i, (code, name) in enumerate(NAMES.items())
        for j, year in enumerate(years)
        for form in forms
    ]


def once(*forms):
    return lines(*forms, years=YEARS[:1])


# The lines, the covariate that holds the values, and any others that are rightly taken.
DOWNLOADS = {
    "ACS from data.census.gov": (
        [
            '\ufeff"GEO_ID","NAME","B19013_001E","B19013_001M",',
            '"Geography","Geographic Area Name","Estimate!!Median income (in 2012 dollars)","Margin of Error!!Median",',
            *once('"0500000US44{c}","{n} County, Rhode Island","{v}","*****",'),
        ],
        "B19013_001E",
    ),
    "ACS from the API": (
        [
            '[["NAME","B19013_001E","B19013_001M","state","county"],',
            ",\n".join(once('["{n} County, Rhode Island","{v}","{o}","44","{c}"]')) + "]",
        ],
        "B19013_001E",
    ),
    "ACS from FactFinder": (
        [
            "GEO.id,GEO.id2,GEO.display-label,HD01_VD01,HD02_VD01",
            "Id,Id2,Geography,Estimate; Total,Margin of Error; Total",
            *once('0500000US44{c},44{c},"{n} County, Rhode Island",{v},{o}'),
        ],
        "Estimate; Total",
    ),
    "population estimates' table": (
        [
            "table with row headers in column A and column headers in rows 3 through 4,,,",
            '"Annual Estimates of the Resident Population: April 1, 2010 to July 1, 2014",,,',
            "Geographic Area,Population Estimate (as of July 1),,",
            ",2012,2013,2014",
            'Rhode Island,"1,054,621","1,055,081","1,055,936"',
            *once('".{n} County, Rhode Island","{V[0]:,}","{V[1]:,}","{V[2]:,}"'),
            '"Note: The estimates are based on the 2010 Census.",,,',
            "Suggested Citation:,,,",
            "Release Date: March 2015,,,",
        ],
        "table",
    ),
    "SAIPE": (
        [
            "Table with column headers in row 2,,,,,,,,,",
            'State FIPS Code,County FIPS Code,Postal Code,Name,"Poverty Estimate, All Ages",90% CI Lower Bound,'
            "90% CI Upper Bound,Median Household Income,90% CI Lower Bound,90% CI Upper Bound",
            "00,000,US,United States,9,8,10,7,6,8",
            '44,000,RI,Rhode Island,"1,009,000",8,10,7,6,8',
            *once('44,{c},RI,{n} County,"{v:,}",{o},{o},{o},{o},{o}'),
        ],
        "Poverty Estimate, All Ages",
        "Median Household Income",
    ),
    "SAIPE from its tool": (
        [
            "Year,ID,Name,Number in Poverty,90% Confidence Interval",
            "2012,00000,United States,9,8 to 10",
            *lines('{y},44{c},{n} County,"{v:,}","{o} to {v:,}"'),
        ],
        "Number in Poverty",
    ),
    "SAIPE from the API": (
        [
            "NAME,SAEMHI_PT,SAEMHI_MOE,SAEMHI_LB90,SAEMHI_UB90,time,state,county",
            *lines("{n} County,{v},{o},{o},{o},{y},44,{c}"),
        ],
        "SAEMHI_PT",
    ),
    "income in dollars": (["Year,ID,Name,Income", *lines('{y},44{c},{n} County,"${v:,}"')], "Income"),
    "Quick Stats": (
        [
            "Program,Year,Period,Week Ending,Geo Level,State,State ANSI,Ag District,Ag District Code,County,"
            "County ANSI,Zip Code,Region,watershed_code,Watershed,Commodity,Data Item,Domain,Domain Category,Value,CV (%)",
            *lines(
                'SURVEY,{y},YEAR,,COUNTY,RHODE ISLAND,44,ALL,10,{N},{c},,,00000000,,HAY,HAY - ACRES,TOTAL,NOT SPECIFIED,"{v:,}",(H)'
            ),
            "SURVEY,2012,YEAR,,COUNTY,RHODE ISLAND,44,ALL,10,OTHER (COMBINED) COUNTIES,,,,00000000,,HAY,HAY - ACRES,TOTAL,NOT SPECIFIED,5,",
        ],
        "Value",
    ),
    "Quick Stats from the API": (
        [
            "short_desc,state_ansi,state_fips_code,state_alpha,asd_code,county_ansi,county_code,county_name,zip_5,"
            "country_code,year,begin_code,end_code,week_ending,load_time,Value,CV (%)",
            *lines('HAY - ACRES,44,44,RI,10,{c},{c},{N},,9000,{y},00,00,,2018-02-01 00:00:00,"{v:,}",{o}'),
        ],
        "Value",
    ),
    "ERS": (
        [
            "FIPS_Code,State,Area_Name,Attribute,Value",
            "0,US,United States,Employed_2012,9",
            *lines('44{c},RI,"{n} County, RI",Employed_{y},{v}'),
            *once('44{c},RI,"{n} County, RI",Median_Household_Income_2013,{o}'),
        ],
        "Employed",
        "Median_Household_Income_2013",
    ),
    "ERS poverty": (
        [
            "FIPS_Code,Stabr,Area_name,POVALL_2012,CI90LBALL_2012,CI90UBALL_2012",
            *once("44{c},RI,{n} County,{v},{o},{O[1]}"),
        ],
        "POVALL_2012",
    ),
    "Climate at a Glance": (
        [
            "# Title: January-December 2012 County Precipitation",
            "# Missing: -99",
            "ID,Name,State,Value,Rank,Anomaly (1901-2000 base period)",
            *once("RI-{c},{n} County,Rhode Island,{v},{O[1]},{o}"),
        ],
        "Value",
        "Anomaly (1901-2000 base period)",
    ),
    "BEA's interactive table": (
        [
            '"CAINC1 County personal income summary"',
            '"County"',
            '""',
            "GeoFips,GeoName,LineCode,Description,2012,2013,2014",
            *once(
                '44{c},"{n}, RI*",,Income by place of residence,,,',
                '44{c},"{n}, RI*",1,Personal income 1/,{V[0]},{V[1]},{V[2]}',
                '44{c},"{n}, RI*",2,  Population,{O[0]},{O[1]},{O[2]}',
            ),
            '"Legend / Footnotes:"',
            '"1/ Midyear estimates."',
            '"(NA) Not available."',
        ],
        "Personal income 1/",
        "Population",
    ),
    "BEA from the API": (
        [
            "Code,GeoFips,GeoName,TimePeriod,CL_UNIT,UNIT_MULT,DataValue,NoteRef",
            *lines('CAINC1-3,44{c},"{n}, RI",{y},Dollars,0,"{v:,}",2'),
        ],
        "DataValue",
    ),
    "BLS's labor force": (
        [
            '"Labor Force Data by County, Annual Averages",,,,,,',
            ",State,County,,,,",
            "LAUS,FIPS,FIPS,,,,Labor",
            "Code,Code,Code,County Name/State Abbreviation,Year,,Force",
            ",,,,,,",
            *lines('CN44{c}00000000,44,{c},"{n} County, RI",{y},,"{v:,}"'),
            '"SOURCE:  BLS, LAUS",,,,,,',
            '"April 21, 2015",,,,,,',
        ],
        "Labor Force",
    ),
    "QCEW": (
        [
            "area_fips,own_code,industry_code,agglvl_code,size_code,year,qtr,disclosure_code,annual_avg_emplvl",
            *lines('"44{c}","0","10","70","0","{y}","A","",{v}'),
            *(
                f'"{area}","0","10","70","0","2012","A","",5'
                for area in ("44000", "44999", "US000", "C3930", "CS148", "USMSA")
            ),
        ],
        "annual_avg_emplvl",
    ),
    "CDC WONDER": (
        [
            '"Notes"\t"County"\t"County Code"\t"Year"\t"Year Code"\tDeaths',
            *lines('\t"{n} County, RI"\t"44{c}"\t"{y}"\t"{y}"\t{v}'),
            *once('"Total"\t"{n} County, RI"\t"44{c}"\t\t\t{o}'),
            '"Total"\t\t\t\t\t9',
            '"---"',
            '"Dataset: Underlying Cause of Death, 1999-2020"',
            '"Query Parameters:"',
            '"information."',
            '"---"',
            "Caveats:",
            '"1. Rates are marked as unreliable when the count is less than 20. More information:"',
            '"http://wonder.cdc.gov/wonder/help/ucd.html#Unreliable."',
        ],
        "Deaths",
    ),
    "CDC PLACES": (
        [
            "Year,StateAbbr,StateDesc,LocationName,Measure,Data_Value_Unit,Data_Value,Low_Confidence_Limit,"
            "High_Confidence_Limit,LocationID,MeasureId",
            *lines(
                "{y},RI,Rhode Island,{n},Asthma,%,{v},{o},{o},44{c},CASTHMA",
                "{y},RI,Rhode Island,{n},Stroke,%,{o},{o},{o},44{c},STROKE",
            ),
            "2012,US,United States,,Asthma,%,9,8,10,59,CASTHMA",
        ],
        "Asthma",
        "Stroke",
    ),
    "CDC's vulnerability index": (
        [
            "ST,STATE,ST_ABBR,STCNTY,COUNTY,FIPS,LOCATION,AREA_SQMI,E_TOTPOP,M_TOTPOP,EP_POV,MP_POV",
            *once(
                '44,Rhode Island,RI,44{c},{n},44{c},"{n} County, Rhode Island",{o}.5,{v},{o},{O[1]},{O[2]}'
            ),
        ],
        "E_TOTPOP",
        "EP_POV",
    ),
    "County Health Rankings": (
        [
            "State FIPS Code,County FIPS Code,5-digit FIPS Code,State Abbreviation,Name,Release Year,Death raw value,Death CI low",
            "statecode,countycode,fipscode,state,county,year,v001_rawvalue,v001_cilow",
            *lines("44,{c},44{c},RI,{n} County,{y},{v},{o}"),
        ],
        "v001_rawvalue",
    ),
    "PRISM's explorer": (
        [
            "PRISM Time Series Data",
            "Locations: Multiple",
            "Period: 2012 - 2014",
            "Name,Longitude,Latitude,Date,ppt (mm)",
            *lines("44{c},-71.{o},41.{o},{y},{v}"),
        ],
        "ppt (mm)",
    ),
    "Earth Engine": (
        [
            "system:index,AFFGEOID,ALAND,COUNTYFP,COUNTYNS,GEOID,LSAD,NAME,STATEFP,imageId,sum,.geo",
            *lines(
                '{y}_00000000000000000{c},0500000US44{c},{O[0]},{c},01219{c},44{c},06,{n},44,{y},{v},"{{{{""type"":""MultiPoint""}}}}"'
            ),
        ],
        "sum",
    ),
}


@pytest.mark.parametrize("download", DOWNLOADS)
def test_only_the_values_are_taken(download, plots, save):
    text, name, *others = DOWNLOADS[download]
    study = load_study(plots, save("\n".join(text) + "\n"))
    assert set(study.covariate_names) == {name, *others}
    found = study.covariates[name].to_numpy().reshape(5, 3)
    assert (found == VALUES).all() or (found == VALUES[:, :1]).all()
    assert (found == VALUES).all() == any(str(VALUES[0, 1]) in line.replace(",", "") for line in text)
