// Every message that went out, newest first.
import { moment } from "../../lib/format.js";
import { html } from "../../lib/html.js";
import { MESSAGE_KINDS } from "../../lib/live.js";
import { link } from "../../lib/router.js";
import { t } from "../../lib/session.js";
import { Badge, Card } from "../../parts/basics.js";
import { chosen, Filters, PERIOD } from "../../parts/query-filters.js";
import { ListTable } from "../../parts/table.js";
import { MessageStatus } from "../../parts/words.js";
import { Copies } from "./thread.js";

const FILTERS = [
  { name: "device", label: t("Number or id") },
  { name: "status", label: t("State"), options: MessageStatus.options.filter(([status]) => status !== "received") },
  ...PERIOD,
];

export function Sent({ query, directory }) {
  const columns = [
    { label: t("Time"), class: "tight", cell: (message) => moment(message.time) },
    { label: t("Recipient"), cell: ({ device }) =>
      html`<a href=${link(["messages"], { with: device })}>${directory.name(device)}</a>` },
    { label: t("Text"), cell: ({ urgent, text }) =>
      html`<p class="talk-text talk-brief">${urgent && html`<${Badge} tone="bad">${t("Urgent")}<//> `}${text}</p>` },
    { label: t("Sender"), cell: (message) => message.by },
    { label: t("State"), class: "tight", cell: (message) => html`<${MessageStatus} value=${message.status} />` },
    { label: t("Detail"), cell: (message) => html`<div class="row">
      ${message.detail ?? (message.parent && t("through a group or post"))}
      <${Copies} message=${message} directory=${directory} />
    </div>` },
  ];
  return html`
    <${Filters} filters=${FILTERS} query=${query} />
    <${Card} flush>
      <${ListTable} route="/messages" params=${{ ...chosen(FILTERS, query), direction: "out" }} columns=${columns}
        on=${MESSAGE_KINDS} every=${10} empty=${t("No sent message matches.")} />
    <//>`;
}
