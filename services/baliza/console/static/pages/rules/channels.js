// The ways to reach someone.
import { api, path } from "../../lib/api.js";
import { html } from "../../lib/html.js";
import { may, t } from "../../lib/session.js";
import { Action } from "../../parts/basics.js";
import { openDialog, toast } from "../../parts/dialogs.js";
import { Entries, nameColumn, nameOf } from "../../parts/entries.js";

const TYPES = { mail: t("Mail"), sds: t("Radio message"), webhook: "Webhook", apprise: "Apprise" };
const secret = t("It is kept secret, so each edit needs it again.");
const only = (type, field) => ({ required: true, ...field, name: `${type}.${field.name}`, show: (values) => values.type === type });

const CHANNEL = {
  route: "/channels",
  entity: "channel",
  add: t("Add a channel"),
  keyField: false,
  fields: [
    { name: "name", label: t("Name"), required: true },
    { name: "type", label: t("Kind"), type: "select", required: true, options: Object.entries(TYPES) },
    only("mail", { name: "to", label: t("Mail address"), type: "email" }),
    only("sds", { name: "to", label: t("Recipient"), help: t("A radio's number, talkgroup:NUMBER, group:ID or post:ID.") }),
    only("webhook", { name: "url", label: "URL", help: secret }),
    only("webhook", { name: "signing_key", label: t("Signing key"), type: "password", required: false,
      help: t("If empty, a new one is made, and any old one stops working.") }),
    only("apprise", { name: "url", label: "URL", help: secret }),
  ],
  // For a webhook or Apprise, `to` is only a hint at the secret URL.
  toForm: ({ to, ...channel }) => ({ ...channel, ...(["mail", "sds"].includes(channel.type) && { [channel.type]: { to } }) }),
  fromForm: ({ id, name, type, ...byType }) => ({ id, name, type, ...byType[type] }),
  saved: ({ signing_key: key }) => key && openDialog(t("Signing key"), () =>
    html`<p>${t("Copy it now. It is shown only this once.")}</p><code>${key}</code>`),
};

async function test(channel) {
  const name = nameOf(channel), { ok, error } = await api.post(path`/channels/${channel.id}/test`);
  if (ok) toast(t("The test was sent to {name}.", { name }));
  else await openDialog(t("The test of {name} failed", { name }), () => html`<p class="notice bad" role="alert">${error}</p>`);
}

const testButton = (channel) => html`<${Action} class="small" run=${() => test(channel)}>${t("Send a test")}<//>`;

export const Channels = () => html`<${Entries} kind=${CHANNEL} title=${t("Channels")}
  empty=${t("A channel is a way to reach someone: mail, a radio, a webhook or a chat service.")}
  buttons=${may("administrator") ? testButton : null}
  columns=${[nameColumn, { label: t("Kind"), cell: ({ type }) => TYPES[type] }, { label: t("Recipient"), cell: ({ to }) => to }]} />`;
