// Builds elements. Text only ever enters the page as text nodes, so nothing here can be markup.

import { counted, sentence } from "./format.js";

export function h(tagAndClasses, attributes, ...children) {
  const [tag, ...classes] = tagAndClasses.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes);
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (typeof value === "function") element.addEventListener(name.slice(2), value);
    else if (name === "style") for (const entry of Object.entries(value)) element.style.setProperty(...entry);
    else if (value != null && value !== false) element.setAttribute(name, value === true ? "" : value);
  }
  return fill(element, children);
}

export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter((child) => child != null && child !== false));
  return element;
}

/** Our own help texts mark literal words with backticks. */
export function withCode(text) {
  return text.split("`").map((part, index) => (index % 2 ? h("code", null, part) : part));
}

export function button(label, onclick, attributes = {}) {
  return h("button", { type: "button", onclick, ...attributes }, label);
}

/** A button that shows a symbol, and is named for screen readers and in a tooltip. */
export function iconButton(symbol, name, onclick) {
  return h("button.icon", { type: "button", onclick, title: name, "aria-label": name }, symbol);
}

/** `choices` are [value, label]. */
export function select(name, choices, chosen, onpick) {
  const options = choices.map(([value, label]) => h("option", { value, selected: value === chosen }, label));
  return h("select", { "aria-label": name, onchange: (event) => onpick?.(event.target.value) }, options);
}

export function labelled(text, control) {
  return h("label.labelled", null, h("span.muted", null, text), control);
}

/** A row of buttons of which one is pressed. Its `choose` presses another. */
export function segmented(name, choices, chosen, onpick) {
  const buttons = choices.map(([value, label]) => button(label, () => group.choose(value)));
  const group = h("div.segmented", { role: "group", "aria-label": name }, buttons);
  const mark = (value) => buttons.forEach((one, index) => (one.ariaPressed = String(choices[index][0] === value)));
  group.choose = (value) => {
    mark(value);
    onpick(value);
  };
  mark(chosen);
  return group;
}

export function card({ title, hint, tools }, ...children) {
  const heading = h("div", null, h("h2", null, title), hint && h("p.muted", null, hint));
  const header = h("header", null, heading, tools && h("div.tools", null, tools));
  return h("section.card", { "aria-label": title }, header, children);
}

export function pageHeading({ trail, title, detail, actions }) {
  const above = trail && h("a.trail", { href: trail.href }, `‹ ${trail.label}`);
  const text = h("div", null, above, h("h1", null, title), detail && h("p.muted", null, detail));
  return h("header.page-heading", null, text, actions && h("div.tools", null, actions));
}

/** What stands in for content: nothing yet, still loading, or an error. */
export function placeholder(kind, title, text, ...actions) {
  const role = kind === "error" ? "alert" : "status";
  const spinner = kind === "loading" && h("span.spinner");
  const tools = actions.length > 0 && h("div.tools", null, actions);
  return h(`div.placeholder.${kind}`, { role }, spinner, h("h2", null, title), text && h("p.muted", null, text), tools);
}

/** Holds the place of the nodes that `load()` resolves to, and offers another try if it fails. */
export function later(load) {
  const place = h("div.stack");
  const attempt = async () => {
    fill(place, placeholder("loading", "Loading…"));
    try {
      fill(place, await load());
    } catch (error) {
      fill(place, placeholder("error", "This part cannot be shown", sentence(error.message), button("Try again", attempt)));
    }
  };
  attempt();
  return place;
}

/** `remarks` are [kind, text], where the kind is `warning` or `note`. */
export function remarkList(remarks) {
  const items = remarks.map(([kind, text]) => h(`li.${kind}`, null, text));
  return items.length > 0 && h("ul.remarks", { "aria-label": "Warnings and notes" }, items);
}

export function stateBadge(state) {
  return h(`span.badge.${state}`, null, state);
}

/** How many warnings there are, with their `texts` in a tooltip. */
export function warningBadge(texts) {
  return texts.length > 0 && h("span.badge.warned", { title: texts.join("\n") }, counted(texts.length, "warning"));
}

/** The items of a `dl`, from an object's entries. */
export function terms(entries) {
  return entries.map(([name, value]) => h("div", null, h("dt", null, name), h("dd", null, value)));
}

export function saveAddress(href, name) {
  h("a", { href, download: name }).click();
}

export function saveFile(blob, name) {
  const href = URL.createObjectURL(blob);
  saveAddress(href, name);
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
