// The /v1 API. The key goes in a header, also for pictures and downloads, and never in an address.

import { saveFile } from "../web/dom.js";

const STORED = "framegauge.key";

export class ApiError extends Error {
  /** `status` is 0 where the service did not answer. */
  constructor(status, detail) {
    super(detail ?? (status ? `the service answered ${status}` : "the service does not answer"));
    this.status = status;
  }
}

/** Kept for this tab alone. */
export const apiKey = {
  get: () => sessionStorage.getItem(STORED),
  set: (key) => (key ? sessionStorage.setItem(STORED, key) : sessionStorage.removeItem(STORED)),
};

function authorization() {
  return apiKey.get() ? { Authorization: `Bearer ${apiKey.get()}` } : {};
}

async function request(method, path, { body, signal } = {}) {
  const headers = { ...authorization(), ...(body && { "Content-Type": "application/json" }) };
  const response = await fetch(`v1/${path}`, { method, headers, signal, body: body && JSON.stringify(body) }).catch(() => {
    signal?.throwIfAborted();
    throw new ApiError(0);
  });
  if (response.ok) return response;
  throw new ApiError(response.status, (await response.json().catch(() => null))?.detail);
}

export async function get(path, signal) {
  return (await request("GET", path, { signal })).json();
}

export async function post(path, body, signal) {
  return (await request("POST", path, { body, signal })).json();
}

export function remove(path) {
  return request("DELETE", path);
}

export async function getBlob(path, signal) {
  return (await request("GET", path, { signal })).blob();
}

export async function download(path, name) {
  saveFile(await getBlob(path), name);
}

/** Resolves to the media. `fetch` cannot tell how far an upload has come. */
export function upload(file, onprogress, signal) {
  return new Promise((resolve, reject) => {
    const sending = new XMLHttpRequest();
    sending.open("POST", `v1/media?${new URLSearchParams({ name: file.name })}`);
    const headers = { ...authorization(), "Content-Type": "application/octet-stream" };
    for (const header of Object.entries(headers)) sending.setRequestHeader(...header);
    sending.responseType = "json";
    sending.upload.onprogress = (event) => onprogress(event.loaded / (event.total || 1));
    sending.onload = () => {
      if (sending.status === 201) resolve(sending.response);
      else reject(new ApiError(sending.status, sending.response?.detail));
    };
    sending.onerror = () => reject(new ApiError(0, `the upload of ${file.name} broke off`));
    sending.onabort = () => reject(signal.reason);
    signal.throwIfAborted();
    signal.addEventListener("abort", () => sending.abort());
    sending.send(file);
  });
}
