// Body of a Bokeh tooltip formatter: the line for area number `value` on map number `format`.
// It is given the area rather than its value because Bokeh writes a missing value as "NaN" by itself.
const { title, unit, kind, decimals, missing, borrowed } = maps[format];
const name = borrowed.includes(value) ? `${title} (borrowed)` : title;
const amount = source.data[`value${format}`][value];
if (Number.isNaN(amount)) return `${title}: ${missing.toLowerCase()}`;
if (kind === "count") return `${title}: ${amount}`;
if (kind === "chance") return `${name}: ${amount > 99 ? "over 99" : amount < 1 ? "under 1" : amount.toFixed(0)}%`;
return `${name}: ${amount.toFixed(decimals).replace("-", "−")} ${unit}`;
