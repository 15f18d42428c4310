// One small plot of a link's history.

import {bitRate, clock, distance} from "./format.js";

export const historySeconds = 15 * 60;

const frameRate = value => `${Number(value.toPrecision(3)).toLocaleString("en")} frames/s`;

// A plot's series map a field of a point to its label. format takes a value and its uncertainty.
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
function bounds(plot, values, link) {
  const high = Math.max(...values), low = Math.min(...values);
  if (!plot.floats) return [0, roundUp(Math.max(1, high))];
  const margin = Math.max(1, link.range.uncertainty_meters, (high - low) / 4);
  return [low - margin, high + margin];
}

// outages is a rectangle for each run of points at which the link was not up.
function outages(points, x) {
  let path = "";
  points.forEach((point, i) => {
    if (point.up) return;
    if (points[i - 1]?.up ?? true) path += `M${x(points[i - 1] ?? point)} 0V100`;
    if (points[i + 1]?.up ?? true) path += `H${x(points[i + 1] ?? point)}V0Z`;
  });
  return path;
}

// draw hides a plot that has nothing to show, and says whether it has.
export function draw(figure, plot, points, now, link) {
  const part = selector => figure.querySelector(selector);
  const fields = Object.keys(plot.series);
  const valueOf = (point, field) => point?.up ? point[field] : null;
  const values = points.flatMap(point => fields.map(field => valueOf(point, field))).filter(value => value !== null);
  figure.hidden = !values.some(value => value !== 0);
  if (figure.hidden) return false;

  const [low, high] = bounds(plot, values, link);
  // A young link's few points get the whole width.
  const span = [60, 120, 300].find(seconds => seconds >= now.seconds - points[0].seconds) ?? historySeconds;
  const x = point => (1000 * (1 - (now.seconds - point.seconds) / span)).toFixed(1);

  part(".name").textContent = plot.name;
  part("svg").setAttribute("aria-label", `${plot.name} in the last ${span / 60} minutes`);
  part(".from").textContent = clock(Date.parse(now.time) - 1000 * span);
  part(".to").textContent = clock(now.time);
  part(".high").textContent = plot.format(high, (high - low) / 20);
  part(".low").textContent = plot.floats ? plot.format(low, (high - low) / 20) : "";
  part(".outages").setAttribute("d", outages(points, x));
  part(".outage-key").hidden = points.every(point => point.up);
  part(".values").replaceChildren(...fields.map((field, i) => {
    const path = figure.querySelectorAll("path")[i + 1];
    path.setAttribute("d", points.map((point, j) => {
      if (valueOf(point, field) === null) return "";
      const place = `${x(point)} ${(100 * (high - point[field]) / (high - low)).toFixed(1)}`;
      return valueOf(points[j - 1], field) === null ? `M${place}h0` : `L${place}`;
    }).join(""));
    const label = document.createElement("span"), latest = valueOf(points.at(-1), field);
    label.className = path.getAttribute("class");
    label.textContent = `${latest === null ? "–" : plot.format(latest, link.range.uncertainty_meters)} ${plot.series[field]}`;
    return label;
  }));
  return true;
}
