import pickle

import pytest

from baliza.alerting import alert_store
from baliza_codec import cases
from baliza_codec.registry.alerting import GeofenceEntry, Overspeed
from baliza_codec.registry.geofences import FenceEntry
from baliza_runtime.log import shared_times
from tests.alerting.in_memory import AlertingCores
from tests.alerting.test_geofences import circle
from tests.support.samples import at, position


@pytest.mark.parametrize("most_keys", [alert_store.MOST_KEYS, 15])
def test_what_alerting_holds_stops_growing_once_its_closed_alerts_are_at_their_limit(monkeypatch, most_keys):
    """Beside those it has a time for each rule and device that have alerted, up to `MOST_KEYS`."""
    monkeypatch.setattr(cases, "MOST_CLOSED", 50)
    monkeypatch.setattr(shared_times, "MOST_TIMES", 8)
    monkeypatch.setattr(alert_store, "MOST_KEYS", most_keys)
    rules = {"in": GeofenceEntry(geofence="f", dwell_seconds=0), "fast": Overspeed(limit_kmh=80)}
    alerting, sizes = AlertingCores(rules, {"f": FenceEntry(geometry=circle(300))}), []
    for lap in range(40):
        for second, (lon, speed) in enumerate([(-8.0, 90.0), (-7.9, 50.0)], 2 * lap):
            fixes = [position(second, f"tracker:{n}", lon=lon, speed_kmh=speed) for n in range(10)]
            alerting.sense(*fixes, together=True)
        assert len(alerting.log) == (40 if lap else 20)
        alerting.escalation.due(at(2 * lap))
        alerting.log.clear()
        sizes.append(len(pickle.dumps(alerting)))
    assert max(sizes[10:]) - sizes[9] < (sizes[9] - sizes[1]) / 10
    assert (len(alerting.alerts.closed), len(alerting.store.dump().judged)) == (50, min(most_keys, 20))
