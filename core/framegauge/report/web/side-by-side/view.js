// Several results of one SRC, side by side.

import { button, h, pageHeading, remarkList } from "../dom.js";
import { cutsAt } from "../events.js";
import { counted, describeVideo, distinct } from "../format.js";
import { inDisplayOrder } from "../metrics.js";
import { timeOf } from "../timeline.js";
import { cautions, encodesOf } from "./encodes.js";
import { sideBySideFrames } from "./frames.js";
import { scoresCard } from "./scores.js";
import { traceParts } from "./traces.js";

/** `entries` are as `encodesOf` takes them. `lead` names the metric to draw first, and `remarks` join the cautions. */
export async function showSideBySide(page, { entries, declared, trail, lead, remarks = [] }) {
  const encodes = await encodesOf(entries, declared);
  const metrics = inDisplayOrder(distinct(encodes.flatMap((encode) => [...encode.metrics.keys()])).map(declared));
  const drawn = encodes.filter((encode) => encode.isOnAxis);
  const traced = metrics.filter(({ name }) => drawn.some((encode) => encode.traces.has(name)));
  const longest = drawn.reduce((most, encode) => (encode.length > most.length ? encode : most));
  const { src } = longest.result;
  const cuts = (longest.result.shots ?? []).slice(1).map((shot) => longest.against[shot.first_frame]);
  const time = timeOf(src, longest.length, [], scoredSpan(drawn), cutsAt(cuts.toSorted((a, b) => a - b)));
  const frames = sideBySideFrames(page, drawn, time);
  const first = frames.only ? frames.only[0] : time.span[0];
  const title = `${counted(encodes.length, "encode")} side by side`;
  page.show(
    title,
    pageHeading({
      trail,
      title,
      detail: ["Source: ", h("b", null, src.name), ` · ${describeVideo(src)}`],
      actions: first !== undefined && button("View frames", () => frames.open(first), { class: "primary" }),
    }),
    remarkList([...remarks, ...cautions(encodes, metrics)]),
    scoresCard(encodes, metrics),
    time.frames > 1 && traced.length > 0 && traceParts(page, { encodes: drawn, metrics: traced, lead, time, frames, ondraw: frames.showTraces }),
    frames.viewer.element,
  );
  frames.viewer.followAddress();
}

/** The first and the last SRC frame that any of them was scored against. */
function scoredSpan(encodes) {
  let [first, last] = [Infinity, 0];
  for (const { against } of encodes) {
    for (const frame of against) {
      if (frame === null) continue;
      if (frame < first) first = frame;
      if (frame > last) last = frame;
    }
  }
  return [first, last];
}
