// How the two videos were aligned.

import { button, card, h, terms } from "../dom.js";
import { describeEvent } from "../events.js";
import { counted, percent, signed } from "../format.js";
import { dataTable } from "../table.js";
import { Timeline } from "../timeline.js";

/** `shown` is the SRC frame that each PVS frame shows. */
export function alignmentCard(result, shown, time, onpick) {
  const { alignment } = result;
  const paired = shown.filter((frame) => frame !== null).length;
  const facts = {
    Mode: alignment.mode,
    Coverage: percent(alignment.coverage),
    ...(alignment.picture_coverage != null && { "Picture coverage": percent(alignment.picture_coverage) }),
    ...(alignment.ignored_share > 0 && { Ignored: `${percent(alignment.ignored_share)} of the picture` }),
    Paired: `${paired.toLocaleString("en")} of ${counted(result.stretch?.frames ?? time.frames, "frame")}`,
    Shift: `${signed(alignment.dx, 0)}, ${signed(alignment.dy, 0)} px`,
    "Gain, offset": `${alignment.gain.toFixed(3)}, ${signed(Number(alignment.offset.toFixed(1)), 1)}`,
    Area: `${alignment.area.width}×${alignment.area.height}`,
  };
  const map = time.frames > 1 && alignmentMap(result, shown, time, onpick);
  return card(
    { title: "Alignment", hint: "Which source frame each processed frame shows.", tools: map && map.controls() },
    h("dl.facts", null, terms(Object.entries(facts))),
    map && map.element,
    alignment.events.length > 0 && h("div.events", null, eventTable(time, onpick)),
  );
}

/** In a long video one dropped frame cannot be seen on the diagonal, so the second row takes the diagonal away. */
function alignmentMap(result, shown, time, onpick) {
  const pace = result.src.fps / time.fps;
  const lead = shown.map((source, frame) => (source === null ? null : Math.round(source - frame * pace)));
  const timeline = new Timeline("Alignment map", time, onpick);
  timeline.rows = [
    { name: "Source frame", title: "Source frame shown", values: shown, colour: 0, whole: true },
    { name: "Lead", title: "Source frames ahead of the clock", values: lead, colour: 0, whole: true },
  ];
  return timeline;
}

function eventTable(time, onpick) {
  const when = ({ pvs_frame: frame }) =>
    onpick ? button(time.at(frame), () => onpick(frame), { class: "link" }) : time.at(frame);
  const columns = [
    { title: "Time", cell: when },
    { title: "Frame", value: (event) => event.pvs_frame },
    { title: "What happened", cell: describeEvent },
  ];
  return dataTable("Events", columns, time.events);
}
