"""A county's report: one HTML file that needs no other, and prints on one page."""

import base64
from dataclasses import replace
from datetime import date

from countycarbon_dashboard.downloads import pictures
from countycarbon_dashboard.prepared.inset import inset
from countycarbon_dashboard.session.selection import Selection
from countycarbon_dashboard.web.markup import render

ROWS_ON_A_PAGE = 16


def report(selection: Selection) -> bytes:
    """The report on the selection's first county."""
    fips = selection.counties[0]
    selection = replace(selection, picked=(fips,))
    figure = pictures.png(pictures.county(selection, height=3.7, titled=False), selection)
    first = max(0, min(selection.year_index, len(selection.years) - ROWS_ON_A_PAGE))
    return render(
        "downloads/report.html",
        selection=selection,
        fips=fips,
        inset=inset(selection.basemap, fips),
        figure=base64.b64encode(figure).decode(),
        rows=range(len(selection.years))[first : first + ROWS_ON_A_PAGE],
        today=date.today().isoformat(),
    ).encode()
