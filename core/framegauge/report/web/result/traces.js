// Quality over time, and its worst moments.

import { button, card, fill, h, select } from "../dom.js";
import { describeEvent, eventKey, eventsAt } from "../events.js";
import { distinct, number } from "../format.js";
import { Timeline } from "../timeline.js";

const SHOWN_AT_FIRST = 5;

export function tracesCard(traces, time, onpick) {
  const timeline = new Timeline("Quality over time", time, onpick);
  const shown = new Set(traces.filter((trace) => trace.main).slice(0, SHOWN_AT_FIRST));
  const chooser = h("div.tools.chips");

  function toggle(trace) {
    if (!shown.delete(trace)) shown.add(trace);
    draw();
    chooser.querySelector("select").focus();
  }

  function draw() {
    timeline.rows = traces.filter((trace) => shown.has(trace));
    const chips = [...shown].map((trace) => {
      const attributes = { class: "chip", "aria-label": `Hide ${trace.name}`, disabled: shown.size === 1 };
      const swatch = h("i", { style: { color: `var(--series-${(trace.colour % 8) + 1})` } });
      return button([swatch, trace.name, h("span.muted", null, "×")], () => toggle(trace), attributes);
    });
    const others = traces.flatMap((trace, index) => (shown.has(trace) ? [] : [[index, trace.title]]));
    const adder = select("Add a trace", [["", "Add a trace…"], ...others], "", (index) => toggle(traces[index]));
    fill(chooser, chips, adder);
  }

  draw();
  const hint = `Drag to zoom.${onpick ? " Click to see the frame." : ""}`;
  const tools = [eventKey(time.events), timeline.controls()];
  return card({ title: "Quality over time", hint, tools }, chooser, timeline.element);
}

/** `canSee(frame)` says whether there are pictures of it. */
export function momentsCard({ worst, thumbnail }, time, canSee, onpick) {
  const moments = worst.map(({ frame, metric, value }) => {
    const [event] = eventsAt(time.events, frame).filter(({ kind }) => kind !== "rate_change");
    const lines = [
      thumbnail?.(frame) && h("img", { src: thumbnail(frame), alt: "" }),
      h("strong", null, time.at(frame)),
      h("span", null, `${metric} ${number(value)}`),
      h("span.muted", null, `Frame ${frame}`),
      event && h("span.muted", null, describeEvent(event)),
    ];
    return canSee(frame) ? button(lines, () => onpick(frame), { class: "moment" }) : h("div.moment", null, lines);
  });
  const hint = `The frames rated worst by ${distinct(worst.map((moment) => moment.metric)).join(" and by ")}.`;
  return card({ title: "Worst moments", hint }, h("div.moments", null, moments));
}
