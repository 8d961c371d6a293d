// The devices that are aboard a vehicle, and those that were.
import { address, api, path, request } from "../../lib/api.js";
import { moment } from "../../lib/format.js";
import { html } from "../../lib/html.js";
import { link } from "../../lib/router.js";
import { may, t } from "../../lib/session.js";
import { Action, Badge, Card } from "../../parts/basics.js";
import { confirm } from "../../parts/dialogs.js";
import { changesOf } from "../../parts/entries.js";
import { openForm } from "../../parts/form.js";
import { ListTable } from "../../parts/table.js";
import { Protocol, protocolOf } from "../../parts/words.js";

const MOST_OFFERED = 2000;
const when = (name, label) => ({ name, label, type: "datetime", help: t("If that was earlier than now.") });
const move = (method, vehicle, device, time) => request(method, address(path`/vehicles/${vehicle.id}/devices/${device}`, time));

export async function putAboard(vehicle) {
  const devices = (await api.all("/devices", {}, MOST_OFFERED)).filter((device) => device.vehicle !== vehicle.id);
  const label = (device) => [device.id, device.name, device.vehicle && `(${device.vehicle})`].filter(Boolean).join(" ");
  const options = devices.sort((a, b) => Boolean(a.vehicle) - Boolean(b.vehicle)).map((device) => [device.id, label(device)]);
  await openForm(t("Put a device aboard"), {
    fields: [
      { name: "listed", label: t("Device"), type: "select", options },
      { name: "typed", label: t("Or its id"), help: t("Such as tracker:4242."), required: true, show: ({ listed }) => !listed },
      when("since", t("Aboard since")),
    ],
    async submit({ listed, typed, since }) {
      const device = listed ?? typed;
      const other = (await api.get(path`/devices/${device}`).catch(() => null))?.vehicle;
      const question = t("{device} will leave {vehicle}.", { device, vehicle: other });
      if (other && other !== vehicle.id && !(await confirm(question, t("Move it")))) throw new Error(t("It was not moved."));
      await move("PUT", vehicle, device, { since });
    },
  });
}

const takeOff = (vehicle, device) =>
  openForm(t("Take {device} off", { device }), {
    fields: [when("until", t("Aboard until"))],
    verb: t("Take off"),
    submit: (time) => move("DELETE", vehicle, device, time),
  });

export function Aboard({ vehicle }) {
  const allowed = may("administrator");
  const columns = [
    { label: t("Device"), cell: ({ device }) => html`<a href=${link(["devices", device])}>${device}</a>` },
    { label: t("Kind"), cell: ({ device }) => Protocol.word(protocolOf(device)) },
    { label: t("Aboard since"), cell: ({ since }) => moment(since) || t("Its first report") },
    { label: t("Aboard until"), cell: ({ until }) => moment(until) || html`<${Badge} tone="good">${t("Still aboard")}<//>` },
    allowed && { class: "tight", cell: ({ device, until }) =>
      !until && html`<${Action} class="small" run=${() => takeOff(vehicle, device)}>${t("Take off")}<//>` },
  ];
  const add = allowed && html`<${Action} class="small primary" run=${() => putAboard(vehicle)}>${t("Put a device aboard")}<//>`;
  return html`<${Card} flush title=${t("Devices")} actions=${add}>
    <${ListTable} route=${path`/vehicles/${vehicle.id}/assignments`} columns=${columns} empty=${t("No device is aboard.")}
      version=${vehicle.devices} every=${5} ...${changesOf("device")} />
  <//>`;
}
