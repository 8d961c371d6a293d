// Conversations with radios, groups and posts, and the list of what was sent.
import { api } from "../lib/api.js";
import { date, timeOfDay } from "../lib/format.js";
import { html, useState } from "../lib/html.js";
import { useLoad } from "../lib/loading.js";
import { go, link } from "../lib/router.js";
import { may, t } from "../lib/session.js";
import { Badge, Empty, Problem, Tabs } from "../parts/basics.js";
import { MessageStatus } from "../parts/words.js";
import { newMessage } from "./messages/compose.js";
import { statusText, useDirectory } from "./messages/directory.js";
import { Sent } from "./messages/sent.js";
import { LIVE, Thread } from "./messages/thread.js";

const MOST_LISTED = 1000;
const TABS = { conversations: t("Conversations"), sent: t("Sent messages") };

const briefly = (time) => (date(time) === date(Date.now()) ? timeOfDay(time) : date(time));

const Line = ({ conversation: { device, time, message, status, status_name }, name, current }) => html`
  <a href=${link(["messages"], { with: device })} aria-current=${current ? "true" : null}>
    <strong>${name}</strong><time datetime=${time}>${briefly(time)}</time>
    <span class="muted">${message ? message.text : statusText(status, status_name)}</span>
    ${message
      ? html`<${MessageStatus} value=${message.direction === "in" ? "received" : message.status} />`
      : html`<${Badge} tone=${status === 0 ? "bad" : ""}>${t("Radio status")}<//>`}
  </a>`;

function Conversations({ current, directory }) {
  const [search, setSearch] = useState("");
  const { data, error } = useLoad(() => api.get("/conversations", { limit: MOST_LISTED }), [], LIVE);
  const found = data?.items.filter(({ device }) => directory.full(device).toLowerCase().includes(search.trim().toLowerCase()));
  const label = t("Find a conversation");
  return html`<nav class="talk-list" aria-label=${t("Conversations")}>
    <input type="search" aria-label=${label} placeholder=${label} value=${search} onInput=${(e) => setSearch(e.target.value)} />
    <${Problem} error=${error} />
    <div>
      ${!found?.length && !error && html`<${Empty}>${found ? t("There is no conversation to show.") : t("Loading…")}<//>`}
      ${found?.map((each) => html`<${Line} key=${each.device} conversation=${each} name=${directory.name(each.device)}
        current=${each.device === current} />`)}
      ${data?.next && html`<${Empty}>${t("Older ones are among the sent messages.")}<//>`}
    </div>
  </nav>`;
}

export default function Messages({ id, query }) {
  const directory = useDirectory();
  const [drafts, setDrafts] = useState({});
  const tab = query.tab === "sent" ? "sent" : "conversations", device = query.with ?? id;
  async function write() {
    const message = await newMessage(directory);
    if (message && tab !== "sent") go(link(["messages"], { with: message.device }));
  }
  return html`<div class="sheet ${tab === "sent" ? "" : "talk-page"}">
    <header>
      <h1>${t("Messages")}</h1>
      ${may("operator") && html`<button class="primary" onClick=${write}>${t("New message")}</button>`}
    </header>
    <${Tabs} tabs=${TABS} value=${tab} onChange=${(next) => go(link(["messages"], { tab: next }))} />
    ${tab === "sent" ? html`<${Sent} query=${query} directory=${directory} />` : html`
      <div class="card talk ${device ? "chosen" : ""}">
        <${Conversations} current=${device} directory=${directory} />
        ${device
          ? html`<${Thread} key=${device} device=${device} directory=${directory} draft=${drafts[device] ?? ""}
              setDraft=${(text) => setDrafts((old) => ({ ...old, [device]: text }))} />`
          : html`<${Empty}>${t("Choose a conversation.")}<//>`}
      </div>`}
  </div>`;
}
