-- What dashboards read. Columns are only ever added, at the end. Views that pick entries out of the
-- registry are barriers, so that a reader's own conditions never see its other entries.
-- Two machines' clocks may disagree, which must not give a negative duration.

CREATE VIEW dashboard_devices WITH (security_barrier) AS
SELECT coalesce(entry.id, heard.device) AS device,
       split_part(coalesce(entry.id, heard.device), ':', 1) AS protocol,
       entry.value ->> 'name' AS name,
       entry.id IS NOT NULL AS registered,
       entry.value ->> 'vehicle' AS vehicle,
       heard.first_seen, heard.last_seen, heard.time AS fix_time,
       heard.lat, heard.lon, heard.speed_kmh, heard.course_deg
FROM (SELECT id, value FROM registry WHERE entity = 'device') AS entry
FULL JOIN devices AS heard ON heard.device = entry.id;

CREATE VIEW dashboard_vehicles WITH (security_barrier) AS
SELECT entry.id AS vehicle,
       entry.value ->> 'name' AS name,
       entry.value ->> 'kind' AS kind,
       coalesce((entry.value ->> 'available')::boolean, true) AS available,
       fix.device, fix.time AS fix_time, fix.lat, fix.lon, fix.speed_kmh, fix.course_deg
FROM registry AS entry
LEFT JOIN (
    SELECT DISTINCT ON (move.vehicle) move.vehicle, devices.*
    FROM (SELECT DISTINCT ON (device) * FROM assignments ORDER BY device, number DESC) AS move
    JOIN devices USING (device)
    -- A device's first assignment covers its past, unless someone has dated it.
    WHERE devices.time >= coalesce(move.since, CASE move.number WHEN 1 THEN '-infinity' ELSE move.recorded END)
    ORDER BY move.vehicle, devices.time DESC, devices.device
) AS fix ON fix.vehicle = entry.id
WHERE entry.entity = 'vehicle';

CREATE VIEW dashboard_positions AS
SELECT time, device, lat, lon, speed_kmh, course_deg, hdop, fix, history, future, rollover, received
FROM positions;

CREATE VIEW dashboard_sensor_readings AS
SELECT time, device, sensor, value, digital, received FROM sensor_readings;

CREATE VIEW dashboard_alerts AS
SELECT id, time, device,
       document ->> 'vehicle' AS vehicle,
       document ->> 'type' AS type,
       document ->> 'severity' AS severity,
       status,
       document ->> 'summary' AS summary,
       (document #>> '{position,lat}')::float8 AS lat,
       (document #>> '{position,lon}')::float8 AS lon,
       raised, acknowledged,
       seen ->> 'by' AS acknowledged_by,
       cleared,
       document #>> '{cleared,by}' AS cleared_by,
       extract(epoch FROM acknowledged - least(raised, acknowledged))::float8 AS acknowledge_seconds,
       extract(epoch FROM cleared - least(raised, cleared))::float8 AS clear_seconds
-- A further emergency empties `acknowledged`, so the first one is taken from the actions.
FROM alerts,
LATERAL jsonb_path_query_first(document, '$.actions[*] ? (@.action == "acknowledged")') AS seen,
LATERAL (
    SELECT (document ->> 'raised')::timestamptz AS raised,
           (seen ->> 'time')::timestamptz AS acknowledged,
           (document #>> '{cleared,time}')::timestamptz AS cleared
) AS moments;

CREATE VIEW dashboard_messages AS
SELECT id, time, device,
       document ->> 'direction' AS direction,
       status,
       document ->> 'text' AS text,
       document ->> 'by' AS sent_by,
       (document ->> 'urgent')::boolean AS urgent,
       document ->> 'parent' AS parent,
       document ->> 'detail' AS detail,
       (document ->> 'updated')::timestamptz AS updated,
       CASE WHEN status = 'delivered' AND document ->> 'direction' = 'out'
            THEN greatest(0, extract(epoch FROM (document ->> 'updated')::timestamptz - time))::float8
       END AS delivery_seconds
FROM messages;

CREATE VIEW dashboard_gaps AS
SELECT id, time, device, status,
       document ->> 'cause' AS cause,
       started, ended,
       extract(epoch FROM ended - started)::float8 AS length_seconds,
       (document ->> 'missing')::bigint AS missing,
       greatest(0, (document ->> 'records')::bigint - (document ->> 'held')::bigint) AS recovered,
       document ->> 'detail' AS detail
FROM gaps, LATERAL (
    SELECT (document ->> 'start')::timestamptz AS started, (document ->> 'end')::timestamptz AS ended
) AS moments;

CREATE VIEW dashboard_runs AS
SELECT id, time, device,
       document ->> 'vehicle' AS vehicle,
       status,
       document ->> 'cause' AS cause,
       document ->> 'alert' AS alert,
       document #>> '{destination,name}' AS destination,
       (document #>> '{destination,lat}')::float8 AS lat,
       (document #>> '{destination,lon}')::float8 AS lon,
       called,
       (document ->> 'assigned')::timestamptz AS assigned,
       arrived,
       (document ->> 'ended')::timestamptz AS ended,
       extract(epoch FROM arrived - least(called, arrived))::float8 AS arrival_seconds
FROM runs, LATERAL (
    SELECT (document ->> 'called')::timestamptz AS called, (document ->> 'arrived')::timestamptz AS arrived
) AS moments;

CREATE VIEW dashboard_ports WITH (security_barrier) AS
SELECT entry.id AS port,
       entry.value ->> 'protocol' AS protocol,
       entry.value ->> 'bridge' AS bridge,
       state.up, state.time AS since, state.reason, state.device
FROM registry AS entry LEFT JOIN port_states AS state ON state.port = entry.id
WHERE entry.entity = 'port';
