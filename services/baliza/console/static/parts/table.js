// Tables. A column is {label, cell(row), class}, where `class` may be "number" or "tight".
// On a phone each row becomes a list of labelled values.
import { api } from "../lib/api.js";
import { html, useState } from "../lib/html.js";
import { useLoad } from "../lib/loading.js";
import { t } from "../lib/session.js";
import { Empty, Problem } from "./basics.js";

const PAGE = 100;
const MOST_ROWS = 3000;

function Cell({ column, row }) {
  const content = column.cell(row);
  const blank = !content && content !== 0;
  return html`<td class="${column.class ?? ""} ${blank ? "blank" : ""}" data-label=${column.label || null}><div>${content}</div></td>`;
}

/** Without `rows`, it is still loading. A column that is false is left out. */
export function Table({ columns, rows, error, empty, children }) {
  const shown = columns.filter(Boolean);
  return html`<div class="table">
    <${Problem} error=${error} />
    ${!rows && !error && html`<${Empty}>${t("Loading…")}<//>`}
    ${rows?.length === 0 && html`<${Empty}>${empty}<//>`}
    ${rows?.length > 0 && html`<table>
      <thead><tr>${shown.map((column) => html`<th scope="col" class=${column.class}>
        ${column.label || html`<span class="unseen">${t("Actions")}</span>`}</th>`)}</tr></thead>
      <tbody>${rows.map((row, index) => html`<tr key=${row.id ?? index}>
        ${shown.map((column) => html`<${Cell} column=${column} row=${row} />`)}</tr>`)}</tbody>
    </table>`}
    ${children}
  </div>`;
}

/** A list of the API, a page at a time. `on`, `when` and `every` are as for useLoad; so is a new `version`. */
export function ListTable({ route, params = {}, on, when, every, version, ...table }) {
  const [limit, setLimit] = useState(PAGE);
  const load = () => api.get(route, { ...params, limit });
  const { data, error } = useLoad(load, [route, params, limit, version], { on, when, every });
  return html`<${Table} ...${table} rows=${data?.items} error=${error}>
    ${data?.partial && html`<p class="notice warn">${t("The database is out of reach, so older ones are missing.")}</p>`}
    ${data?.next && html`<div class="more">${limit < MOST_ROWS
      ? html`<button class="small" onClick=${() => setLimit(limit * 3)}>${t("Show more")}</button>`
      : html`<span class="muted">${t("There are more. Narrow the search to see them.")}</span>`}</div>`}
  <//>`;
}
