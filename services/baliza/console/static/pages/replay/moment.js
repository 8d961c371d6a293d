// How things stood at one moment of a recording. Times are in milliseconds.
const STALE_MS = 300_000;
const TRAIL_MS = 300_000;
const RANK = { critical: 0, warning: 1, info: 2 };
const STATUS_RANK = { open: 0, acknowledged: 1, cleared: 2 };
const PROGRESS = { queued: 0, sent: 1, unconfirmed: 2, failed: 2, delivered: 3 };

function countUntil(fixes, at) {
  let low = 0;
  for (let high = fixes.length; low < high; ) {
    const middle = (low + high) >> 1;
    if (fixes[middle].at <= at) low = middle + 1;
    else high = middle;
  }
  return low;
}

export const fixAt = ({ fixes }, at) => fixes[countUntil(fixes, at) - 1];
export const trailAt = ({ fixes }, at) => fixes.slice(countUntil(fixes, at - TRAIL_MS), countUntil(fixes, at));
export const isStale = (unit, fix, at) => at - fix.at > STALE_MS + unit.stepMs;

/** Its changes in order, each with the time `at` that the control room learnt of it. */
export function changesOf(alert) {
  const events = alert.events.map((event) => ({ ...event, at: Date.parse(event.received) }));
  const actions = alert.actions.map((action) => ({ ...action, at: Date.parse(action.time) }));
  return [...events, ...actions].sort((a, b) => a.at - b.at);
}

function alertAt(alert, at) {
  let { summary, position } = alert, status = "open", by = null, emergencies = 1, notes = [];
  for (const change of changesOf(alert).filter((each) => each.at <= at)) {
    if (change.kind) {
      summary = change.summary;
      position = change.position ?? (change.kind === "alert_raised" ? null : position);
      if (change.emergencies > emergencies) [status, by, emergencies] = ["open", null, change.emergencies];
    } else if (STATUS_RANK[change.action] > STATUS_RANK[status]) [status, by] = [change.action, change.by];
    if (change.note) notes = [...notes, change];
  }
  return { ...alert, summary, position, status, by, notes };
}

export function alertsAt({ alerts }, at) {
  const order = (alert) => STATUS_RANK[alert.status] * 3 + RANK[alert.severity];
  const raised = alerts.filter((alert) => Date.parse(alert.raised) <= at);
  return raised.map((alert) => alertAt(alert, at)).sort((a, b) => order(a) - order(b));
}

function statusAt(message, at) {
  if (message.direction === "in") return "received";
  if (Date.parse(message.updated) <= at) return message.status;
  const steps = message.events.filter((event) => Date.parse(event.time) <= at).map((event) => event.status);
  return steps.reduce((status, step) => (PROGRESS[step] >= PROGRESS[status] ? step : status), "queued");
}

/** Newest first. */
export const messagesAt = ({ messages }, at, most) =>
  messages
    .filter((message) => Date.parse(message.direction === "in" ? message.updated : message.time) <= at)
    .slice(0, most)
    .map((message) => ({ ...message, status: statusAt(message, at) }));
