// A rule's two lists that a row of checkboxes can't show: contacts in order, and devices out of thousands.
import { html } from "../../lib/html.js";
import { t } from "../../lib/session.js";
import { DeviceSearch } from "../devices/search.js";

const Remove = ({ name, run }) =>
  html`<button type="button" class="small" aria-label=${t("Remove {name}", { name })} onClick=${run}>${t("Remove")}</button>`;

export function Chain({ field: { options }, value, onChange }) {
  const names = new Map(options), left = options.filter(([id]) => !value.includes(id));
  const raise = (index) => onChange(value.with(index - 1, value[index]).with(index, value[index - 1]));
  function add({ target }) {
    if (target.value) onChange([...value, target.value]);
    target.value = "";
  }
  return html`
    ${value.length > 0 && html`<ol class="picks">${value.map((id, index) => html`<li key=${index}>
      <span>${index + 1}. ${names.get(id) ?? id}</span>
      ${index > 0 && html`<button type="button" class="small" aria-label=${t("Tell {name} earlier", { name: names.get(id) })}
        onClick=${() => raise(index)}>↑</button>`}
      <${Remove} name=${names.get(id)} run=${() => onChange(value.toSpliced(index, 1))} />
    </li>`)}</ol>`}
    <select aria-label=${t("Add a contact")} disabled=${!left.length} onChange=${add}>
      <option value="">${options.length ? t("Add a contact") : t("There are no contacts yet.")}</option>
      ${left.map(([id, name]) => html`<option key=${id} value=${id}>${name}</option>`)}
    </select>`;
}

export const Devices = ({ value, onChange }) => html`
  ${value.length > 0 && html`<ul class="picks">${value.map((id) => html`<li key=${id}>
    <span>${id}</span><${Remove} name=${id} run=${() => onChange(value.filter((each) => each !== id))} />
  </li>`)}</ul>`}
  <${DeviceSearch} taken=${value} pick=${(id) => onChange([...value, id])} />`;
