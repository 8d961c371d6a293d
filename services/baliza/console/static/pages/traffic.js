// What went over the radios' serial lines, and what Baliza could not read or handle.
import { api } from "../lib/api.js";
import { moment, number } from "../lib/format.js";
import { html, useState } from "../lib/html.js";
import { useLoad } from "../lib/loading.js";
import { go, link } from "../lib/router.js";
import { may, t } from "../lib/session.js";
import { Card, Facts, Sheet, Tabs } from "../parts/basics.js";
import { openDialog } from "../parts/dialogs.js";
import { chosen, Filters, PERIOD } from "../parts/query-filters.js";
import { ListTable } from "../parts/table.js";
import { Protocol, vocabulary } from "../parts/words.js";

const REFRESH_SECONDS = 3;
const Direction = vocabulary({ in: [t("From the radio"), "info"], out: [t("To the radio")] });

const time = { label: t("Time"), class: "tight", cell: (row) => moment(row.time) };
const inspect = (title, facts, content) => ({ class: "tight", cell: (row) => {
  const Body = () => html`<${Facts} items=${[[t("Time"), moment(row.time)], ...facts(row)]} />
    <code class="wire-text">${content(row)}</code>`;
  return html`<button class="small" onClick=${() => openDialog(title, Body, { wide: true })}>${t("Inspect")}</button>`;
} });

const captures = (ports) => ({
  label: t("Radio captures"),
  route: "/captures",
  empty: t("No line to or from a radio matches."),
  filters: [
    { name: "port", label: t("Port"), options: ports.map(({ name }) => [name, name]) },
    { name: "direction", label: t("Line direction"), options: Direction.options },
  ],
  columns: [
    time,
    { label: t("Port"), class: "tight", cell: (line) => line.port },
    { label: t("Line direction"), class: "tight", cell: (line) => html`<${Direction} value=${line.direction} />` },
    { label: t("Line"), cell: (line) => html`<code>${line.line}</code>` },
  ],
});

const rejected = {
  label: t("Rejected frames"),
  route: "/rejected-frames",
  empty: t("No rejected frame matches."),
  filters: [
    { name: "protocol", label: t("Protocol"), options: Protocol.options },
    { name: "code", label: t("Code") },
    { name: "device", label: t("Device") },
  ],
  columns: [
    time,
    { label: t("Protocol"), class: "tight", cell: (frame) => Protocol.word(frame.protocol) },
    { label: t("Source"), cell: (frame) => frame.device ?? frame.source },
    { label: t("Code"), class: "tight", cell: (frame) => html`<code>${frame.code}</code>` },
    { label: t("Reason"), cell: (frame) => frame.reason },
    { label: t("Others not logged"), class: "number", cell: (frame) => frame.suppressed > 0 && number(frame.suppressed) },
    inspect(t("Rejected frame"), (frame) => [
      [t("Device"), frame.device], [t("Source"), frame.source], [t("Reason"), frame.reason], [t("At byte"), frame.frame_offset],
    ], (frame) => frame.frame),
  ],
};

const place = (event) => [event.stream, event.sequence, event.index].filter((part) => part != null).join(" · ");
const aside = {
  label: t("Events set aside"),
  route: "/set-aside",
  empty: t("No event was set aside."),
  filters: [],
  columns: [
    time,
    { label: t("Service"), class: "tight", cell: (event) => event.consumer },
    { label: t("Place in the log"), class: "tight", cell: place },
    { label: t("Reason"), cell: (event) => event.error },
    inspect(t("Event set aside"), (event) => [[t("Place in the log"), place(event)], [t("Reason"), event.error]],
      (event) => event.payload),
  ],
};

export default function Traffic({ query }) {
  const [following, setFollowing] = useState(true);
  const { data: ports = [] } = useLoad(() => api.all("/ports"), [], { on: ["port_state"] });
  const radios = ports.filter((port) => port.protocol === "tetra");
  const views = { ...(may("operator") && { captures: captures(radios) }), rejected, aside };
  const tab = Object.hasOwn(views, query.tab) ? query.tab : Object.keys(views)[0];
  const { route, columns, empty, filters: own } = views[tab], filters = [...own, ...PERIOD];
  const tabs = Object.fromEntries(Object.entries(views).map(([key, view]) => [key, view.label]));
  const follow = html`<label class="check">
    <input type="checkbox" checked=${following} onChange=${(e) => setFollowing(e.target.checked)} />${t("Keep up to date")}
  </label>`;
  return html`<${Sheet} title=${t("Captures and rejects")} actions=${follow}>
    <${Tabs} tabs=${tabs} value=${tab} onChange=${(next) => go(link(["traffic"], { tab: next }))} />
    <${Filters} filters=${filters} query=${query} />
    <${Card} flush>
      <${ListTable} key=${tab} route=${route} params=${chosen(filters, query)} columns=${columns} empty=${empty}
        version=${following} every=${following ? REFRESH_SECONDS : undefined} />
    <//>
  <//>`;
}
