// Small parts of a page.
import { ago, moment, now } from "../lib/format.js";
import { html, useState } from "../lib/html.js";
import { t } from "../lib/session.js";
import { toast } from "./dialogs.js";

/** A page of the usual kind, with its title and the controls beside that. */
export const Sheet = ({ title, actions, children }) =>
  html`<div class="sheet"><header><h1>${title}</h1>${actions}</header>${children}</div>`;

/** With `flush`, what it holds reaches its edges, as a table should. */
export const Card = ({ title, actions, flush, children }) => html`
  <section class="card" aria-label=${title}>
    ${(title || actions) && html`<header>${title && html`<h2>${title}</h2>`}${actions}</header>`}
    ${flush ? children : html`<div class="body">${children}</div>`}
  </section>`;

/** `tone` is "good", "warn", "bad" or "info". */
export const Badge = ({ tone = "", children }) => html`<span class="badge ${tone}">${children}</span>`;

export const Problem = ({ error }) => error && html`<p class="notice bad" role="alert">${error.message}</p>`;

export const Empty = ({ children }) => html`<p class="empty">${children ?? t("Nothing here yet.")}</p>`;

/** `items` is [label, value] pairs. An empty value is left out. */
export const Facts = ({ items }) => html`<dl class="facts">
  ${items.filter(([, value]) => value || value === 0).map(([label, value]) => html`<dt>${label}</dt><dd>${value}</dd>`)}
</dl>`;

export function Age({ time }) {
  const present = now.use();
  return time && html`<time datetime=${time} title=${moment(time)}>${ago(time, present)}</time>`;
}

/** A button that is disabled while `run` is under way, and shows its failure. */
export function Action({ run, children, disabled, ...rest }) {
  const [busy, setBusy] = useState(false);
  async function click() {
    setBusy(true);
    try {
      await run();
    } catch (error) {
      toast(error.message, "bad");
    }
    setBusy(false);
  }
  return html`<button type="button" disabled=${busy || disabled} onClick=${click} ...${rest}>${children}</button>`;
}

/** `tabs` maps each key to its label. */
export function Tabs({ tabs, value, onChange }) {
  const keys = Object.keys(tabs);
  function move(press) {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[press.key];
    if (!step) return;
    const index = (keys.indexOf(value) + step + keys.length) % keys.length;
    onChange(keys[index]);
    press.currentTarget.children[index].focus();
  }
  return html`<div class="tabs" role="tablist" onKeyDown=${move}>
    ${keys.map((key) => html`<button role="tab" aria-selected=${key === value} tabindex=${key === value ? 0 : -1}
      onClick=${() => onChange(key)}>${tabs[key]}</button>`)}
  </div>`;
}
