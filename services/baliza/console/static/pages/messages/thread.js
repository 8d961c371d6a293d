// One conversation: its messages and the radio's statuses, with the newest at the foot.
import { api } from "../../lib/api.js";
import { moment } from "../../lib/format.js";
import { html, useRef, useState } from "../../lib/html.js";
import { MESSAGE_KINDS } from "../../lib/live.js";
import { useLoad } from "../../lib/loading.js";
import { link } from "../../lib/router.js";
import { may, t } from "../../lib/session.js";
import { Badge, Empty, Problem } from "../../parts/basics.js";
import { openDialog } from "../../parts/dialogs.js";
import { ListTable } from "../../parts/table.js";
import { MessageStatus } from "../../parts/words.js";
import { Reply } from "./compose.js";
import { describe, isBroadcast, statusText, takesMessages } from "./directory.js";

const PAGE = 100;
const MOST = 3000;
// A status is read from its table, which may be a moment behind the event.
export const LIVE = { on: [...MESSAGE_KINDS, "status_received"], every: 5 };

export function Copies({ message, directory }) {
  const columns = [
    { label: t("Radio"), cell: (copy) => directory.full(copy.device) },
    { label: t("State"), cell: (copy) => html`<${MessageStatus} value=${copy.status} />` },
    { label: t("Detail"), cell: (copy) => copy.detail },
    { label: t("Time"), class: "tight", cell: (copy) => moment(copy.updated) },
  ];
  const show = () => openDialog(directory.name(message.device), () => html`
    <p class="talk-text">${message.text}</p>
    <${ListTable} route="/messages" params=${{ parent: message.id }} columns=${columns} ...${LIVE} />`, { wide: true });
  return isBroadcast(message.device) && html`<button class="small" onClick=${show}>${t("By radio")}</button>`;
}

const Message = ({ message, directory }) => html`<article class="talk-bubble ${message.direction}">
  <p class="talk-text">${message.text}</p>
  <footer>
    <time datetime=${message.time}>${moment(message.time)}</time>
    ${message.by && html`<span>${message.by}</span>`}
    ${message.parent && html`<span>${t("through a group or post")}</span>`}
    ${message.urgent && html`<${Badge} tone="bad">${t("Urgent")}<//>`}
    ${message.incomplete && html`<${Badge} tone="warn">${t("Incomplete: a part never came")}<//>`}
    ${message.direction === "out" && html`<${MessageStatus} value=${message.status} />`}
    ${message.detail && html`<span>${message.detail}</span>`}
    <${Copies} message=${message} directory=${directory} />
  </footer>
</article>`;

const Status = ({ status }) => html`<p class="talk-status">
  <${Badge} tone=${status.value === 0 ? "bad" : "info"}>${statusText(status.value, status.name)}<//>
  <time datetime=${status.time}>${moment(status.time)}</time>
</p>`;

async function load(device, limit) {
  // Messages can be read while the database is away, and statuses can't.
  const statuses = api.get("/statuses", { device, limit }).catch(() => ({ items: [], partial: true }));
  const pages = await Promise.all([api.get("/messages", { device, limit }), statuses]);
  const items = pages.flatMap((page) => page.items).sort((a, b) => new Date(b.time) - new Date(a.time));
  const more = items.length > limit || pages.some((page) => page.next);
  return { items: items.slice(0, limit).reverse(), more, partial: pages.some((page) => page.partial) };
}

export function Thread({ device, directory, draft, setDraft }) {
  const [limit, setLimit] = useState(PAGE);
  const when = (event) => event.device === device;
  const { data: latest, error, reload } = useLoad(() => load(device, limit), [device, limit], { ...LIVE, when });
  // While earlier ones load, those on show stay where they are.
  const shown = useRef(), scroller = useRef();
  const data = (shown.current = latest ?? shown.current);
  const name = directory.name(device);
  return html`<section class="talk-thread" aria-label=${name}>
    <header>
      <a class="button small talk-back" href=${link(["messages"])}>${t("Conversations")}</a>
      <h2>${name}</h2>${name !== describe(device) && html`<span class="muted">${describe(device)}</span>`}
    </header>
    <${Problem} error=${error} />
    <div class="talk-scroll" tabindex="0" ref=${scroller}><div role="log">
      ${data?.partial && html`<p class="notice warn">${t("The database is out of reach, so older ones are missing.")}</p>`}
      ${data?.more && limit < MOST &&
        html`<button class="small" onClick=${() => setLimit(limit * 3)}>${t("Show more")}</button>`}
      ${!data?.items.length && !error && html`<${Empty}>${data ? t("Nothing here yet.") : t("Loading…")}<//>`}
      ${data?.items.map((item) => item.direction
        ? html`<${Message} key=${item.id} message=${item} directory=${directory} />`
        : html`<${Status} key=${item.id} status=${item} />`)}
    </div></div>
    ${may("operator") && takesMessages(device) && html`<${Reply} to=${device} draft=${draft} setDraft=${setDraft}
      sent=${() => (reload(), scroller.current?.scrollTo(0, 0))} />`}
  </section>`;
}
