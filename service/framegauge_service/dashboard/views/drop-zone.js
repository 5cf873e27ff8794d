// A place to drop or choose files, which then shows how far each has been uploaded.

import { fill, h, iconButton } from "../../web/dom.js";
import { upload } from "../api.js";

function size(bytes) {
  const power = Math.min(Math.floor(Math.log10(bytes || 1) / 3), 4);
  return `${Number((bytes / 1000 ** power).toPrecision(3))} ${["B", "kB", "MB", "GB", "TB"][power]}`;
}

export class DropZone {
  /** Each has its `file`, its `encoder` field where there is one, and its `media` once uploaded. */
  entries = [];
  #list = h("ul.files");

  constructor(title, hint, { multiple = false, labelled = false } = {}) {
    Object.assign(this, { title, multiple, labelled });
    const onchange = ({ target }) => {
      this.#add(target.files);
      target.value = "";
    };
    const input = h("input", { type: "file", multiple, "aria-label": title, onchange });
    const over = (isOver) => () => target.classList.toggle("over", isOver);
    const ondrop = (event) => {
      over(false)();
      if (!input.matches(":disabled")) this.#add(event.dataTransfer.files);
    };
    const prompt = h("span", null, `Drop ${multiple ? "files" : "a file"} here, or `, h("u", null, "browse"));
    const listeners = { ondragover: over(true), ondragleave: over(false), ondrop };
    const target = h("label.drop", listeners, input, h("h2", null, title), prompt, h("span.footnote", null, hint));
    this.element = h("div", null, target, this.#list);
  }

  /** Files that went up in an earlier try are not sent again. */
  async upload(signal) {
    for (const entry of this.entries) {
      entry.bar.hidden = false;
      entry.media ??= await upload(entry.file, (share) => (entry.bar.value = share), signal);
      entry.bar.value = 1;
    }
  }

  #add(files) {
    const added = [...files].map((file) => this.#entry(file));
    if (added.length) this.#set(this.multiple ? [...this.entries, ...added] : added.slice(0, 1));
  }

  #set(entries) {
    this.entries = entries;
    for (const { encoder } of entries) encoder.hidden = !this.labelled || entries.length < 2;
    fill(this.#list, entries.map((entry) => entry.row));
  }

  #entry(file) {
    const bar = h("progress", { value: 0, hidden: true, "aria-label": `Upload of ${file.name}` });
    const encoder = h("input", {
      placeholder: "Encoder",
      title: "Files with the same encoder make a rate-quality curve",
      "aria-label": `Encoder of ${file.name}`,
    });
    const drop = iconButton("✕", `Remove ${file.name}`, () => this.#set(this.entries.filter((one) => one.file !== file)));
    const row = h("li", null, h("span.file", null, file.name), h("span.muted", null, size(file.size)), encoder, drop, bar);
    return { file, bar, encoder, row };
  }
}
