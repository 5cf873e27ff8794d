// The live lists of jobs and of batches: their table, filters and pages.

import { fill, h, placeholder } from "../web/dom.js";
import { dataTable } from "../web/table.js";
import { whenChanged } from "./actions.js";
import { hurry } from "./polling.js";

/**
 * `section` is the list's address, and `draw(rows, next, filter)` takes a page of the API's.
 * `whenEmpty(filter)` gives the title and the text that stand in for no rows.
 */
export function pagedList({ query }, { section, label, columns, whenEmpty }) {
  const [table, ending] = [dataTable(label, columns, [], { key: ({ id }) => id }), h("div")];
  const drawEnding = whenChanged(({ isEmpty, next, filter }) => {
    table.hidden = isEmpty;
    fill(ending, isEmpty && !next && placeholder("empty", ...whenEmpty(filter)), h("div.tools.pager", null, pager(section, query, next)));
  });
  const draw = (rows, next, filter) => {
    table.setRows(rows);
    drawEnding({ isEmpty: rows.length === 0, next, filter });
  };
  return { parts: [table, ending], draw };
}

/** Sets a filter of a list, and goes back to its first page. */
export function setFilter({ remember }, name, value) {
  remember({ [name]: value, cursor: null });
  hurry();
}

export function filterBox(page, name, label, isComplete = () => true) {
  const oninput = ({ target: { value } }) => setFilter(page, name, isComplete(value) ? value : null);
  return h("input", { type: "search", placeholder: label, "aria-label": label, maxlength: 255, value: page.query.get(name), oninput });
}

/** Links between the pages of a list. */
function pager(section, query, next) {
  const link = (label, cursor) => {
    const changed = new URLSearchParams(query);
    if (cursor) changed.set("cursor", cursor);
    else changed.delete("cursor");
    return h("a.button", { href: `#/${section}?${changed}` }, label);
  };
  return [query.has("cursor") && link("Newest", null), next && link("Older", next)];
}
