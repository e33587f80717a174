// Body of a Bokeh transform from area numbers (xs) to one coordinate of their outlines.
// The flat `points` are cut into rings, polygons and areas once, on first use.
const cut = (offsets, part) => Array.from(offsets.subarray(1), (end, i) => part(offsets[i], end));
if (!points.outlines) {
  const flat = Float32Array.from(points);
  const allRings = cut(Int32Array.from(rings), (start, end) => flat.subarray(start, end));
  const allPolygons = cut(Int32Array.from(polygons), (start, end) => allRings.slice(start, end));
  points.outlines = cut(Int32Array.from(areas), (start, end) => allPolygons.slice(start, end));
}
return Array.from(xs, (area) => points.outlines[area]);
