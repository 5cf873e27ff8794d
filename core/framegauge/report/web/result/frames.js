// The frame view of one result: its SRC, its PVS and their error.

import { h } from "../dom.js";
import { describeEvent, eventsAt } from "../events.js";
import { number } from "../format.js";
import { FrameViewer } from "../frames/viewer.js";

const MODES = [
  ["wipe", "Wipe"],
  ["left", "Source"],
  ["right", "Processed"],
  ["error", "Error"],
];

export function resultViewer(page, { result, perFrame, frames, traces, time }) {
  const { area } = result.alignment;
  const main = traces.filter((trace) => trace.main);
  const lead = main.find((trace) => trace.metric === frames.worst[0]?.metric) ?? main[0];
  let hasRow = !lead || time.frames === 1;

  async function load(frame, onwait) {
    const [{ sourceFrame, pictures, detail }, values] = await Promise.all([frames.load(frame, onwait), perFrame.at(main, frame)]);
    if (!hasRow) [viewer.row, hasRow] = [{ ...lead, values: await perFrame.trace(lead) }, true];
    const caption = `Processed · frame ${frame}${sourceFrame === null ? " · not scored, with no source frame" : ""}`;
    const scored = sourceFrame !== null && {
      left: { src: pictures.src, alt: "Source frame", area, detail, caption: `Source · frame ${sourceFrame}` },
      error: { src: pictures.error, alt: "Heat map of the luma error", area, detail },
    };
    const reading = ({ name }, index) =>
      values[index] !== null && h("span", null, h("span.muted", null, name), ` ${number(values[index])}`);
    const events = eventsAt(time.events, frame).map((event) => h("span.badge", null, describeEvent(event)));
    return {
      pictures: { right: { src: pictures.pvs, alt: "Processed frame", area, detail, caption }, ...scored },
      readings: [main.map(reading), events],
    };
  }

  const legend = heatLegend(frames.heatScale);
  const viewer = new FrameViewer(page, { title: result.pvs.name, area, time, modes: MODES, load, only: frames.only, legend });
  return viewer;
}

function heatLegend(bands) {
  const swatches = bands.map(({ error, colour }) => h("span", { style: { "border-color": colour } }, error));
  return h("div.heat-legend", null, h("div", null, swatches), "Luma error in 8-bit levels, from");
}
