// A frame that is worth a look, as a tile.

import { button, h } from "../dom.js";

/** With no `onclick`, there are no pictures of it. */
export function moment({ picture, at, reading, remarks, onclick }) {
  const lines = [
    picture && h("img", { src: picture, alt: "" }),
    h("strong", null, at),
    h("span", null, reading),
    remarks.filter(Boolean).map((remark) => h("span.muted", null, remark)),
  ];
  return onclick ? button(lines, onclick, { class: "moment" }) : h("div.moment", null, lines);
}
