// Polls the gateway and shows its links. Everything from the gateway is set as text, never as markup.

import {distance, draw, historySeconds, plots, withPrefix} from "./plot.js";

const main = document.querySelector("main");
const byId = id => document.getElementById(id);
const copyOf = id => byId(id).content.firstElementChild.cloneNode(true);
const count = n => n.toLocaleString("en");
const words = reason => reason.replaceAll("_", " ");

// views holds each link's section and points, by name.
let views = new Map();
let history = {started: "", seconds: 0};

function duration(seconds) {
  if (seconds < 120) return `${Math.floor(seconds)} s`;
  return seconds < 7200 ? `${Math.floor(seconds / 60)} min` : `${Math.floor(seconds / 3600)} h`;
}

function drops(dropped) {
  return Object.entries(dropped ?? {}).filter(([, n]) => n > 0).map(([reason, n]) => `${count(n)} ${words(reason)}`).join(", ");
}

function facts({tx, rx, range, ports = [], warnings = []}) {
  return [
    ["Sent", `${count(tx.packets)} packets, ${count(tx.frames)} frames, ${count(tx.retransmits)} resent`],
    ["Not sent", drops(tx.dropped)],
    ["Received", `${count(rx.packets)} packets, ${count(rx.frames)} frames, ${count(rx.corrected)} corrected, ` +
      `${count(rx.uncorrectable)} uncorrectable, ${count(rx.sync_losses)} sync losses`],
    ["Dropped", drops(rx.dropped)],
    ["Range", range.valid && `${distance(range.meters)} ± ${withPrefix(Number(range.uncertainty_meters.toPrecision(2)), "m")}, ` +
      `${range.rate_mps.toFixed(1)} m/s, from ${range.source} stamps`],
    ...ports.map(port => ["Port", `${port.name}: ${port.message ?? `${count(port.in_packets)} in, ${count(port.out_packets)} out`}`]),
    ...warnings.map(warning => ["Warning", warning]),
  ].filter(([, text]) => text);
}

// setText leaves unchanged text alone, so that it can be selected and copied.
function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

function newView() {
  const section = copyOf("link");
  section.querySelector(".plots").append(...plots.map(() => copyOf("plot")));
  return {section, points: []};
}

function showLink({section, points}, link) {
  const part = selector => section.querySelector(selector);
  section.className = link.state;
  setText(part("h2"), link.name);
  setText(part(".state"), `${link.state} for ${duration(link.state_seconds)}`);
  const pace = link.rate_bps ? withPrefix(link.rate_bps, "bit/s") : "unpaced";
  setText(part(".about"), [link.protocol, pace, link.interface, link.modem].filter(Boolean).join(" · "));
  part(".why").hidden = !link.reason;
  setText(part(".why"), link.reason ? `${words(link.reason)}: ${link.message}` : "");
  section.querySelectorAll("figure").forEach((figure, i) => draw(figure, plots[i], points, history.seconds));

  const list = part("dl"), cells = facts(link).flat();
  while (list.children.length > cells.length) list.lastChild.remove();
  cells.forEach((text, i) => setText(list.children[i] ?? list.appendChild(document.createElement(i % 2 ? "dd" : "dt")), text));
}

async function get(path) {
  const answer = await fetch(path, {signal: AbortSignal.timeout(8000)});
  if (!answer.ok) throw new Error(`it said ${answer.status}`);
  return answer.json();
}

async function update() {
  const status = await get("v1/status");
  let latest = await get(`v1/history?after=${history.seconds}`);
  if (history.started && latest.started !== history.started) {
    views.clear();
    latest = await get("v1/history");
  }
  history = latest;
  views = new Map(status.links.map(link => {
    const view = views.get(link.name) ?? newView();
    const added = Object.hasOwn(history.links, link.name) ? history.links[link.name] : [];
    view.points = view.points.concat(added).filter(point => point.seconds > history.seconds - historySeconds);
    showLink(view, link);
    return [link.name, view];
  }));
  const sections = [...views.values()].map(view => view.section);
  if (sections.length !== main.children.length || sections.some((section, i) => section !== main.children[i])) {
    main.replaceChildren(...sections);
  }
  const up = status.links.filter(link => link.state === "up").length, all = status.links.length;
  setText(byId("summary"), all ? `${up} of ${all} ${all === 1 ? "link" : "links"} up` : "No links are configured.");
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
