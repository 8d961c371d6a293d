// Forms, from a list of fields.
//
// A field is {name, label, type, required, readonly, help, options, show}. `name` may reach into an object, as
// "when.limit_kmh". `type` is "text" (the default), "password", "email", "number", "textarea", "checkbox",
// "datetime", "select", "choices" (several of the options) or "list" (words with commas between). `options` is
// [value, label] pairs. `show(values)` hides the field. An empty one is null. `Control` is a component that
// takes the usual control's place, and gets `field`, `value` and `onChange`.
import { localInput } from "../lib/format.js";
import { html, useState } from "../lib/html.js";
import { t } from "../lib/session.js";
import { Problem } from "./basics.js";
import { openDialog } from "./dialogs.js";

const pick = (object, name) => name.split(".").reduce((inner, key) => inner?.[key], object);

function put(object, name, value) {
  const [key, ...rest] = name.split(".");
  return { ...object, [key]: rest.length ? put(object?.[key], rest.join("."), value) : value };
}

function asTyped({ type, required, options }, value) {
  if (type === "checkbox") return Boolean(value);
  if (type === "choices") return value ?? [];
  if (type === "list") return (value ?? []).join(", ");
  if (type === "datetime") return localInput(value);
  return String(value ?? (type === "select" && required ? (options[0]?.[0] ?? "") : ""));
}

function asValue({ type, options }, typed) {
  if (type === "checkbox" || type === "choices") return typed;
  if (type === "list") return typed.split(",").map((word) => word.trim()).filter(Boolean);
  if (typed.trim() === "") return null;
  if (type === "number") return Number(typed);
  if (type === "datetime") return new Date(typed).toISOString();
  if (type === "select") return options.find(([value]) => String(value) === typed)?.[0] ?? typed;
  return type === "password" ? typed : typed.trim();
}

function Field({ field, typed, onChange }) {
  const { type = "text", name, label, help, options = [], required, readonly } = field;
  const hint = help && html`<small>${help}</small>`;
  if (field.Control) return html`<fieldset class="field"><legend>${label}</legend>
    <${field.Control} field=${field} value=${typed} onChange=${onChange} />${hint}</fieldset>`;
  const tick = (checked, change) =>
    html`<input type="checkbox" checked=${checked} disabled=${readonly} onChange=${(e) => change(e.target.checked)} />`;
  if (type === "checkbox") return html`<div class="field"><label class="check">${tick(typed, onChange)}${label}</label>${hint}</div>`;
  if (type === "choices") {
    const toggle = (value) => (on) => onChange(on ? [...typed, value] : typed.filter((each) => each !== value));
    return html`<fieldset class="field"><legend>${label}</legend><div class="choices">
      ${options.map(([value, text]) => html`<label class="check">${tick(typed.includes(value), toggle(value))}${text}</label>`)}
      ${!options.length && html`<span class="muted">${t("Nothing here yet.")}</span>`}
    </div>${hint}</fieldset>`;
  }
  const shared = { name, required, value: typed, "aria-label": label, onInput: (e) => onChange(e.target.value) };
  const input = { list: "text", datetime: "datetime-local" }[type] ?? type;
  const control =
    type === "select" ? html`<select ...${shared} disabled=${readonly}>
      ${!required && html`<option value="">—</option>`}
      ${options.map(([value, text]) => html`<option value=${String(value)}>${text}</option>`)}
    </select>`
    : type === "textarea" ? html`<textarea ...${shared} rows="4" readonly=${readonly} />`
    : html`<input ...${shared} type=${input} readonly=${readonly} step=${type === "number" ? "any" : 1}
        autocomplete=${type === "password" ? "new-password" : "off"} />`;
  return html`<label class="field">${label}${control}${hint}</label>`;
}

/** `submit` gets `value` with the fields that are shown put into it. If it throws, the form shows why. */
export function Form({ fields, value = {}, submit, verb = t("Save"), cancel, children }) {
  const [edits, setEdits] = useState({});
  const [{ busy, error }, setState] = useState({});
  const typed = (field) => edits[field.name] ?? asTyped(field, pick(value, field.name));
  const gather = (some) => some.reduce((all, field) => put(all, field.name, asValue(field, typed(field))), value);
  const shown = fields.filter((field) => field.show?.(gather(fields)) ?? true);

  async function send(event) {
    event.preventDefault();
    setState({ busy: true });
    try {
      await submit(gather(shown));
      setState({});
    } catch (error) {
      setState({ error });
    }
  }
  return html`<form class="form" onSubmit=${send}>
    ${shown.map((field) => html`<${Field} key=${field.name} field=${field} typed=${typed(field)}
      onChange=${(next) => setEdits((old) => ({ ...old, [field.name]: next }))} />`)}
    ${children}
    <${Problem} error=${error} />
    <div class="row end">
      ${cancel && html`<button type="button" onClick=${() => cancel()}>${t("Cancel")}</button>`}
      <button class="primary" disabled=${busy}>${verb}</button>
    </div>
  </form>`;
}

/** A form in a dialog. Resolves to what `submit` gave, or true; or to undefined if it was cancelled. */
export const openForm = (title, { submit, ...form }) =>
  openDialog(title, ({ close }) =>
    html`<${Form} ...${form} cancel=${close} submit=${async (values) => close((await submit(values)) ?? true)} />`);
