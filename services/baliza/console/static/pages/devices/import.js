// Importing devices from a file: first a preview, then all of it or nothing.
import { api } from "../../lib/api.js";
import { html, useState } from "../../lib/html.js";
import { t } from "../../lib/session.js";
import { Action, Badge, Problem } from "../../parts/basics.js";
import { openDialog, toast } from "../../parts/dialogs.js";
import { Table } from "../../parts/table.js";

const MOST_SHOWN = 200;
const ACTIONS = { create: ["good", t("Will be added")], update: ["info", t("Will change")], unchanged: ["", t("Unchanged")] };

const rowColumn = { label: t("Row"), class: "tight number", cell: ({ row }) => row };
const ERRORS = [rowColumn, { label: t("What is wrong"), cell: ({ detail }) => detail }];
const ROWS = [
  rowColumn,
  { label: t("Device"), cell: ({ device }) => device },
  { label: t("Name"), cell: ({ name }) => name },
  { label: t("Effect"), cell: ({ action }) => html`<${Badge} tone=${ACTIONS[action][0]}>${ACTIONS[action][1]}<//>` },
];

const Some = ({ columns, rows }) => html`<div class="preview">
  <${Table} columns=${columns} rows=${rows.slice(0, MOST_SHOWN)}>
    ${rows.length > MOST_SHOWN && html`<p class="more muted">${t("And {count} more.", { count: rows.length - MOST_SHOWN })}</p>`}
  <//></div>`;

function Import({ close }) {
  const [{ file, preview, error }, setState] = useState({});
  const refusal = (error) => (error.problem?.errors?.length ? { preview: error.problem } : { error });

  async function choose({ target }) {
    const [chosen] = target.files;
    if (!chosen) return;
    setState({ file: chosen });
    // Emptied, so that the same file can be chosen again once it is mended.
    target.value = "";
    const outcome = await api.post("/devices/import", chosen, { dry_run: true }).then((preview) => ({ preview }), refusal);
    setState((old) => (old.file === chosen ? { file: chosen, ...outcome } : old));
  }
  async function send() {
    try {
      toast(t("Imported: {created} added, {updated} changed, {unchanged} unchanged.", await api.post("/devices/import", file)));
      close(true);
    } catch (error) {
      setState({ file, ...refusal(error) });
    }
  }
  const faulty = preview?.errors.length > 0;
  return html`
    <p>${t("A CSV or xlsx file with the columns issi (or id) and name, and optionally post, group, email and vehicle.")}</p>
    <div class="row">
      <label class="button chooser">${t("Choose a file")}<input class="unseen" type="file" accept=".csv,.tsv,.txt,.xlsx" onChange=${choose} /></label>
      <span>${file?.name}</span>
      ${file && !preview && !error && html`<span class="muted">${t("Loading…")}</span>`}
    </div>
    <${Problem} error=${error} />
    ${faulty && html`
      <p class="notice bad" role="alert">${t("Nothing is imported until these rows are mended. Then choose the file again.")}</p>
      <${Some} columns=${ERRORS} rows=${preview.errors} />`}
    ${preview && !faulty && html`
      <p class="notice info" role="status">${t("{created} to add, {updated} to change, {unchanged} unchanged.", preview)}</p>
      <${Some} columns=${ROWS} rows=${preview.rows.map(({ id, ...rest }) => ({ ...rest, device: id }))} />`}
    <div class="row end">
      <button onClick=${() => close()}>${t("Cancel")}</button>
      <${Action} class="primary" disabled=${!preview || faulty} run=${send}>${t("Import")}<//>
    </div>`;
}

export const importDevices = () => openDialog(t("Import from a file"), Import, { wide: true });
