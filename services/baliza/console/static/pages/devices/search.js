// Finds a device to add to something.
import { api } from "../../lib/api.js";
import { html, useState } from "../../lib/html.js";
import { useLoad } from "../../lib/loading.js";
import { t } from "../../lib/session.js";
import { Action, Problem } from "../../parts/basics.js";

const SHOWN = 6;

/** A whole id is offered even if no such device has been heard. `taken` are the ids to leave out. */
export function DeviceSearch({ taken, pick }) {
  const [typed, setTyped] = useState("");
  const search = typed.trim();
  const { data, error } = useLoad(async () => (search ? api.all("/devices", { search }, 200) : []), [search]);
  const unheard = /^[a-z]+:.+/.test(search) && data && !data.some(({ id }) => id === search) ? [{ id: search }] : [];
  const found = [...unheard, ...(data ?? [])].filter(({ id }) => !taken.includes(id)).slice(0, SHOWN);
  return html`
    <input type="search" maxlength="200" value=${typed} aria-label=${t("Find a device")} placeholder=${t("Find a device by name or id")}
      onInput=${(e) => setTyped(e.target.value)} onKeyDown=${(e) => e.key === "Enter" && e.preventDefault()} />
    <${Problem} error=${error} />
    ${search && data && !found.length && html`<small class="muted">${t("No other device matches.")}</small>`}
    ${found.length > 0 && html`<ul class="picks">${found.map(({ id, name }) => html`<li key=${id}>
      <span>${name} <span class="muted">${id}</span></span>
      <${Action} class="small" aria-label=${t("Add {name}", { name: id })} run=${() => pick(id)}>${t("Add")}<//>
    </li>`)}</ul>`}`;
}
