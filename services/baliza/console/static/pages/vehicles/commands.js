// A device's commands: what was sent, and a form for each that it takes.
import { api, path } from "../../lib/api.js";
import { moment } from "../../lib/format.js";
import { html, useState } from "../../lib/html.js";
import { COMMAND_KINDS } from "../../lib/live.js";
import { useLoad } from "../../lib/loading.js";
import { may, t } from "../../lib/session.js";
import { Card, Facts, Problem } from "../../parts/basics.js";
import { confirm, openDialog } from "../../parts/dialogs.js";
import { openForm } from "../../parts/form.js";
import { ListTable } from "../../parts/table.js";
import { CommandStatus } from "../../parts/words.js";
import { bodyOf, commandName, fieldName, fieldsOf, WARNINGS } from "./command-forms.js";

const asText = (value) => (typeof value === "string" ? value : JSON.stringify(value));

const showCommand = (record) =>
  openDialog(commandName(record.command), () => html`
    <${Facts} items=${[
      ...Object.entries(record.arguments).map(([name, value]) => [fieldName(name), value != null && html`<code>${asText(value)}</code>`]),
      [t("Expires"), !record.final && moment(record.expires)],
    ]} />
    <${Facts} items=${record.history.map((step) => [moment(step.time), html`<${CommandStatus} value=${step.status} /> ${step.detail}`])} />
    ${record.answer && html`<h3>${t("Answer")}</h3><pre class="mono history-answer">${JSON.stringify(record.answer, null, 2)}</pre>`}`);

const COLUMNS = [
  { label: t("Time"), cell: (record) => moment(record.time) },
  { label: t("Command"), cell: (record) => commandName(record.command) },
  { label: t("State"), cell: (record) => html`<${CommandStatus} value=${record.status} />` },
  { label: t("User"), cell: (record) => record.by },
  { label: t("Detail"), cell: (record) => record.detail },
  { class: "tight", cell: (record) => html`<button class="small" onClick=${() => showCommand(record)}>${t("Details")}</button>` },
];

function send(device, kind) {
  const name = commandName(kind.command), fields = fieldsOf(kind.schema);
  // A command that this page doesn't know is taken for dangerous if only administrators may send it.
  const warning = WARNINGS[kind.command] ?? (kind.role === "administrator" && t("It changes how the device works."));
  async function submit(values) {
    const body = { ...bodyOf(values), command: kind.command };
    if (warning && !(await confirm(`${device}: ${warning}`, name))) throw new Error(t("Nothing was sent."));
    await api.post(path`/devices/${device}/commands`, body);
  }
  const value = Object.fromEntries(fields.map((field) => [field.name, field.usual]));
  return openForm(`${name} · ${device}`, { fields, value, submit, verb: t("Send") });
}

function Sender({ device }) {
  const { data, error } = useLoad(() => api.all("/command-kinds", { protocol: device.split(":")[0] }), [device]);
  const [chosen, choose] = useState();
  const kinds = (data ?? []).filter((kind) => may(kind.role));
  const kind = kinds.find((each) => each.command === chosen) ?? kinds[0];
  if (!kind) return data ? html`<span class="muted">${t("This device takes no commands.")}</span>` : html`<${Problem} error=${error} />`;
  return html`
    <select aria-label=${t("Command")} value=${kind.command} onChange=${(e) => choose(e.target.value)}>
      ${kinds.map(({ command }) => html`<option value=${command}>${commandName(command)}</option>`)}
    </select>
    <button class="primary" onClick=${() => send(device, kind)}>${t("Send…")}</button>`;
}

export const Commands = ({ device }) => html`
  <${Card} flush title=${t("Commands to {device}", { device })} actions=${may("operator") && html`<${Sender} device=${device} />`}>
    <${ListTable} route=${path`/devices/${device}/commands`} columns=${COLUMNS} empty=${t("No command has been sent.")}
      on=${COMMAND_KINDS} when=${(event) => event.device === device} />
  <//>`;
