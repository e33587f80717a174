"""A county's report: one HTML file that needs no other, and prints on one page."""

import base64
from dataclasses import replace
from datetime import date
from math import ceil

from countycarbon_dashboard.downloads import pictures
from countycarbon_dashboard.prepared import evidence
from countycarbon_dashboard.prepared.inset import inset
from countycarbon_dashboard.session.selection import Selection
from countycarbon_dashboard.web.markup import render

ROWS_ON_A_PAGE, FEWEST_ROWS, LETTERS_IN_A_LINE = 16, 5, 120


def report(selection: Selection) -> bytes:
    """The report on the selection's first county."""
    fips = selection.counties[0]
    selection = replace(selection, picked=(fips,))
    figure = pictures.png(pictures.county(selection, height=3.7, titled=False))
    notes = selection.notes([fips], totals=True)
    # A line of notes takes the place of a row of the table.
    lines = ceil(sum(map(len, [*notes, *selection.fit.caveats])) / LETTERS_IN_A_LINE)
    count = max(ROWS_ON_A_PAGE - lines - 2 * bool(selection.borrowed([fips])), FEWEST_ROWS)
    first = max(0, min(selection.year_index, len(selection.years) - count))
    return render(
        "downloads/report.html",
        selection=selection,
        fips=fips,
        inset=inset(selection.basemap, fips),
        figure=base64.b64encode(figure).decode(),
        rows=range(len(selection.years))[first : first + count],
        notes=notes,
        lopsided=evidence.years_of(selection.lopsided([fips])),
        today=date.today().isoformat(),
    ).encode()
