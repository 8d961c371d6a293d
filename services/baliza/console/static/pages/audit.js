// What people did, newest first.
import { moment } from "../lib/format.js";
import { html } from "../lib/html.js";
import { link } from "../lib/router.js";
import { t } from "../lib/session.js";
import { Card, Facts, Sheet } from "../parts/basics.js";
import { openDialog } from "../parts/dialogs.js";
import { chosen, Filters, PERIOD } from "../parts/query-filters.js";
import { ListTable } from "../parts/table.js";
import { vocabulary } from "../parts/words.js";

const Deed = vocabulary({
  saved: [t("Saved an entry"), "info"], removed: [t("Removed an entry"), "warn"], move_dated: [t("Dated a move"), "info"],
  acknowledged: [t("Acknowledged an alert")], cleared: [t("Cleared an alert")], noted: [t("Added a note")],
  sent: [t("Sent to a device")], opened: [t("Opened a run or an incident")], ended: [t("Ended a run")],
  requested: [t("Asked for history")], tested: [t("Tested a channel")],
  login: [t("Logged in"), "good"], login_failed: [t("Failed to log in"), "bad"], logout: [t("Logged out")],
  password_changed: [t("Changed a password"), "info"], password_reset: [t("Reset a password"), "warn"],
  user_created: [t("Created a user"), "info"], user_changed: [t("Changed a user"), "info"],
  user_deactivated: [t("Deactivated a user"), "warn"],
  token_created: [t("Created a token"), "info"], token_revoked: [t("Revoked a token"), "warn"],
  crew_code_created: [t("Made a sign-in code"), "info"], crew_signed_in: [t("Signed a phone in"), "good"], crew_revoked: [t("Signed a phone out"), "warn"],
  edited: [t("Edited")], merged: [t("Merged")], closed: [t("Incident closed")], status_set: [t("Set a status")],
  unit_sent: [t("Sent a unit")], unit_released: [t("Released a unit")], unit_accepted: [t("Accepted")], unit_declined: [t("Declined")],
  personal_added: [t("Personal data added")], personal_erased: [t("Personal data erased"), "warn"],
  telemetry_archived: [t("Archived telemetry"), "info"],
});

const Entity = vocabulary({
  alert: [t("Alert")], message: [t("Message")], command: [t("Command")], run: [t("Run")], backfill: [t("Backfill")],
  user: [t("User")], token: [t("Token")], vehicle: [t("Vehicle")], device: [t("Device")], group: [t("Group")],
  post: [t("Post")], port: [t("Port")], bridge: [t("Bridge")], rule: [t("Rule")], contact: [t("Contact")],
  channel: [t("Channel")], geofence: [t("Geofence")], facility: [t("Facility")], signal: [t("Signal")],
  scope: [t("Scope")], pause: [t("Pause of a service")], status_name: [t("Radio status")], mesh_key: [t("Mesh key")],
  forgotten: [t("Forgotten device")], policy: [t("Who may edit")], incident_timers: [t("Incident timers")],
  dispatch: [t("Dispatch settings")], closure: [t("Closure")], incident: [t("Incident")], incident_type: [t("Incident type")],
  archive: [t("Archive file")],
});

const FILTERS = [
  { name: "by", label: t("Who") },
  { name: "action", label: t("Action"), options: Deed.options },
  { name: "entity", label: t("Concerning"), options: Entity.options.toSorted((a, b) => a[1].localeCompare(b[1])) },
  { name: "subject", label: t("Id") },
  ...PERIOD,
];

const written = (value) => (typeof value === "object" ? JSON.stringify(value) : String(value));
const fields = ({ detail }) =>
  Object.entries(detail).filter(([, value]) => value != null && value.length !== 0).map(([name, value]) => [name, written(value)]);
const gist = (entry) => {
  const { note, text, command, detail, name } = entry.detail;
  return [note, text, command, detail, name].find((value) => typeof value === "string");
};

const inspect = (entry) => openDialog(Deed.word(entry.action), () => html`
  <${Facts} items=${[[t("Time"), moment(entry.time)], [t("Who"), entry.by], [Entity.word(entry.entity), entry.subject]]} />
  <code class="wire-text"><${Facts} items=${fields(entry)} /></code>`, { wide: true });

const COLUMNS = [
  { label: t("Time"), class: "tight", cell: (entry) => moment(entry.time) },
  { label: t("Who"), cell: ({ by }) => html`<a href=${link(["audit"], { by })}>${by}</a>` },
  { label: t("Action"), class: "tight", cell: (entry) => html`<${Deed} value=${entry.action} />` },
  { label: t("Concerning"), cell: ({ entity, subject }) =>
    html`${Entity.word(entity)} <a href=${link(["audit"], { entity, subject })}>${subject}</a>` },
  { label: t("Detail"), cell: (entry) => gist(entry) && html`<p class="talk-text talk-brief">${gist(entry)}</p>` },
  { class: "tight", cell: (entry) => fields(entry).length > 0 &&
    html`<button class="small" onClick=${() => inspect(entry)}>${t("Inspect")}</button>` },
];

export default function Audit({ query }) {
  return html`<${Sheet} title=${t("Audit trail")}>
    <${Filters} filters=${FILTERS} query=${query} />
    <${Card} flush>
      <${ListTable} route="/audit" params=${chosen(FILTERS, query)} columns=${COLUMNS} every=${5} empty=${t("No action matches.")} />
    <//>
  <//>`;
}
