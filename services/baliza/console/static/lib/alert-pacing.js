// In a storm of alert events every console would read its lists four times a second, so most events wait.
const WINDOW_MS = 2000;
const CALM_EVENTS = 6;

/** Whether the event may bring an emergency that `shown`, the alerts on the screen, lack. */
function isUrgent(event, shown = []) {
  if (event === null) return true;
  if (event.kind === "alert_raised") return event.severity === "critical" || Boolean(event.evidence);
  if (event.kind !== "alert_updated") return false;
  return event.verified || event.emergencies > (shown.find((alert) => alert.id === event.id)?.emergencies ?? 0);
}

/** A listener that calls `refresh` at once, or at the end of each window while events come thick. */
export function paced(refresh, shown, later = setTimeout) {
  let events = 0, storm = false, owed = false, open = false;
  function close() {
    if (owed) refresh();
    storm = open = events > CALM_EVENTS;
    events = 0;
    owed = false;
    if (open) later(close, WINDOW_MS);
  }
  return (event) => {
    if (!open) later(close, WINDOW_MS);
    open = true;
    events += 1;
    owed = (storm || events > CALM_EVENTS) && !isUrgent(event, shown());
    if (!owed) refresh();
  };
}
