"""Which images to read, and the year of each: from time axes, from names, or as the user says."""

import logging
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations, groupby

from countycarbon.errors import InputError
from countycarbon.formats.limits import FIRST_YEAR, LAST_YEAR
from countycarbon.messages.wording import listing, span
from countycarbon.sources.rasters.bands import Choice, band_images
from countycarbon.sources.rasters.dates import overlap, step_days, steps_in, years_in
from countycarbon.sources.rasters.layers import Image
from countycarbon.sources.rasters.netcdf import Stack, netcdf_images
from countycarbon.sources.rasters.raster_files import RasterFile

log = logging.getLogger("countycarbon")


def dated_images(
    files: Sequence[RasterFile], years: Sequence[int | None] | None, choice: Choice
) -> list[Image]:
    """The images of the covariate, dated. `years` is `[None]` for one that holds for all years."""
    found = [
        image for file in files for image in (netcdf_images if file.is_netcdf else band_images)(file, choice)
    ]
    _refuse_mixtures(found)
    found = _as_stated(found, choice) if years is None else _as_given(found, years)
    by_year = defaultdict(list)
    for image in found:
        by_year[image.year].append(image)
    if None in by_year and len(by_year) > 1:
        undated = by_year[None][0].file.label
        raise InputError(f"{undated} has no year in its name. Give each raster's, in order, with --year.")
    tiled = {year for year, of_year in by_year.items() if _only_tiles(of_year)}
    return [replace(image, steps=()) if image.year in tiled else image for image in found]


def _refuse_mixtures(found: Sequence[Image]) -> None:
    named = [image for image in found if image.layer.variable]
    for image in named:
        if (image.layer.variable, image.layer.unit) != (named[0].layer.variable, named[0].layer.unit):
            first, other = (
                f"{each.file.label} holds {each.layer.variable} ({each.layer.unit or 'no unit'})"
                for each in (named[0], image)
            )
            raise InputError(f"{first}, but {other}. Give the files of one variable, in one unit.")


def _as_stated(found: Sequence[Image], choice: Choice) -> list[Image]:
    per_file = Counter(image.file for image in found)
    dated = [_dated(image, only=per_file[image.file] == 1 and choice.band is None) for image in found]
    kept = [image for image in dated if image.year is None or _in_range(image)]
    outside = [image.year or 0 for image in dated if image.year is not None and not _in_range(image)]
    if not kept:
        raise InputError(
            f"The time axis of {found[0].file.label} is in the years {span(min(outside), max(outside))}. If "
            "it holds normals, give --year none to average them for all years."
        )
    if outside:
        log.info("Left out the years before %d and after %d: %s.", FIRST_YEAR, LAST_YEAR, listing(outside))
    return kept


def _in_range(image: Image) -> bool:
    return FIRST_YEAR <= (image.year or 0) <= LAST_YEAR


def _dated(image: Image, *, only: bool) -> Image:
    """With the date in its file's name, if it has no better one. `only`: its file has no other image."""
    label = image.file.label
    if image.on_time_axis and max(step.days for step in image.steps) > 370:
        raise InputError(
            f"The steps of {label} span several years. Give --year none if it holds for all years."
        )
    lone = only and image.on_time_axis and len(image.steps) == 1 and not image.steps[0].days
    if image.year is not None and not lone:
        return image
    name = next((name for name in image.file.names if years_in(name)), "")
    years = sorted(years_in(name))
    if len(years) > 1:
        raise InputError(
            f"The name of {label} holds the years {' and '.join(map(str, years))}. Say which it "
            "shows with --year, or --year none if it holds for all years."
        )
    if lone and years and years != [image.year]:
        raise InputError(
            f"{label} is dated {image.steps[0].label}, but its name says {years[0]}. Say which year it "
            "shows with --year."
        )
    if lone and not any(step.days for step in steps_in(name)):
        return image
    return replace(image, year=years[0], steps=steps_in(name), on_time_axis=False) if years else image


def _as_given(found: Sequence[Image], years: Sequence[int | None]) -> list[Image]:
    """Years choose from a time axis that has them. Otherwise they name the rasters or bands in order."""
    if list(years) == [None]:
        return _timeless(found)
    if all(image.on_time_axis for image in found):
        stated = {image.year or 0 for image in found}
        if stated.issuperset(years):
            return [image for image in found if image.year in years]
        relabel = all(image.layer.depth == 1 or not _in_range(image) for image in found)
        if not relabel or len(years) != len(found) or (len(found) > 1 and stated.intersection(years)):
            raise InputError(
                f"The time axis has no step in {listing(year for year in years if year not in stated)}: it "
                f"covers {span(min(stated), max(stated))}. Choose among its years, or leave out --year."
            )
    if len(years) not in (1, len(found)):
        raise InputError(
            f"{len(years)} years were given for {len(found)} rasters or bands. Give one for each."
        )
    each = list(years) * (len(found) // len(years))
    return [_relabelled(image, year) for image, year in zip(found, each, strict=True)]


def _relabelled(image: Image, year: int | None) -> Image:
    """A month stays a month of the year that it is given."""
    if image.year is None:
        name = next((name for name in image.file.names if years_in(name) == {year}), "")
        return replace(image, year=year, steps=steps_in(name))
    steps = image.steps if image.year == year or image.layer.depth > 1 else ()
    return replace(image, year=year, steps=tuple(replace(step, year=year or 0) for step in steps))


def _timeless(found: Sequence[Image]) -> list[Image]:
    """All the steps of a time axis make one image."""
    joined = []
    for _, group in groupby(found, lambda image: image.file):
        first, *others = of_file = list(group)
        if others and first.on_time_axis and isinstance(first.layer, Stack):
            stacks = [image.layer for image in of_file if isinstance(image.layer, Stack)]
            positions = tuple(at for stack in stacks for at in stack.positions)
            steps = tuple(step for image in of_file for step in image.steps)
            of_file = [replace(first, layer=replace(first.layer, positions=positions), steps=steps)]
        joined += of_file
    return [replace(image, year=None, steps=image.steps if image.layer.depth > 1 else ()) for image in joined]


def _only_tiles(of_year: Sequence[Image]) -> bool:
    """Whether what looked like months in the names numbers tiles. Refuses images that cannot be joined."""
    apart = len(of_year) > 1
    for one, other in combinations(of_year, 2):
        same_time = one.year is None or overlap(one.steps, other.steps)
        if not (same_time or apart) or _side_by_side(one, other):
            continue
        apart = False
        if same_time:
            when = "have no year" if one.year is None else f"are both for {one.year}"
            raise InputError(
                f"{one.file.label} and {other.file.label} {when}, and are neither tiles of one map nor "
                "different months or days. Give one raster for each year, and their years with --year if "
                "the names do not tell."
            )
    lengths = [(days, image.file.label) for image in of_year if (days := step_days(image.steps))]
    if lengths and max(lengths)[0] > 2 * min(lengths)[0]:
        raise InputError(
            f"The steps of {max(lengths)[1]} last {max(lengths)[0]:.3g} days, and those of {min(lengths)[1]} "
            f"{min(lengths)[0]:.3g}. Give files with one kind of step."
        )
    numbered = not any(image.on_time_axis for image in of_year)
    return apart and numbered and len({image.steps for image in of_year}) == len(of_year)


def _side_by_side(one: Image, other: Image) -> bool:
    extent, other_extent = one.layer.grid.extent, other.layer.grid.extent
    shared = (extent & other_extent).area / min(extent.area, other_extent.area)
    return shared <= 0.001 and one.layer.grid.crs == other.layer.grid.crs
