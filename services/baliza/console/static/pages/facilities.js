// Where units are sent, the signals on their way, and the policy for both.
import { api, path } from "../lib/api.js";
import { coordinates, distance, duration } from "../lib/format.js";
import { html } from "../lib/html.js";
import { useLoad } from "../lib/loading.js";
import { link, setQuery } from "../lib/router.js";
import { may, t } from "../lib/session.js";
import { Action, Badge, Card, Facts, Problem, Sheet, Tabs } from "../parts/basics.js";
import { changesOf, Entries, nameColumn, nameOf } from "../parts/entries.js";
import { openForm } from "../parts/form.js";

const KINDS = { hospital: t("Hospital"), police: t("Police station"), fire_station: t("Fire station") };
const name = { name: "name", label: t("Name") };
const place = [
  { name: "lat", label: t("Latitude"), type: "number", required: true },
  { name: "lon", label: t("Longitude"), type: "number", required: true },
];
const placeColumn = { label: t("Position"), cell: coordinates };
const availability = [
  { name: "available", label: t("It takes units"), type: "checkbox" },
  { name: "free_places", label: t("Free places"), type: "number", help: t("Empty if it doesn't count them. At 0, units go elsewhere.") },
];

const FACILITY = {
  route: "/facilities",
  entity: "facility",
  add: t("Add a facility"),
  blank: { available: true },
  fields: [
    name,
    { name: "kind", label: t("Kind"), type: "select", required: true, options: Object.entries(KINDS) },
    ...place,
    { name: "capabilities", label: t("Capabilities"), type: "list", help: t("With commas between, such as emergency, burns.") },
    ...availability,
  ],
};

const SIGNAL = {
  route: "/signals",
  entity: "signal",
  add: t("Add a signal"),
  blank: { reach_m: 15 },
  async fields() {
    const devices = await api.all("/devices", { protocol: "triorge", registered: true });
    return [
      name,
      ...place,
      { name: "reach_m", label: t("Reach (m)"), type: "number", help: t("It belongs to the nearest road within this distance.") },
      { name: "controller", label: t("Controller"), type: "select", options: devices.map((each) => [each.id, nameOf(each)]) },
    ];
  },
};

const setAvailability = (facility) =>
  openForm(nameOf(facility), {
    fields: availability,
    value: { available: facility.available, free_places: facility.free_places },
    submit: (values) => api.put(path`/facilities/${facility.id}/availability`, values),
  });

const setController = (signal) =>
  openForm(t("Controller of {name}", { name: nameOf(signal) }), {
    fields: [
      { name: "address", label: t("IP address"), required: true, help: t("The TRIORGE controller there is registered if need be.") },
      { name: "port", label: t("Source port"), type: "number", help: t("Only where devices share an address.") },
    ],
    submit: (values) => api.put(path`/signals/${signal.id}/controller`, values),
  });

function Room({ available, free_places }) {
  const [tone, text] = !available ? ["bad", t("Takes no units")] : free_places === 0 ? ["warn", t("Full")] : ["good", t("Has room")];
  return html`<${Badge} tone=${tone}>${text}<//>`;
}

const button = (role, label, run) => may(role) && ((entry) => html`<${Action} class="small" run=${() => run(entry)}>${label}<//>`);

const Facilities = () => html`<${Entries} kind=${FACILITY} title=${t("Facilities")}
  empty=${t("Add the hospitals and stations that units are sent to.")}
  buttons=${button("operator", t("Availability"), setAvailability) || null}
  columns=${[
    nameColumn,
    { label: t("Kind"), cell: (facility) => KINDS[facility.kind] },
    { label: t("State"), cell: Room },
    { label: t("Free places"), class: "number", cell: (facility) => facility.free_places },
    { label: t("Capabilities"), cell: (facility) => facility.capabilities.join(", ") },
    placeColumn,
  ]} />`;

const Signals = () => html`<${Entries} kind=${SIGNAL} title=${t("Signals")}
  empty=${t("Add the traffic signals that should turn green for a unit.")}
  buttons=${button("administrator", t("Controller's address"), setController) || null}
  columns=${[
    nameColumn,
    { label: t("Controller"), cell: ({ controller: id }) =>
      (id ? html`<a href=${link(["devices", id])}>${id}</a>` : html`<span class="muted">${t("None, so it is left alone")}</span>`) },
    { label: t("Reach"), class: "number", cell: (signal) => distance(signal.reach_m) },
    placeColumn,
  ]} />`;

const POLICY = [
  { name: "preemption", label: t("Turn signals green for units on a run"), type: "checkbox" },
  { name: "lead_seconds", label: t("Seconds before the unit arrives"), type: "number", required: true },
  { name: "needs.medical", label: t("A medical emergency needs"), type: "list", help: t("Capabilities, with commas between.") },
  { name: "needs.police", label: t("A police emergency needs"), type: "list", help: t("Capabilities, with commas between.") },
];

function Policy() {
  const { data, error } = useLoad(() => api.get("/dispatch/policy"), [], changesOf("dispatch"));
  const edit = () => openForm(t("Dispatch policy"), { fields: POLICY, value: data, submit: (made) => api.put("/dispatch/policy", made) });
  const needs = (cause) => data.needs[cause]?.join(", ") || t("Nothing special");
  const actions = data && may("administrator") && html`<${Action} class="small" run=${edit}>${t("Edit")}<//>`;
  return html`<${Card} title=${t("Dispatch policy")} actions=${actions}>
    <${Problem} error=${error} />
    ${data && html`<${Facts} items=${[
      [t("Signals"), data.preemption
        ? t("Turned green {time} before a unit arrives", { time: duration(data.lead_seconds) }) : t("Left alone")],
      [t("A medical emergency needs"), needs("medical")],
      [t("A police emergency needs"), needs("police")],
    ]} />`}
  <//>`;
}

const TABS = { facilities: t("Facilities"), signals: t("Signals"), policy: t("Dispatch policy") };
const VIEWS = { facilities: Facilities, signals: Signals, policy: Policy };

export default function Page({ query }) {
  const tab = Object.hasOwn(TABS, query.tab) ? query.tab : "facilities";
  return html`<${Sheet} title=${t("Facilities and signals")}>
    <${Tabs} tabs=${TABS} value=${tab} onChange=${(next) => setQuery({ tab: next })} /><${VIEWS[tab]} />
  <//>`;
}
