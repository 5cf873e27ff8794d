// What happened to the PVS's timing: in words, and as marks on a time axis.

import { merged } from "./decimate.js";
import { h } from "./dom.js";
import { counted, distinct } from "./format.js";

const KINDS = {
  cut: { name: "Cut", colour: "muted" },
  drop: { name: "Drop", colour: "bad", text: (e) => `${counted(e.frames, "source frame")} dropped` },
  freeze: { name: "Freeze", colour: "cold", lasts: true, text: (e) => `Frozen for ${counted(e.frames, "frame")}` },
  rewind: { name: "Rewind", colour: "warning", text: (e) => `Goes back ${counted(e.frames, "source frame")}` },
  unmatched: {
    name: "No match",
    colour: "warning",
    lasts: true,
    text: (e) => `${counted(e.frames, "frame")} unlike any in the source`,
  },
  rate_change: {
    name: "Rate change",
    lasts: true,
    text: (e) => `${Number(e.ratio?.toPrecision(3))} pictures for each source frame, for ${counted(e.frames, "frame")}`,
  },
};

function kindOf(name) {
  return KINDS[name] ?? { name, colour: "warning", text: (e) => `${name}: ${counted(e.frames, "frame")}` };
}

export function describeEvent(event) {
  return kindOf(event.kind).text(event);
}

export function eventsAt(events, frame) {
  return events.filter((e) => frame >= e.pvs_frame && frame < e.pvs_frame + (kindOf(e.kind).lasts ? e.frames : 1));
}

/** A cut is no event of the timing, but is marked as one. `frames` start a shot. */
export function cutsAt(frames) {
  return frames.map((frame) => ({ kind: "cut", pvs_frame: frame }));
}

/** A regular change of rate is no fault, and would cover the whole chart. */
function markedKinds(events) {
  return distinct(events.map((event) => event.kind)).filter((name) => kindOf(name).colour);
}

export function eventKey(events) {
  return markedKinds(events).map((name) => {
    const { name: label, colour, lasts } = kindOf(name);
    return h("span.key", null, h(lasts ? "i.band" : "i.tick", { style: { color: `var(--${colour})` } }), label);
  });
}

/** One plotly shape for each kind, however many events there are. `pixel` is a pixel's width in frames. */
export function eventShapes(events, [first, last], pixel, rowDomains, colours) {
  return markedKinds(events).flatMap((name) => {
    const { colour, lasts } = kindOf(name);
    const spans = events
      .filter((event) => event.kind === name)
      .map((event) => [event.pvs_frame - 0.5, event.pvs_frame - 0.5 + (lasts ? event.frames : 0)])
      .filter(([start, end]) => end >= first && start <= last)
      .map(([start, end]) => [Math.max(start, first), Math.min(Math.max(end, start + 2 * pixel), last)]);
    const path = merged(spans, pixel).flatMap(([start, end]) =>
      rowDomains.map(([low, high]) => `M${start},${low}L${end},${low}L${end},${high}L${start},${high}Z`),
    );
    const look = { fillcolor: colours[colour], opacity: lasts ? 0.25 : 0.7, line: { width: 0 }, layer: "below" };
    return path.length ? [{ type: "path", name, path: path.join(""), xref: "x", yref: "paper", ...look }] : [];
  });
}
