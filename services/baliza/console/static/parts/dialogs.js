// Dialogs and passing notices.
import { render } from "preact";
import { html } from "../lib/html.js";
import { t } from "../lib/session.js";
import { signal } from "../lib/signal.js";
import { Icon } from "./icon.js";

const TOAST_MS = 6000;
const MOST_TOASTS = 4;
const toasts = signal([]);

export function toast(text, tone = "good") {
  const one = { text, tone };
  toasts.set([...toasts.get(), one].slice(-MOST_TOASTS));
  setTimeout(() => toasts.set(toasts.get().filter((each) => each !== one)), TOAST_MS);
}

export const Toasts = () => html`<div class="toasts" role="status">
  ${toasts.use().map(({ text, tone }) => html`<p class="notice ${tone}">${text}</p>`)}
</div>`;

/** Shows the component `Body`, which gets `close`. Resolves to what that is called with. */
export function openDialog(title, Body, { wide = false } = {}) {
  return new Promise((resolve) => {
    const dialog = document.body.appendChild(document.createElement("dialog"));
    const close = (result) => (resolve(result), dialog.close());
    dialog.className = wide ? "wide" : "";
    dialog.setAttribute("aria-label", title);
    dialog.addEventListener("close", () => (resolve(undefined), render(null, dialog), dialog.remove()));
    render(html`
      <header>
        <h2>${title}</h2>
        <button class="quiet" aria-label=${t("Close")} onClick=${() => close()}><${Icon} name="close" /></button>
      </header>
      <div class="body"><${Body} close=${close} /></div>`, dialog);
    dialog.showModal();
    dialog.querySelector(".body :is(input:not([readonly]), select, textarea, button)")?.focus();
  });
}

/** Resolves to true if the user presses the button called `verb`. */
export const confirm = (question, verb) =>
  openDialog(verb, ({ close }) => html`
    <p>${question}</p>
    <div class="row end">
      <button onClick=${() => close(false)}>${t("Cancel")}</button>
      <button class="primary" onClick=${() => close(true)}>${verb}</button>
    </div>`);
