// The frame view: a dialog over its page, at an address of its own.

import { button, fill, h, iconButton, placeholder, segmented } from "../dom.js";
import { clamp, sentence } from "../format.js";
import { go } from "../router.js";
import { Timeline } from "../timeline.js";
import { Stage } from "./stage.js";

const WAITS = { queued: "Waiting for a free worker…", running: "Decoding…" };
const ADDRESS_PAUSE_MS = 150;
const PAN_PIXELS = 80;

export class FrameViewer {
  #wanted = null;
  #shown = null;
  #isLoading = false;
  #addressTimer = null;

  /**
   * `load(frame, onwait)` resolves to the stage's `pictures` and the `readings` under it. `modes` are the stage's, with
   * their labels. `only` lists the frames that can be loaded, if not all can. `legend` goes with the error's picture.
   */
  constructor(page, { title, area, time, modes, load, only, tools, legend }) {
    Object.assign(this, { page, time, load, only });
    this.zoomLabel = button("Fit", () => this.stage.zoomTo(this.stage.scale === 1 ? null : 1), {
      class: "zoom",
      title: "Switch between fit and 100%",
    });
    this.stage = new Stage(area, (scale) => fill(this.zoomLabel, `${Math.round(100 * scale)}%`));
    this.modeKeys = Object.fromEntries(modes.map(([mode], index) => [index + 1, () => this.modes.choose(mode)]));
    this.modes = segmented("View", modes, "wipe", (mode) => {
      this.stage.mode = mode;
      if (legend) legend.hidden = mode !== "error";
    });
    this.modes.choose("wipe");
    this.status = h("div.status");
    this.readings = h("div.readings", { "aria-live": "polite" });
    this.timeline = new Timeline("Position in the video", time, (frame) => this.#seek(frame), 76);
    this.timeline.element.hidden = true;
    const keys = `← → step, ten with Shift · 1–${modes.length} view · + − 0 zoom · W A S D pan · Esc close`;
    this.element = h(
      "dialog.viewer",
      { "aria-label": "Frames", tabindex: -1, onkeydown: (event) => this.#onKey(event), oncancel: () => go(page.address()) },
      this.#toolbar(title, tools),
      h("div.screen", null, this.stage.element, legend, this.status),
      h("footer", null, h("div.tools", null, this.readings, h("span.keys", null, keys)), this.timeline.element),
    );
  }

  /** From now on the address opens and closes it. Call this once it is in the page. */
  followAddress() {
    if (this.page.signal.aborted) return;
    this.page.onrest = ([part, frame]) => (part === "frames" ? this.#open(Number(frame)) : this.element.close());
    this.page.onrest(this.page.rest);
  }

  /** The row of a timeline that is drawn under the pictures. */
  set row(row) {
    this.timeline.element.hidden = false;
    this.timeline.rows = [row];
  }

  /** For when `load` would now give other pictures. */
  reload() {
    this.#shown = null;
    this.#catchUp();
  }

  #open(frame) {
    if (!this.element.open) {
      this.stage.clear();
      this.#shown = null;
      this.element.showModal();
      this.element.focus();
    }
    this.#seek(frame);
  }

  #toolbar(title, tools) {
    const onchange = () => this.#seek(this.input.valueAsNumber);
    const bounds = { min: this.time.span[0], max: this.time.span[1], readonly: Boolean(this.only) };
    this.input = h("input", { type: "number", "aria-label": "Frame", ...bounds, onchange });
    const zoomBy = (factor) => () => this.stage.zoomTo(this.stage.scale * factor);
    const steps = [
      iconButton("‹", "Previous frame", () => this.#step(-1)),
      this.input,
      iconButton("›", "Next frame", () => this.#step(1)),
    ];
    const zooms = [iconButton("−", "Zoom out", zoomBy(0.5)), this.zoomLabel, iconButton("+", "Zoom in", zoomBy(2))];
    const groups = [tools, h("div.segmented", null, steps), h("div.segmented", null, zooms), this.modes];
    const close = iconButton("✕", "Close", () => go(this.page.address()));
    return h("header", null, h("h2", null, title), h("div.tools", null, groups), close);
  }

  #onKey(event) {
    if (event.target.matches("input, select") || event.ctrlKey || event.metaKey || event.altKey) return;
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
      ...this.modeKeys,
    };
    if (!Object.hasOwn(actions, event.key)) return;
    event.preventDefault();
    actions[event.key]();
  }

  #step(frames) {
    const { only } = this;
    if (!only) return this.#seek(this.#wanted + frames);
    this.#seek(only[clamp(only.indexOf(this.#wanted) + Math.sign(frames), 0, only.length - 1)]);
  }

  #seek(frame) {
    const asked = clamp(Math.round(frame) || 0, ...this.time.span);
    const nearest = (a, b) => (Math.abs(b - asked) < Math.abs(a - asked) ? b : a);
    this.#wanted = this.input.value = this.only?.length ? this.only.reduce(nearest) : asked;
    clearTimeout(this.#addressTimer);
    this.#addressTimer = setTimeout(() => this.#writeAddress(), ADDRESS_PAUSE_MS);
    this.timeline.cursor = this.#wanted;
    this.#catchUp();
  }

  /** Not at every step, since browsers refuse a page that rewrites its address as fast as a key repeats. */
  #writeAddress() {
    const isOpen = location.hash.startsWith(`#/${this.page.parts.join("/")}/frames/`);
    if (isOpen) history.replaceState(null, "", this.page.address("frames", this.#wanted));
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
    this.#shown = frame; // before the wait, in which `reload` may take it back
    const { pictures, readings } = await this.load(frame, (state) => fill(waiting, WAITS[state]));
    await this.stage.show(pictures);
    const { area, whole } = this.stage;
    const detail = area !== whole && `Detail: ${area.width}×${area.height} at ${area.x},${area.y}, where the error is largest`;
    fill(this.readings, h("strong", null, this.time.at(frame)), readings, detail && h("span.badge", null, detail));
  }
}
