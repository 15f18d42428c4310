// One small plot of a link's history.

export const historySeconds = 15 * 60;

export function withPrefix(value, unit) {
  const step = Math.min(3, Math.floor(Math.log10(Math.max(1, value)) / 3));
  return `${Number((value / 1000 ** step).toPrecision(4))} ${["", "k", "M", "G"][step]}${unit}`;
}

const bitRate = value => withPrefix(value, "bit/s");
const frameRate = value => `${Number(value.toPrecision(3)).toLocaleString("en")} frames/s`;
export const distance = meters => `${(meters / 1000).toLocaleString("en", {minimumFractionDigits: 3})} km`;

// A plot's series map a field of a point to its label.
export const plots = [
  {name: "Goodput", format: bitRate, series: {rx_bps: "in", tx_bps: "out"}},
  {name: "Corrections", format: frameRate, series: {corrected_per_second: ""}},
  {name: "Resends", format: frameRate, series: {resent_per_second: ""}},
  {name: "Range", format: distance, series: {range_meters: ""}, floats: true},
];

function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * [1, 2, 5, 10].find(step => step * power >= value);
}

// bounds starts at zero, unless the plot floats around its values.
function bounds(plot, values) {
  const high = Math.max(...values), low = Math.min(...values);
  if (!plot.floats) return [0, roundUp(Math.max(1, high))];
  const margin = Math.max(1, (high - low) / 4);
  return [low - margin, high + margin];
}

export function draw(figure, plot, points, nowSeconds) {
  const part = selector => figure.querySelector(selector);
  const fields = Object.keys(plot.series);
  const values = points.flatMap(point => fields.map(field => point[field])).filter(value => value !== null);
  const [low, high] = bounds(plot, values);
  // A young link's few points get the whole width.
  const age = points.length ? nowSeconds - points[0].seconds : 0;
  const span = [60, 120, 300].find(seconds => seconds >= age) ?? historySeconds;

  part(".name").textContent = plot.name;
  part("svg").setAttribute("aria-label", `${plot.name} in the last ${span / 60} minutes`);
  part(".span").textContent = `${span / 60} min ago`;
  part(".high").textContent = values.length ? plot.format(high) : "";
  part(".low").textContent = values.length && plot.floats ? plot.format(low) : "";
  part(".values").replaceChildren(...fields.map((field, i) => {
    const path = figure.querySelectorAll("path")[i];
    path.setAttribute("d", points.map((point, j) => {
      if (point[field] === null) return "";
      const x = 1000 * (1 - (nowSeconds - point.seconds) / span), y = 100 * (high - point[field]) / (high - low);
      const joined = j > 0 && points[j - 1][field] !== null;
      return `${joined ? "L" : "M"}${x.toFixed(1)} ${y.toFixed(1)}${joined ? "" : "h0"}`;
    }).join(""));
    const label = document.createElement("span"), latest = points.at(-1)?.[field] ?? null;
    label.className = path.getAttribute("class");
    label.textContent = latest === null ? "not measured" : `${plot.format(latest)} ${plot.series[field]}`;
    return label;
  }));
}
