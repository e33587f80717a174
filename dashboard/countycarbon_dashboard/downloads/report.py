"""A county's report: one HTML file that needs no other, and prints on one page."""

import base64
from dataclasses import replace
from datetime import date

from countycarbon_dashboard.downloads import pictures
from countycarbon_dashboard.prepared.inset import inset
from countycarbon_dashboard.session.selection import Scene
from countycarbon_dashboard.web.markup import render

ROWS_ON_A_PAGE = 16


def report(scene: Scene) -> bytes:
    """The report on the scene's first county."""
    fips = scene.counties[0]
    scene = replace(scene, picked=(fips,))
    figure = pictures.png(pictures.county(scene, height=3.7, titled=False), scene)
    first = max(0, min(scene.year_index, len(scene.years) - ROWS_ON_A_PAGE))
    return render(
        "downloads/report.html",
        scene=scene,
        fips=fips,
        inset=inset(scene.atlas, fips),
        figure=base64.b64encode(figure).decode(),
        rows=range(len(scene.years))[first : first + ROWS_ON_A_PAGE],
        today=date.today().isoformat(),
    ).encode()
