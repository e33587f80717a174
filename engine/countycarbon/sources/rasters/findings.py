"""What a user must know about the means: values left out, years in part, areas in part."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from countycarbon.geography.place_map import PlaceMap
from countycarbon.messages.wording import counted, listing
from countycarbon.sources.rasters.codes import written
from countycarbon.sources.rasters.dates import Step, shortfall, step_count, step_days
from countycarbon.sources.rasters.layers import Image

log = logging.getLogger("countycarbon")

_MOST_LISTED = 20
_STAMPS_OF_A_YEAR = ("01-01", "06-30", "07-01", "07-02", "12-31")


@dataclass(frozen=True)
class Measured:
    """An image, and what was found in it."""

    image: Image
    table: pd.DataFrame
    """`mean, cover, min, max`, as in `Measures`."""
    steps: tuple[Step, ...]
    """Those of the image that have data."""
    canopy: bool
    left_out: Sequence[float]
    doubtful: Sequence[float]


def report_image(found: Measured, name: str) -> None:
    """Say what was read."""
    image, layer, table = found.image, found.image.layer, found.table
    what = name + (f" for {image.year}" if image.year else "")
    if layer.variable:
        what += f" from {layer.variable}" + (f" ({layer.unit})" if layer.unit else "")
    if len(found.steps) == 1:
        what += f", dated {found.steps[0].label},"
    cells = f"cells from {table['min'].min():g} to {table['max'].max():g}"
    codes = "; 254 and 255 left out" if found.canopy else ""
    log.info("%s: %s in %s, %s%s.", image.file.label, what, counted(len(table), "area"), cells, codes)


def report_values(measured: Sequence[Measured]) -> None:
    """Warn of codes for no data, once for all the files that share them."""
    files: dict[str, dict[str, None]] = defaultdict(dict)
    for found in measured:
        for warning in _about_values(found):
            files[warning][found.image.file.label] = None
    for warning, labels in files.items():
        more = f" and {counted(len(labels) - 1, 'other file')}" if len(labels) > 1 else ""
        log.warning("%s%s: %s", next(iter(labels)), more, warning)


def _about_values(found: Measured) -> list[str]:
    warnings = []
    if found.left_out:
        where = "outside 0 to 100" if found.canopy else "far from all others"
        warnings.append(
            f"left out cells of {', '.join(map(written, found.left_out))}. Such values, {where}, stand for "
            "no data. If they are data, keep them with --nodata nan."
        )
    if found.doubtful:
        options = " ".join(f"--nodata {written(value)}" for value in found.doubtful)
        warnings.append(
            f"cells of {', '.join(map(written, found.doubtful))} are in the means, but may stand for no "
            f"data. If so, add {options}."
        )
    if found.canopy and (found.table["min"].min() < 0 or found.table["max"].max() > 100):
        warnings.append("has canopy cover outside 0 to 100. If those cells are not data, use --nodata.")
    if found.canopy and found.image.layer.declared == 0:
        warnings.append("declares 0 as no data: treeless cells are left out, and means run high.")
    return warnings


def report_steps(measured: Sequence[Measured]) -> None:
    """Say how steps became years, and warn of years that they do not fill."""
    years: dict[int | None, set[Step]] = defaultdict(set)
    for found in measured:
        if found.steps:
            years[found.image.year].update(found.steps)
    overall = step_days({step for found in measured for step in found.image.steps})
    averaged, partial, lone = set(), [], []
    for year, steps in sorted(years.items(), key=lambda item: item[0] or 0):
        images = [found.image for found in measured if found.image.year == year]
        days = step_days({step for image in images for step in image.steps}) or overall
        first, last = min(steps).label, max(steps).label
        if len(steps) > 1:
            averaged.add((len(steps), step_count(len(steps), days)))
        if year is None:
            continue
        if not days:
            if not (images[0].on_time_axis and first.endswith(_STAMPS_OF_A_YEAR)):
                lone.append(first)
        elif missing := shortfall(steps, days):
            partial.append(f"{year} ({missing}: {first if first == last else f'{first} to {last}'})")
    if averaged:
        log.info(
            "Took the mean of %s, not their sum: an amount such as rain stays an amount per step.",
            listing((count for _, count in sorted(averaged)), 4),
        )
    if partial:
        log.warning(
            "Incomplete years, whose means are of that part alone and do not compare with whole years: %s.",
            listing(partial, _MOST_LISTED),
        )
    if lone:
        log.warning(
            "One date stands for its year: %s. That is right for a yearly product, and not for one month "
            "or day.",
            listing(lone),
        )


def report_cover(partial: pd.Series, place_map: PlaceMap, among: int) -> None:
    """Name the places with the least cover first."""
    for shares, finding in (
        (partial[partial > 0], "Only partly covered, so that the mean is of that part"),
        (partial[partial == 0], "Left empty, for want of data in one year or more"),
    ):
        if len(shares):
            first = shares.iloc[:_MOST_LISTED]
            places = zip(place_map.positions(first.index.to_series()), first, strict=True)
            listed = [place_map.describe(at) + (f" {share:.1%}" if share else "") for at, share in places]
            if len(shares) > len(first):
                listed.append(f"and {len(shares) - len(first):,} more")
            log.warning(
                "%s, in %d of %s: %s.", finding, len(shares), place_map.count(among), "; ".join(listed)
            )
