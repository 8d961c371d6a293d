// What a tracker's track lacks, and how far it has been fetched.
import { api, path } from "../../lib/api.js";
import { duration, moment, number } from "../../lib/format.js";
import { html } from "../../lib/html.js";
import { GAP_KINDS } from "../../lib/live.js";
import { useLoad } from "../../lib/loading.js";
import { may, t } from "../../lib/session.js";
import { Badge, Card, Problem } from "../../parts/basics.js";
import { ListTable } from "../../parts/table.js";
import { GapStatus } from "../../parts/words.js";
import { askForPeriod } from "./period.js";

const CAUSES = {
  sequence: t("Lost reports"), session: t("Tracker restart"), outage: t("Server outage"), silence: t("Silent tracker"),
  requested: t("On request"),
};
const COLUMNS = [
  { label: t("From"), cell: (gap) => moment(gap.start) },
  { label: t("Duration"), cell: (gap) => duration((new Date(gap.end) - new Date(gap.start)) / 1000) },
  { label: t("Cause"), cell: (gap) => [CAUSES[gap.cause] ?? gap.cause, gap.by].filter(Boolean).join(" · ") },
  { label: t("State"), cell: ({ status }) => html`<${GapStatus} value=${status} />` },
  { label: t("Missing"), class: "number", cell: (gap) => number(gap.missing) },
  { label: t("Recovered"), class: "number", cell: (gap) => number(Math.max(0, gap.records - gap.held)) },
  { label: t("Detail"), cell: (gap) => gap.detail },
];

export const Figures = ({ items }) => html`<dl class="history-figures">
  ${items.map(([label, value]) => html`<div><dt>${label}</dt><dd>${value || "—"}</dd></div>`)}
</dl>`;

export function Gaps({ device, period }) {
  const live = { on: GAP_KINDS, when: (event) => event.device === device };
  const load = () => api.get(path`/devices/${device}/completeness`, period.bounds());
  const { data, error } = useLoad(load, [device, period.key], { ...live, every: period.every });
  const request = (range) => api.post(path`/devices/${device}/backfill`, range);
  const actions = html`
    ${data?.positions > 0 && data.complete && html`<${Badge} tone="good">${t("Nothing is missing")}<//>`}
    ${may("operator") && html`<button class="small" onClick=${() =>
      askForPeriod(t("Fetch this period"), period.bounds(), request, t("Fetch"))}>${t("Fetch this period")}</button>`}`;
  return html`<${Card} flush title=${t("Gaps of {device}", { device })} actions=${actions}>
    <${Problem} error=${error} />
    ${data && html`<${Figures} items=${[
      [t("Completeness"), data.ratio != null && `${number(Math.floor(data.ratio * 1000) / 10, 1)} %`],
      [t("Positions"), number(data.positions)],
      [t("Backfilled"), number(data.backfilled)],
      [t("Missing"), number(data.missing)],
      [t("Time in doubt"), duration(data.unsettled_seconds)],
    ]} />`}
    <${ListTable} route=${path`/devices/${device}/gaps`} columns=${COLUMNS} ...${live} empty=${t("No gap has been found.")} />
  <//>`;
}
