// The period that a page is about. It is kept in the address: `from` and `to`, or the latest so many `hours`.
import { moment } from "../../lib/format.js";
import { html } from "../../lib/html.js";
import { setQuery } from "../../lib/router.js";
import { t } from "../../lib/session.js";
import { openForm } from "../../parts/form.js";

const SPANS = [
  [0.25, t("Last 15 minutes")], [1, t("Last hour")], [8, t("Last 8 hours")], [24, t("Last 24 hours")], [168, t("Last 7 days")],
];
const REFRESH_SECONDS = 15;

/** `bounds()` gives {from, to} as of now. `key` and `every` are for useLoad. */
export function periodOf(query, usualHours = 1) {
  const from = new Date(query.from), to = new Date(query.to);
  if (from <= to) return { key: [from, to], bounds: () => ({ from, to }) };
  const hours = SPANS.find(([each]) => each === Number(query.hours))?.[0] ?? usualHours;
  const bounds = () => ({ from: new Date(Date.now() - hours * 3_600_000), to: new Date() });
  return { hours, key: hours, bounds, every: REFRESH_SECONDS * Math.max(1, hours / 8) };
}

export const askForPeriod = (title, value, submit, verb) =>
  openForm(title, {
    fields: [
      { name: "from", label: t("From"), type: "datetime", required: true },
      { name: "to", label: t("Until"), type: "datetime", required: true },
    ],
    value,
    verb,
    submit(period) {
      if (period.from >= period.to) throw new Error(t("The period must end after it begins."));
      return submit(period);
    },
  });

export function PeriodPicker({ period }) {
  const { from, to } = period.bounds();
  const choose = () => askForPeriod(t("Period"), { from, to }, (chosen) => setQuery({ ...chosen, hours: null }), t("Show"));
  return html`<div class="row">
    <select aria-label=${t("Period")} value=${period.hours ?? ""}
      onChange=${(e) => setQuery({ hours: e.target.value, from: null, to: null })}>
      ${!period.hours && html`<option value="">${moment(from)} – ${moment(to)}</option>`}
      ${SPANS.map(([hours, label]) => html`<option value=${hours}>${label}</option>`)}
    </select>
    <button onClick=${choose}>${t("Other period…")}</button>
  </div>`;
}
