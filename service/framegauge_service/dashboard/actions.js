// What can be done to a job or a batch, and how it stands.

import { button, h, stateBadge } from "../web/dom.js";
import { sentence } from "../web/format.js";
import { download, post, remove } from "./api.js";
import { hurry } from "./polling.js";

export function isUnderWay({ state }) {
  return state === "queued" || state === "running";
}

/** A small dialog. Resolves to whether the button named `yes` was pressed. */
function ask(title, text, yes) {
  const buttons = [h("button", { value: "" }, yes ? "Keep" : "Close"), yes && h("button.danger", { value: "yes" }, yes)];
  const tools = h("div.tools", { onclick: ({ target }) => target.matches("button") && dialog.close(target.value) }, buttons);
  const dialog = h("dialog.card.question", { "aria-label": title }, h("h2", null, title), h("p", null, text), tools);
  document.body.appendChild(dialog).showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => {
      dialog.remove();
      resolve(dialog.returnValue === "yes");
    };
  });
}

/** A button that runs `action` once at a time, and says why if it fails. */
export function actionButton(label, action, attributes) {
  const run = async ({ currentTarget: pressed }) => {
    if (pressed.ariaBusy) return;
    pressed.ariaBusy = "true";
    await action().catch((error) => ask("That did not work", sentence(error.message)));
    pressed.ariaBusy = null;
    hurry();
  };
  return button(label, run, attributes);
}

/** `collection` is `jobs` or `batches`. */
export function actionsFor(collection, item, name, afterDelete) {
  const path = `${collection}/${item.id}`;
  const canRetry = item.jobs ? item.jobs.failed + item.jobs.canceled > 0 : ["failed", "canceled"].includes(item.state);
  const lost = collection === "jobs" ? "its result" : "its jobs, their results and any encodes";
  const destroy = async () => {
    if (!(await ask("Delete for good?", `This removes ${name} with ${lost}. Uploaded files stay.`, "Delete"))) return;
    await remove(path);
    afterDelete?.();
  };
  return [
    isUnderWay(item) && actionButton("Cancel", () => post(`${path}/cancel`)),
    !isUnderWay(item) && canRetry && actionButton("Retry", () => post(`${path}/retry`)),
    actionButton("Delete", destroy),
  ];
}

export function downloads(path, stem) {
  return ["json", "csv"].map((format) => {
    const title = `Download as ${format.toUpperCase()}`;
    return actionButton(format.toUpperCase(), () => download(`${path}?format=${format}`, `${stem}.${format}`), { title });
  });
}

export function stateOrProgress({ state, progress }) {
  if (state !== "running") return stateBadge(state);
  const bar = h("progress", { value: progress, "aria-label": "Progress" });
  return h("span.underway", null, bar, `${Math.floor(100 * progress)}%`);
}

export function when(moment) {
  const date = new Date(moment);
  const isToday = date.toDateString() === new Date().toDateString();
  const text = date.toLocaleString([], { timeStyle: "short", ...(!isToday && { dateStyle: "medium" }) });
  return h("time.muted", { datetime: moment, title: date.toLocaleString() }, text);
}

/** Calls `draw` only when the state differs from last time, so that polling does not take the focus away. */
export function whenChanged(draw) {
  let before;
  return (state) => {
    const now = JSON.stringify(state);
    if (now !== before) draw(state);
    before = now;
  };
}
