// What the page says of a link in words.

import {clock, count, distance, duration, measured, pace, size, withPrefix, words} from "./format.js";

export function about({send, receive, ...link}) {
  const describe = d => [d.protocol, pace(d.rate_bps), d.modem].join(" · ");
  if (send && receive && describe(send) !== describe(receive)) {
    return [`Sends ${describe(send)}`, `Receives ${describe(receive)}`, link.interface && `Interface ${link.interface}`].filter(Boolean).join("\n");
  }
  const only = !send && receive ? "receives only" : send && !receive ? "sends only" : "";
  return [link.protocol, pace(link.rate_bps), only, link.interface, link.modem].filter(Boolean).join(" · ");
}

export function heard(link) {
  if (link.send && !link.receive) return "";
  const seconds = link.last_heard_seconds;
  return seconds === undefined ? "never" : seconds < 1 ? "now" : `${duration(seconds)} ago`;
}

export function troubles(link) {
  return [link.reason && `${words(link.reason)}: ${link.message}`, ...(link.warnings ?? []).map(warning => `warning: ${warning}`)]
    .filter(Boolean).join("\n");
}

function drops(dropped, meanings) {
  return Object.entries(dropped ?? {}).filter(([, n]) => n > 0).sort(([, a], [, b]) => b - a)
    .map(([reason, n]) => `${count(n)}: ${Object.hasOwn(meanings, reason) ? `${meanings[reason]} (${reason})` : words(reason)}`).join("\n");
}

// ifAny lists the counts that are not zero.
const ifAny = counts => Object.entries(counts).filter(([, n]) => n > 0).map(([what, n]) => `, ${count(n)} ${what}`).join("");

function rangeText(range) {
  const rate = range.rate_uncertainty_mps ? `, ${measured(range.rate_mps, range.rate_uncertainty_mps, "m/s")}` : "";
  return `${distance(range.meters, range.uncertainty_meters, measured)}${rate}, from ${range.source} timestamps`;
}

function passText(pass) {
  return `${clock(pass.start)} for ${duration(pass.seconds)}: ${size(pass.sent_bytes)} sent, ${size(pass.received_bytes)} received` +
    ifAny({dropped: pass.dropped});
}

// facts gives pairs of a label and its text.
export function facts(link, dropMeanings) {
  const {tx, rx, range, repair, hold, round_trip_seconds: roundTrip} = link;
  return [
    ["Address", link.local_address && `${link.local_address}, peer ${link.peer_address ?? "not known yet"}`],
    ["Sent", tx.frames && `${count(tx.packets)} packets, ${count(tx.frames)} frames${ifAny({resent: tx.retransmits})}`],
    ["Not sent", drops(tx.dropped, dropMeanings)],
    ["Received", rx.line_bytes && `${count(rx.packets)} packets, ${count(rx.frames)} frames` +
      ifAny({corrected: rx.corrected, uncorrectable: rx.uncorrectable, "sync losses": rx.sync_losses})],
    ["Dropped", drops(rx.dropped, dropMeanings)],
    ["Round trip", roundTrip && (roundTrip < 1 ? `${Number((roundTrip * 1000).toPrecision(3))} ms` : withPrefix(roundTrip, "s"))],
    ["Range", range.valid && rangeText(range)],
    ["Repair", repair && `${count(repair.repaired)} lost packets rebuilt, ${count(repair.unrepaired)} not`],
    ["Held", hold && `${count(hold.packets)} packets, ${size(hold.bytes)} of ${size(hold.limit_bytes)}` +
      (hold.packets ? `, the oldest for ${duration(hold.oldest_seconds)}` : "")],
    ["Last passes", (link.last_passes ?? []).slice(0, 3).map(passText).join("\n")],
    ...(link.ports ?? []).map(port => ["Port", `${port.name}: ${port.message ?? `${count(port.in_packets)} in, ${count(port.out_packets)} out`}`]),
    ["Advice", (link.advice ?? []).join("\n")],
  ].filter(([, text]) => text);
}
