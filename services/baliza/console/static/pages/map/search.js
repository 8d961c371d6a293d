// Finds a unit, a facility, a signal or a geofence by its name, id or kind, or a unit by its state.
import { html, useEffect, useRef, useState } from "../../lib/html.js";
import { t } from "../../lib/session.js";
import { UnitState } from "../../parts/words.js";
import { TYPE_NAMES } from "./details.js";

const MOST = 8;
const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

function matches(text, units, scenery) {
  const wanted = plain(text.trim()), words = wanted.split(/\s+/), found = [];
  const { facility, fence, signal } = scenery;
  for (const [type, items] of wanted ? Object.entries({ unit: units.values(), facility, fence, signal }) : []) {
    for (const item of items) {
      const name = item.name ?? item.id;
      const all = plain([name, item.vehicle ?? item.id, item.device, item.kind, item.state && UnitState.word(item.state)].join(" "));
      if (words.every((word) => all.includes(word))) found.push({ type, item, name, first: plain(name).startsWith(wanted) });
    }
  }
  return found.sort((a, b) => b.first - a.first || a.name.length - b.name.length).slice(0, MOST);
}

export function Search({ units, scenery, onPick }) {
  const [text, setText] = useState(""), [index, setIndex] = useState(0), [open, setOpen] = useState(false);
  const input = useRef(), found = open ? matches(text, units, scenery) : [];
  const take = ({ type, item }) => (setText(""), onPick(type, item));
  useEffect(() => {
    const focus = (press) => {
      if (press.key === "/" && !press.target.closest("input, textarea, select, dialog")) (press.preventDefault(), input.current.focus());
    };
    addEventListener("keydown", focus);
    return () => removeEventListener("keydown", focus);
  }, []);
  function press(event) {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step && found.length) (event.preventDefault(), setIndex((index + step + found.length) % found.length));
    if (event.key === "Enter" && found[index]) take(found[index]);
    if (event.key === "Escape") setText("");
  }
  const listing = open && text.trim() !== "";
  return html`<div class="map-search">
    <input ref=${input} type="search" role="combobox" autocomplete="off" value=${text} placeholder=${t("Search")}
      aria-label=${t("Search the map")} aria-keyshortcuts="/" aria-expanded=${listing} aria-controls="found"
      aria-activedescendant=${found[index] ? `found-${index}` : null} onKeyDown=${press}
      onInput=${(e) => (setText(e.target.value), setIndex(0), setOpen(true))} onFocus=${() => setOpen(true)} onBlur=${() => setOpen(false)} />
    <ul id="found" role="listbox" class="map-menu" hidden=${!listing} onMouseDown=${(e) => e.preventDefault()}>
      ${found.map((each, at) => html`<li id="found-${at}" role="option" aria-selected=${at === index} onClick=${() => take(each)}>
        <span>${each.name}</span>
        ${each.type === "unit" ? html`<${UnitState} value=${each.item.state} />` : html`<small class="muted">${TYPE_NAMES[each.type]}</small>`}
      </li>`)}
      ${!found.length && html`<li class="muted" role="presentation">${t("Nothing on the map matches.")}</li>`}
    </ul>
  </div>`;
}
