// The uncleared alerts, which every page shows in its bar.
import { paced } from "./alert-pacing.js";
import { api } from "./api.js";
import { ALERT_KINDS, listen } from "./live.js";
import { refresher } from "./loading.js";
import { signal } from "./signal.js";

const MOST = 500;
const RANK = { critical: 0, warning: 1, info: 2 };

/** {data, error}. Those that call for someone come first, the gravest and then the newest of each. */
export const alerts = signal({});

async function load() {
  // The critical ones are read apart, so that a storm of lesser or unverified ones can't push one out.
  const status = ["open", "acknowledged"];
  const lists = [
    { severity: "critical", unverified: "false" }, { severity: "critical", unverified: "true" }, { severity: ["warning", "info"] },
  ].map((which) => api.all("/alerts", { status, addresses: false, ...which }, MOST));
  const order = (alert) => (alert.status === "open" ? 0 : 3) + RANK[alert.severity] + (alert.unverified ? 0.5 : 0);
  return (await Promise.all(lists)).flat().sort((a, b) => order(a) - order(b) || new Date(b.heard) - new Date(a.heard));
}

export const { refresh: refreshAlerts } = refresher(load, (news) => alerts.set({ ...alerts.get(), ...news }));
listen(ALERT_KINDS, paced(refreshAlerts, () => alerts.get().data));
