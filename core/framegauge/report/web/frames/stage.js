// The pictures themselves, with the wipe, zoom and pan.

import { fill, h } from "../dom.js";
import { clamp } from "../format.js";

const MOST_ZOOM = 32;

export class Stage {
  /** Screen pixels for each of the picture's, or null to fit. */
  #zoom = null;
  /** The point of the picture that is in the middle of the stage. */
  #centre;
  #wipe = 50;
  #layers = { right: h("div.layer.right"), left: h("div.layer.left"), error: h("div.layer.error") };

  /** `area` is the part of the SRC's picture that the stage holds. */
  constructor(area, onzoom) {
    Object.assign(this, { area, whole: area, onzoom });
    this.#centre = [area.width / 2, area.height / 2];
    this.handle = h("div.wipe", {
      role: "slider",
      tabindex: 0,
      "aria-label": "Wipe between the two pictures",
      onpointerdown: (event) => this.#drag(event, (moved) => this.#wipeTo(100 * this.#within(moved)[0])),
      onkeydown: (event) => {
        const step = { ArrowLeft: -5, ArrowRight: 5, Home: -100, End: 100 }[event.key];
        if (!step) return;
        event.stopPropagation();
        this.#wipeTo(this.#wipe + step);
      },
    });
    this.captions = { left: h("span.caption.left"), right: h("span.caption.right") };
    this.element = h("div.stage", null, Object.values(this.#layers), this.handle, Object.values(this.captions));
    this.element.addEventListener("pointerdown", (event) => this.#grab(event));
    this.element.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
    new ResizeObserver(() => this.#place()).observe(this.element);
    this.#wipeTo(this.#wipe);
  }

  /**
   * `pictures` are by layer. Each has a `src` and an `alt`, the `area` of the SRC that it shows, and maybe a `caption`.
   * One that shows only a `detail` of its area has the stage close in on that.
   * All are decoded before any is shown, so that the two sides always agree.
   */
  async show(pictures) {
    const area = Object.values(pictures).find((one) => one.detail)?.detail ?? this.whole;
    const images = new Map(Object.entries(pictures).map(([name, one]) => [name, one.src && this.#image(one, area)]));
    await Promise.all([...images.values()].map((image) => image?.decode()));
    for (const [name, layer] of Object.entries(this.#layers)) fill(layer, images.get(name));
    for (const [name, caption] of Object.entries(this.captions)) fill(caption, pictures[name]?.caption);
    this.element.classList.toggle("alone", !pictures.left);
    if (JSON.stringify(area) !== JSON.stringify(this.area)) {
      [this.area, this.#centre] = [area, [area.width / 2, area.height / 2]];
      this.#place();
    }
  }

  #image({ src, alt, area: whole, detail }, stage) {
    const area = detail ?? whole;
    const place = { "--x": area.x - stage.x, "--y": area.y - stage.y, "--width": area.width, "--height": area.height };
    return h("img", { src, alt, style: place });
  }

  clear() {
    for (const part of Object.values(this.#layers).concat(Object.values(this.captions))) fill(part);
  }

  /** `wipe`, `left`, `right` or `error`. */
  set mode(mode) {
    this.element.dataset.mode = mode;
  }

  get scale() {
    return this.#zoom ?? this.#fit;
  }

  /** `anchor` is the place on the stage, as shares of its sides, that stays put. */
  zoomTo(zoom, anchor = [0.5, 0.5]) {
    const before = this.scale;
    this.#zoom = zoom === null ? null : clamp(zoom, Math.min(this.#fit, 1), MOST_ZOOM);
    const change = 1 / before - 1 / this.scale;
    this.#centre = this.#centre.map((at, axis) => at + (anchor[axis] - 0.5) * this.#room[axis] * change);
    this.#place();
  }

  /** By screen pixels. */
  pan(across, down) {
    this.#centre = [this.#centre[0] + across / this.scale, this.#centre[1] + down / this.scale];
    this.#place();
  }

  get #room() {
    return [this.element.clientWidth, this.element.clientHeight];
  }

  get #fit() {
    return Math.min(this.#room[0] / this.area.width, this.#room[1] / this.area.height);
  }

  #place() {
    const [scale, room, sides] = [this.scale, this.#room, [this.area.width, this.area.height]];
    if (!scale) return;
    this.#centre = sides.map((side, axis) => {
      const half = Math.min(room[axis] / scale, side) / 2;
      return clamp(this.#centre[axis], half, side - half);
    });
    const [left, top] = this.#centre.map((at, axis) => Math.round(room[axis] / 2 - at * scale));
    const box = { left, top, scale };
    for (const [name, pixels] of Object.entries(box)) this.element.style.setProperty(`--${name}`, `${pixels}px`);
    this.element.classList.toggle("magnified", scale >= 2);
    this.element.classList.toggle("pans", scale > this.#fit);
    this.onzoom(scale);
  }

  #within({ clientX, clientY }) {
    const box = this.element.getBoundingClientRect();
    return [(clientX - box.left) / box.width, (clientY - box.top) / box.height];
  }

  #wipeTo(percent) {
    this.#wipe = clamp(percent, 0, 100);
    this.handle.ariaValueNow = Math.round(this.#wipe);
    this.element.style.setProperty("--wipe", `${this.#wipe}%`);
  }

  /** A picture that fits has nowhere to pan to, so a drag anywhere moves the wipe. */
  #grab(event) {
    let last = event;
    this.#drag(event, (moved) => {
      if (this.scale <= this.#fit) return this.#wipeTo(100 * this.#within(moved)[0]);
      this.pan(last.clientX - moved.clientX, last.clientY - moved.clientY);
      last = moved;
    });
  }

  #drag(event, onmove) {
    event.preventDefault(); // or the handle would take the focus, and with it the arrow keys
    event.stopPropagation();
    const released = new AbortController();
    this.element.setPointerCapture(event.pointerId);
    this.element.addEventListener("pointermove", onmove, { signal: released.signal });
    for (const end of ["pointerup", "pointercancel"]) {
      this.element.addEventListener(end, () => released.abort(), { signal: released.signal });
    }
  }

  #wheel(event) {
    event.preventDefault();
    this.zoomTo(this.scale * 2 ** clamp(-event.deltaY / 300, -0.5, 0.5), this.#within(event));
  }
}
