// Keeps a kilometre as wide as it is high, with the box in `frame` in view whatever the map's size.
export default ({ plot, frame }, event) => {
  if (event.event_name === "rangesupdate") {
    frame.data.box = [event.x0, event.y0, event.x1, event.y1];
    return;
  }
  const { inner_width: width, inner_height: height } = Object.fromEntries(
    ["inner_width", "inner_height"].map((name) => [name, plot.properties[name].is_unset ? 0 : plot[name]]),
  );
  if (!width || !height) return;
  const [west, south, east, north] = frame.data.box;
  const scale = Math.max((east - west) / width, (north - south) / height) / 2;
  const [x, y] = [(west + east) / 2, (south + north) / 2];
  plot.x_range.setv({ start: x - scale * width, end: x + scale * width });
  plot.y_range.setv({ start: y - scale * height, end: y + scale * height });
};
