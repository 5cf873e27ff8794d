// The frame view: a dialog over its result, at an address of its own.

import { button, fill, h, iconButton, placeholder, segmented } from "../dom.js";
import { describeEvent, eventsAt } from "../events.js";
import { clamp, number, sentence } from "../format.js";
import { go } from "../router.js";
import { Timeline } from "../timeline.js";
import { Stage } from "./stage.js";

const MODES = [
  ["wipe", "Wipe"],
  ["src", "Source"],
  ["pvs", "Processed"],
  ["error", "Error"],
];
const WAITS = { queued: "Waiting for a free worker…", running: "Decoding…" };
const ADDRESS_PAUSE_MS = 150;
const PAN_PIXELS = 80;
const KEYS = "← → step, ten with Shift · 1–4 view · + − 0 zoom · W A S D pan · Esc close";

export class FrameViewer {
  #wanted = null;
  #shown = null;
  #isLoading = false;
  #addressTimer = null;

  constructor({ result, frames, traces, time, address }) {
    Object.assign(this, { frames, time, address, traces: traces.filter((trace) => trace.main) });
    this.zoomLabel = button("Fit", () => this.stage.zoomTo(this.stage.scale === 1 ? null : 1), {
      class: "zoom",
      title: "Switch between fit and 100%",
    });
    this.stage = new Stage(result.alignment.area, (scale) => fill(this.zoomLabel, `${Math.round(100 * scale)}%`));
    this.legend = heatLegend(frames.heatScale);
    this.modes = segmented("View", MODES, "wipe", (mode) => {
      this.stage.mode = mode;
      this.legend.hidden = mode !== "error";
    });
    this.modes.choose("wipe");
    this.status = h("div.status");
    this.readings = h("div.readings", { "aria-live": "polite" });
    this.timeline = time.frames > 1 && this.traces.length > 0 && this.#makeTimeline();
    this.element = h(
      "dialog.viewer",
      { "aria-label": "Frames", tabindex: -1, onkeydown: (event) => this.#onKey(event), oncancel: () => go(address) },
      this.#toolbar(result.pvs.name),
      h("div.screen", null, this.stage.element, this.legend, this.status),
      h("footer", null, h("div.tools", null, this.readings, h("span.keys", null, KEYS)), this.timeline?.element),
    );
  }

  open(frame) {
    if (!this.element.open) {
      this.stage.clear();
      this.#shown = null;
      this.element.showModal();
      this.element.focus();
    }
    this.#seek(frame);
  }

  close() {
    this.element.close();
  }

  #makeTimeline() {
    const timeline = new Timeline("Position in the video", this.time, (frame) => this.#seek(frame), 76);
    const lead = this.traces.find((trace) => trace.metric === this.frames.worst[0]?.metric);
    timeline.rows = [lead ?? this.traces[0]];
    return timeline;
  }

  #toolbar(name) {
    const onchange = () => this.#seek(this.input.valueAsNumber);
    const bounds = { min: 0, max: this.time.frames - 1, readonly: Boolean(this.frames.only) };
    this.input = h("input", { type: "number", "aria-label": "Frame", ...bounds, onchange });
    const zoomBy = (factor) => () => this.stage.zoomTo(this.stage.scale * factor);
    const steps = [
      iconButton("‹", "Previous frame", () => this.#step(-1)),
      this.input,
      iconButton("›", "Next frame", () => this.#step(1)),
    ];
    const zooms = [iconButton("−", "Zoom out", zoomBy(0.5)), this.zoomLabel, iconButton("+", "Zoom in", zoomBy(2))];
    const groups = [h("div.segmented", null, steps), h("div.segmented", null, zooms), this.modes];
    const close = iconButton("✕", "Close", () => go(this.address));
    return h("header", null, h("h2", null, name), h("div.tools", null, groups), close);
  }

  #onKey(event) {
    if (event.target === this.input || event.ctrlKey || event.metaKey || event.altKey) return;
    const { stage } = this;
    const stride = event.shiftKey ? 10 : 1;
    const actions = {
      ArrowLeft: () => this.#step(-stride),
      ArrowRight: () => this.#step(stride),
      Home: () => this.#seek(0),
      End: () => this.#seek(this.time.frames),
      "+": () => stage.zoomTo(stage.scale * 2),
      "=": () => stage.zoomTo(stage.scale * 2),
      "-": () => stage.zoomTo(stage.scale / 2),
      0: () => stage.zoomTo(null),
      w: () => stage.pan(0, -PAN_PIXELS),
      a: () => stage.pan(-PAN_PIXELS, 0),
      s: () => stage.pan(0, PAN_PIXELS),
      d: () => stage.pan(PAN_PIXELS, 0),
      ...Object.fromEntries(MODES.map(([mode], index) => [index + 1, () => this.modes.choose(mode)])),
    };
    if (!Object.hasOwn(actions, event.key)) return;
    event.preventDefault();
    actions[event.key]();
  }

  #step(frames) {
    const { only } = this.frames;
    if (!only) return this.#seek(this.#wanted + frames);
    this.#seek(only[clamp(only.indexOf(this.#wanted) + Math.sign(frames), 0, only.length - 1)]);
  }

  #seek(frame) {
    const asked = clamp(Math.round(frame) || 0, 0, this.time.frames - 1);
    const nearest = (a, b) => (Math.abs(b - asked) < Math.abs(a - asked) ? b : a);
    this.#wanted = this.input.value = this.frames.only?.length ? this.frames.only.reduce(nearest) : asked;
    clearTimeout(this.#addressTimer);
    this.#addressTimer = setTimeout(() => this.#writeAddress(), ADDRESS_PAUSE_MS);
    if (this.timeline) this.timeline.cursor = this.#wanted;
    this.#catchUp();
  }

  /** Not at every step, since browsers refuse a page that rewrites its address as fast as a key repeats. */
  #writeAddress() {
    const prefix = `${this.address}/frames/`;
    if (location.hash.startsWith(prefix)) history.replaceState(null, "", prefix + this.#wanted);
  }

  /** One load at a time, always of the latest frame asked for, so that a held key builds no backlog. */
  async #catchUp() {
    if (this.#isLoading) return;
    this.#isLoading = true;
    try {
      while (this.element.open && this.#shown !== this.#wanted) await this.#show(this.#wanted);
      fill(this.status);
    } catch (error) {
      this.stage.clear();
      this.#shown = null;
      fill(this.readings);
      const again = button("Try again", () => this.#catchUp());
      fill(this.status, placeholder("error", "This frame cannot be shown", sentence(error.message), again));
    } finally {
      this.#isLoading = false;
    }
  }

  async #show(frame) {
    const waiting = h("span", null, WAITS.running);
    fill(this.status, h("div.waiting", { role: "status" }, h("span.spinner"), waiting));
    const { sourceFrame, pictures } = await this.frames.load(frame, (state) => fill(waiting, WAITS[state]));
    const pvs = `Processed · frame ${frame}${sourceFrame === null ? " · not scored, with no source frame" : ""}`;
    await this.stage.show(pictures, { src: `Source · frame ${sourceFrame}`, pvs });
    const values = this.traces
      .filter((trace) => trace.values[frame] !== null)
      .map((trace) => h("span", null, h("span.muted", null, trace.name), ` ${number(trace.values[frame])}`));
    const events = eventsAt(this.time.events, frame).map((event) => h("span.badge", null, describeEvent(event)));
    fill(this.readings, h("strong", null, this.time.at(frame)), values, events);
    this.#shown = frame;
  }
}

function heatLegend(bands) {
  const swatches = bands.map(({ error, colour }) => h("span", { style: { "border-color": colour } }, error));
  return h("div.heat-legend", null, h("div", null, swatches), "Luma error in 8-bit levels, from");
}
