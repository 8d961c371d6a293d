// All that a vehicle or a device has done. `owner` is its route in the API.
import { html } from "../../lib/html.js";
import { place, setQuery } from "../../lib/router.js";
import { t } from "../../lib/session.js";
import { Empty, Tabs } from "../../parts/basics.js";
import { Commands } from "./commands.js";
import { Gaps } from "./gaps.js";
import { periodOf, PeriodPicker } from "./period.js";
import { Sensors } from "./sensors.js";
import { Track } from "./track.js";
import { Trips } from "./trips.js";

/** `more` adds tabs, as {key: [label, content]}. `position` is the latest fix. */
export function History({ owner, devices, position, more }) {
  const { query } = place.use(), period = periodOf(query);
  const trackers = devices.filter((device) => device.startsWith("tracker:"));
  const tabs = {
    track: [t("Track"), html`<${Track} owner=${owner} period=${period} position=${position} />`],
    sensors: [t("Sensors"), html`<${Sensors} devices=${devices} period=${period} />`],
    trips: [t("Trips and stops"), html`<${Trips} owner=${owner} period=${period} />`],
    ...(trackers.length && {
      gaps: [t("Gaps"), trackers.map((device) => html`<${Gaps} key=${device} device=${device} period=${period} />`)],
    }),
    commands: [t("Commands"), devices.length
      ? devices.map((device) => html`<${Commands} key=${device} device=${device} />`)
      : html`<${Empty}>${t("No device is aboard.")}<//>`],
    ...more,
  };
  const tab = Object.hasOwn(tabs, query.tab) ? query.tab : "track";
  const labels = Object.fromEntries(Object.entries(tabs).map(([key, [label]]) => [key, label]));
  return html`
    <div class="history-bar">
      <${Tabs} tabs=${labels} value=${tab} onChange=${(key) => setQuery({ tab: key })} />
      ${tab !== "commands" && !more?.[tab] && html`<${PeriodPicker} period=${period} />`}
    </div>
    ${tabs[tab][1]}`;
}
