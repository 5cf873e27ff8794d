// plotly.js is large, so only the views that draw wait for it.

import { ApiError } from "./api.js";

let loading = null;

export function loadPlotly() {
  loading ??= new Promise((resolve, reject) => {
    const onerror = () => {
      loading = null;
      reject(new ApiError(0));
    };
    document.head.append(Object.assign(document.createElement("script"), { src: "static/plotly.min.js", onload: resolve, onerror }));
  });
  return loading;
}
