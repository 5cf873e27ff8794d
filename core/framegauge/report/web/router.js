// Every view has an address after the #, as in #/jobs/ID/frames/12.

import { fill, placeholder } from "./dom.js";

export function go(address, { replace = false } = {}) {
  if (replace) location.replace(address);
  else location.hash = address;
}

/**
 * `open(page)` shows a view. The page has the first two `parts` of the address, its `query`, a `signal` that ends
 * with the view, and `show(title, ...nodes)`. A view that sets `page.onrest` stays while only later parts change.
 * Returns a function that opens the view afresh.
 */
export function startRouter(main, open, describeFailure) {
  let current = null;

  function route() {
    const [path, search = ""] = location.hash.replace(/^#\/?/, "").split("?");
    const parts = path.split("/").filter(Boolean);
    const rest = parts.splice(2);
    if (current?.page.onrest && current.page.parts.join("/") === parts.join("/")) return current.page.onrest(rest);
    const isFirst = current === null;
    current?.leaving.abort();
    const leaving = new AbortController();
    const show = (title, ...nodes) => {
      if (leaving.signal.aborted) return;
      document.title = `${title} · framegauge`;
      fill(main, nodes);
    };
    const page = { parts, rest, query: new URLSearchParams(search), signal: leaving.signal, show };
    current = { page, leaving };
    show("Loading", placeholder("loading", "Loading…"));
    scrollTo(0, 0);
    if (!isFirst) main.focus({ preventScroll: true });
    Promise.resolve(page)
      .then(open)
      .catch((error) => leaving.signal.aborted || show("Error", describeFailure(error)));
  }

  addEventListener("hashchange", route);
  route();
  return () => {
    current.page.onrest = null;
    route();
  };
}
