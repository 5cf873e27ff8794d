// A table that sorts, shows a long list by pages, and takes new rows without losing the focus.

import { button, fill, h } from "./dom.js";
import { NOTHING, number, withUnit } from "./format.js";

const PAGE = 100;
const collator = new Intl.Collator(undefined, { numeric: true });

export function numberColumn(title, value, format = number) {
  return { title, value, cell: (row) => (value(row) == null ? NOTHING : format(value(row))), kind: "number" };
}

/** For rows that have `scores`. */
export function scoreColumns(metrics) {
  return metrics.map(({ name, unit }) => numberColumn(withUnit(name, unit), (row) => row.scores[name]));
}

/** The first `always` columns, and those that have something in them. */
export function withoutEmptyColumns(columns, rows, always = 1) {
  return columns.filter((column, index) => index < always || rows.some((row) => (column.value(row) ?? "") !== ""));
}

/**
 * A column has a `title`, and a `value(row)` to sort by or a `cell(row)` to show, or both.
 * With an `order` ({title, sign}), headings sort, and the choice is kept in that object.
 */
export function dataTable(label, columns, rows, { order, key = (row) => row } = {}) {
  const body = h("tbody");
  const heads = columns.map((column) => {
    const title = order && column.value ? button(column.title, () => sortBy(column)) : column.title;
    return h("th", { scope: "col", class: column.kind }, title);
  });
  const table = h("table", { "aria-label": label }, h("thead", null, h("tr", null, heads)), body);
  const more = h("div.more");
  let [shown, lines] = [PAGE, new Map()];

  function sortBy({ title }) {
    Object.assign(order, { title, sign: order.title === title ? -order.sign : 1 });
    draw();
  }

  function draw() {
    const by = columns.find((column) => column.title === order?.title);
    heads.forEach((head, i) => (head.ariaSort = columns[i] !== by ? null : order.sign > 0 ? "ascending" : "descending"));
    const visible = (by ? rows.toSorted((a, b) => compare(by.value(a), by.value(b), order.sign)) : rows).slice(0, shown);
    lines = new Map(visible.map((row) => [key(row), patched(lines.get(key(row)), line(columns, row))]));
    const wanted = [...lines.values()];
    const kept = new Set(wanted);
    for (const old of [...body.children]) if (!kept.has(old)) old.remove();
    wanted.forEach((one, index) => body.children[index] === one || body.insertBefore(one, body.children[index] ?? null));
    fill(more, rows.length > shown && button(`Show more (${rows.length - shown} left)`, showMore));
  }

  function showMore() {
    shown += 4 * PAGE;
    draw();
  }

  draw();
  const element = h("div", null, h("div.scrolls", null, table), more);
  element.setRows = (newRows) => {
    rows = newRows;
    draw();
  };
  return element;
}

function line(columns, row) {
  const cells = columns.map((column) => h("td", { class: column.kind }, (column.cell ?? column.value)(row)));
  return h("tr", null, cells);
}

function patched(old, fresh) {
  if (!old) return fresh;
  [...fresh.children].forEach((cell, i) => cell.isEqualNode(old.children[i]) || old.children[i].replaceWith(cell));
  return old;
}

/** Rows with no value go last in either direction. */
function compare(a, b, sign) {
  if (a == null || b == null) return (a == null) - (b == null);
  return sign * (typeof a === "number" ? a - b : collator.compare(a, b));
}
