// Rows that the user has picked in order to compare them, and the bar that leads on.

import { button, fill, h } from "./dom.js";
import { counted } from "./format.js";

export class Picks {
  #keys = new Set();
  /** Called after each change. */
  onchange = null;
  bar = h("div.tools.picked", { role: "region", "aria-label": "Picked", hidden: true });

  /** `addressOf(keys)` shows them, in the order in which they were picked. Beyond `most`, the oldest pick lapses. */
  constructor({ noun, plural, action, addressOf, most = Infinity }) {
    Object.assign(this, { noun, plural, action, addressOf, most });
  }

  has(key) {
    return this.#keys.has(String(key));
  }

  toggle(key) {
    if (!this.#keys.delete(String(key))) this.#keys.add(String(key));
    if (this.#keys.size > this.most) this.#keys.delete([...this.#keys][0]);
    this.#draw();
  }

  checkbox(key, name) {
    const box = h("input.pick", { type: "checkbox", value: key, "aria-label": `Pick ${name}`, onchange: () => this.toggle(key) });
    return Object.assign(box, { checked: this.has(key) });
  }

  #clear() {
    this.#keys.clear();
    this.#draw();
  }

  #draw() {
    const keys = [...this.#keys];
    for (const box of document.querySelectorAll("input.pick")) box.checked = this.has(box.value);
    const onwards = keys.length > 1 ? h("a.button.primary", { href: this.addressOf(keys) }, this.action) : h("span.muted", null, "Pick another to compare.");
    fill(this.bar, h("b", null, `${counted(keys.length, this.noun, this.plural)} picked`), onwards, button("Clear", () => this.#clear()));
    this.bar.hidden = keys.length === 0;
    this.onchange?.();
  }
}

/** Results to be set side by side. */
export function resultPicks(keyOf = (key) => key) {
  return new Picks({ noun: "result", action: "Compare side by side", addressOf: (keys) => `#/compare/${keys.map(keyOf).join(",")}` });
}
