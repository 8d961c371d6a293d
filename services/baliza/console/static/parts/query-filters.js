// Filters that live in the address, so that they survive a reload and can be passed on.
import { html, useEffect, useState } from "../lib/html.js";
import { setQuery } from "../lib/router.js";
import { t } from "../lib/session.js";

export const PERIOD = [
  { name: "from", label: t("From"), type: "datetime-local" },
  { name: "to", label: t("Until"), type: "datetime-local" },
];

/** The query's values of those filters, as the API takes them. */
export const chosen = (filters, query) => Object.fromEntries(filters.map(({ name, type }) =>
  [name, type === "datetime-local" && Date.parse(query[name]) ? new Date(query[name]) : query[name]]));

function Filter({ name, label, type = "search", options, required, value }) {
  // What is half typed must outlast the page's own refreshes.
  const [typed, setTyped] = useState(value);
  useEffect(() => setTyped(value), [value]);
  const onChange = ({ target }) => void ((target.value || !required) && setQuery({ [name]: target.value.trim() }));
  const shared = { "aria-label": label, onChange };
  return html`<label class="field">${label}${options
    ? html`<select ...${shared} value=${value}>
        ${!required && html`<option value="">${t("No filter")}</option>`}
        ${options.map(([key, text]) => html`<option value=${key}>${text}</option>`)}
      </select>`
    : html`<input ...${shared} type=${type} value=${typed} onInput=${(e) => setTyped(e.target.value)} />`}</label>`;
}

/** A filter is {name, label, type, options, required}. With `options`, which are [value, label] pairs, it is a select. */
export function Filters({ filters, query, children }) {
  const set = filters.filter(({ name, required }) => !required && query[name]);
  const reset = () => setQuery(Object.fromEntries(set.map(({ name }) => [name, null])));
  return html`<div class="query-filters">
    ${filters.map((filter) => html`<${Filter} key=${filter.name} ...${filter} value=${query[filter.name] ?? ""} />`)}
    ${set.length > 0 && html`<button class="quiet" onClick=${reset}>${t("Remove the filters")}</button>`}
    ${children}
  </div>`;
}
