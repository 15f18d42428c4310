// Polls the gateway and shows its links. Everything from the gateway is set as text, never as markup.

import {about, facts, heard, troubles} from "./facts.js";
import {bitRate, clock, distance, duration, words} from "./format.js";
import {draw, historySeconds, plots} from "./plot.js";

const main = document.querySelector("main");
const byId = id => document.getElementById(id);
const copyOf = id => byId(id).content.firstElementChild.cloneNode(true);

// views holds each link's row, section and points, by name.
let views = new Map();
let history = {started: "", seconds: 0};
let dropMeanings;

// trouble is greater for a link that needs attention more.
const trouble = link => ({down: 4, acquiring: 2}[link.state] ?? 0) + (link.warnings?.length ? 1 : 0);
const stateClass = link => link.state === "up" && link.warnings?.length ? "warned" : link.state;

// setText leaves unchanged text alone, so that it can be selected and copied.
function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

function setChildren(parent, children) {
  if (children.length !== parent.children.length || children.some((child, i) => child !== parent.children[i])) {
    parent.replaceChildren(...children);
  }
}

function newView(name) {
  const row = copyOf("row"), section = copyOf("link");
  section.querySelector(".plots").append(...plots.map(() => copyOf("plot")));
  section.id = `link-${encodeURIComponent(name)}`;
  row.querySelector("a").href = `#${section.id}`;
  return {row, section, points: []};
}

function showRow({row, points}, link) {
  const latest = link.state === "up" && points.at(-1);
  row.className = stateClass(link);
  setText(row.querySelector("a"), link.name);
  [
    link.reason ? `${link.state}: ${words(link.reason)}` : link.warnings?.length ? "up, with a warning" : "up",
    link.peer_address ?? link.modem, heard(link),
    latest ? bitRate(latest.tx_bps) : "", latest ? bitRate(latest.rx_bps) : "",
    link.range.valid ? distance(link.range.meters, link.range.uncertainty_meters) : "",
  ].forEach((text, i) => setText(row.cells[i + 1], text));
}

function showSection({section, points}, link) {
  const part = selector => section.querySelector(selector);
  section.className = stateClass(link);
  setText(part("h2"), link.name);
  const since = Date.parse(history.time) - 1000 * link.state_seconds, day = 24 * 3600;
  // The two answers are up to a second apart, which must not make the time flicker.
  if (!(Math.abs(since - section.since) < 3000)) section.since = since;
  setText(part(".state"), `${link.state} for ${duration(link.state_seconds)}` + (link.state_seconds < day ? `, since ${clock(section.since)}` : ""));
  setText(part(".about"), about(link));
  setText(part(".why"), troubles(link));
  part(".why").hidden = !troubles(link);
  const drawn = plots.filter((plot, i) => draw(part(".plots").children[i], plot, points, history, link));
  part(".plots").hidden = drawn.length === 0;

  const list = part("dl"), cells = facts(link, dropMeanings).flat();
  while (list.children.length > cells.length) list.lastChild.remove();
  cells.forEach((text, i) => setText(list.children[i] ?? list.appendChild(document.createElement(i % 2 ? "dd" : "dt")), text));
}

async function get(path) {
  const answer = await fetch(path, {signal: AbortSignal.timeout(8000)});
  if (!answer.ok) throw new Error(`it said ${answer.status}`);
  return answer.json();
}

async function update() {
  dropMeanings ??= await get("drops.json");
  const status = await get("v1/status");
  let latest = await get(`v1/history?after=${history.seconds}`);
  if (history.started && latest.started !== history.started) {
    views.clear();
    latest = await get("v1/history");
  }
  history = latest;
  views = new Map(status.links.sort((a, b) => trouble(b) - trouble(a)).map(link => {
    const view = views.get(link.name) ?? newView(link.name);
    const added = Object.hasOwn(history.links, link.name) ? history.links[link.name] : [];
    view.points = view.points.concat(added).filter(point => point.seconds > history.seconds - historySeconds);
    showRow(view, link);
    showSection(view, link);
    return [link.name, view];
  }));
  setChildren(main.querySelector("tbody"), [...views.values()].map(view => view.row));
  setChildren(byId("links"), [...views.values()].map(view => view.section));
  main.querySelector("table").hidden = views.size === 0;
  const up = status.links.filter(link => link.state === "up").length, all = status.links.length;
  setText(byId("summary"), all ? `${up} of ${all} ${all === 1 ? "link" : "links"} up` : "No links are configured.");
  setText(byId("host"), history.host && `on ${history.host}`);
  setText(byId("clock"), `${new Date(history.time).toISOString().slice(0, 10)} ${clock(history.time)} UTC`);
  document.title = `${history.host}: ${byId("summary").textContent} · spacegw`;
  setText(byId("version"), `spacegw ${status.version}`);
  return status.reloads.error ? `The last reload was refused: ${status.reloads.error}` : "";
}

async function poll() {
  let alarm;
  try {
    alarm = await update();
    main.className = "";
  } catch (error) {
    alarm = `The gateway does not answer (${error.message}). What is shown is out of date.`;
    main.className = "stale";
  }
  byId("alarm").hidden = !alarm;
  setText(byId("alarm"), alarm);
  setTimeout(poll, 1000);
}

poll();
