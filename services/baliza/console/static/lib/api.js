// Calls to the API, under the user's session.
import { served, session, t } from "./session.js";

const PATIENCE_MS = 40_000;
// The API gives a report 120 seconds, and then says what to do instead.
const timeoutMs = (url) => (/\/(distance|trips|stops)\?/.test(url) ? 130_000 : PATIENCE_MS);

/** A template tag that escapes what is put into an address: path`/devices/${id}`. */
export const path = (parts, ...values) => String.raw({ raw: parts }, ...values.map(encodeURIComponent));

/** A route's address. A parameter may be a list or a Date, and an empty one is left out. */
export function address(route, params = {}) {
  const query = new URLSearchParams();
  for (const [name, given] of Object.entries(params)) {
    for (const value of [given].flat()) {
      if (value != null && value !== "") query.append(name, value instanceof Date ? value.toISOString() : value);
    }
  }
  return served(`/api/v1${route}${query.size ? "?" : ""}${query}`);
}

/** Throws an Error with the problem's `detail` as its message, and with `status` and `problem`. */
export async function request(method, url, body) {
  const sent = body === undefined || body instanceof Blob ? body : JSON.stringify(body);
  let response;
  try {
    const headers = { "X-CSRF-Token": session.csrf };
    response = await fetch(url, { method, headers, body: sent, signal: AbortSignal.timeout(timeoutMs(url)) });
  } catch {
    throw new Error(t("The server does not answer."));
  }
  const answer = await response.json().catch(() => null);
  if (response.ok) return answer;
  const error = new Error(answer?.detail ?? `${response.status} ${response.statusText}`);
  throw Object.assign(error, { status: response.status, problem: answer });
}

export const api = {
  get: (route, params) => request("GET", address(route, params)),
  post: (route, body = {}, params) => request("POST", address(route, params), body),
  put: (route, body = {}) => request("PUT", address(route), body),
  delete: (route, params) => request("DELETE", address(route, params)),
  /** A list's items through its pages, up to `most`. */
  async all(route, params = {}, most = 50_000) {
    const items = [];
    for (let cursor = null; items.length < most; ) {
      const page = await api.get(route, { limit: Math.min(most - items.length, 10_000), ...params, cursor });
      items.push(...page.items);
      if (!(cursor = page.next)) break;
    }
    return items;
  },
};
