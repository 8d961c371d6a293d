// A run on the map: the route that was planned, the way that was driven, and the signals.
import { path } from "../../lib/api.js";
import { html, useEffect, useState } from "../../lib/html.js";
import { useLoad } from "../../lib/loading.js";
import { t } from "../../lib/session.js";
import { Problem } from "../../parts/basics.js";
import { feature, fit, FONT, MapView, palette, point, setData, vehicleLayer } from "../../parts/map.js";
import { loadTrack, stretches } from "../vehicles/track.js";

const LEAD_MS = 30_000;

export function periodOfRun({ time, ended }) {
  const start = Date.parse(time);
  return { from: new Date(start - LEAD_MS), to: new Date(Math.max(start, ended ? Date.parse(ended) : Date.now())) };
}

function addLayers(map) {
  const { run, free, emergency, stale, ink, halo } = palette();
  const layer = (id, type, paint, layout = {}) => (setData(map, id, []), map.addLayer({ id, source: id, type, paint, layout }));
  const ringed = { "circle-stroke-color": halo, "circle-stroke-width": 2 };
  layer("route", "line", { "line-color": run, "line-width": 8, "line-opacity": 0.45 }, { "line-join": "round", "line-cap": "round" });
  layer("driven", "line", { "line-color": ink, "line-width": 2, "line-dasharray": [1, 1] });
  layer("signals", "circle", { ...ringed, "circle-radius": 6, "circle-color": ["match", ["get", "answer"], "yes", free, "no", emergency, stale] });
  layer("destination", "circle", { ...ringed, "circle-radius": 8, "circle-color": ink });
  map.addLayer({
    id: "destination-name", source: "destination", type: "symbol",
    layout: { "text-field": ["get", "name"], "text-font": FONT, "text-size": 12, "text-anchor": "bottom", "text-offset": [0, -1] },
    paint: { "text-color": ink, "text-halo-color": halo, "text-halo-width": 1.5 },
  });
  setData(map, "unit", []);
  map.addLayer(vehicleLayer("unit"));
}

const answerOf = ({ status, ordered, answered }) => (answered ? "yes" : ordered && status !== "ordered" ? "no" : "");

export function RouteMap({ run, name, signals }) {
  const [map, setMap] = useState();
  const owner = run.vehicle ? path`/vehicles/${run.vehicle}` : path`/devices/${run.device}`;
  const { data, error } = useLoad(() => loadTrack(owner, periodOfRun(run)), [owner, run.ended], { every: run.ended ? 0 : 3 });
  const fixes = data?.fixes ?? [], route = run.route?.coordinates ?? [];
  useEffect(() => {
    const known = run.signals.filter((each) => signals?.has(each.signal));
    setData(map, "route", route.length ? [feature("LineString", route)] : []);
    setData(map, "driven", stretches(fixes));
    setData(map, "signals", known.map((each) => point(signals.get(each.signal), { answer: answerOf(each) })));
    setData(map, "destination", run.destination ? [point(run.destination, { name: run.destination.name })] : []);
    setData(map, "unit", fixes.slice(-1).map((fix) => point(fix, { state: "run", course: fix.course_deg, label: name })));
  }, [map, run, data, signals, name]);
  useEffect(() => fit(map, [...route, ...fixes, run.origin, run.destination].filter(Boolean)), [map, run.revision, fixes.length > 0]);
  return html`<section class="card run-route">
    <${MapView} class="history-map" onReady=${(made) => (addLayers(made), setMap(made))} />
    <p class="history-key">
      <span class="info">${t("Latest plan")}</span><span class="dotted">${t("As driven")}</span>
      <span class="dot good">${t("Signal that answered")}</span><span class="dot bad">${t("Signal that did not")}</span>
    </p>
    <${Problem} error=${error} />
  </section>`;
}
