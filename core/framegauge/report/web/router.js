// Every view has an address after the #, as in #/jobs/ID/frames/12.

import { fill, placeholder } from "./dom.js";

export function go(address, { replace = false } = {}) {
  if (replace) location.replace(address);
  else location.hash = address;
}

function partsOf(hash) {
  return hash.slice(1).split("?")[0].split("/").filter(Boolean);
}

/**
 * `open(page)` shows a view. The page has the first two `parts` of the address, its `query`, a `signal` that ends
 * with the view, and `show(title, ...nodes)`. A view that sets `page.onrest` stays while only later parts change.
 * `address(...rest)` is the view's own address, and `remember({name: value})` changes its query in place.
 * Returns a function that opens the view afresh.
 */
export function startRouter(main, open, describeFailure) {
  let current = null;

  function route() {
    const [parts, search] = [partsOf(location.hash), location.hash.split("?")[1]];
    const rest = parts.splice(2);
    const query = new URLSearchParams(search);
    const address = (...more) => `#/${[...parts, ...more].join("/")}${query.size ? `?${query}` : ""}`;
    if (current?.page.onrest && current.page.address() === address()) return current.page.onrest(rest);
    const isFirst = current === null;
    current?.leaving.abort();
    const leaving = new AbortController();
    const show = (title, ...nodes) => {
      if (leaving.signal.aborted) return;
      document.title = `${title} · framegauge`;
      fill(main, nodes);
    };
    const remember = (changes) => {
      if (leaving.signal.aborted) return;
      for (const [name, value] of Object.entries(changes)) {
        if (value == null || value === "") query.delete(name);
        else query.set(name, value);
      }
      history.replaceState(null, "", address(...partsOf(location.hash).slice(2)));
    };
    const page = { parts, rest, query, signal: leaving.signal, show, address, remember };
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
