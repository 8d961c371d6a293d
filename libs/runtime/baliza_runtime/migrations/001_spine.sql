-- Makes a table a hypertable where TimescaleDB is installed, and leaves it plain where not.
CREATE FUNCTION partition_by_time(name regclass) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    IF EXISTS (SELECT FROM pg_extension WHERE extname = 'timescaledb') THEN
        PERFORM create_hypertable(name, 'time', create_default_indexes => false);
    END IF;
END $$;

CREATE TABLE api_tokens (
    id text PRIMARY KEY,
    name text NOT NULL,
    role text NOT NULL CHECK (role IN ('viewer', 'operator', 'administrator')),
    hash bytea NOT NULL UNIQUE,
    created timestamptz NOT NULL,
    created_by text NOT NULL,
    revoked timestamptz
);

-- Every table below is derived from the log. `log_sequence` is the message that a row came from.

CREATE TABLE checkpoints (
    stream text PRIMARY KEY,
    log_id text,
    sequence bigint NOT NULL
) WITH (fillfactor = 20);
INSERT INTO checkpoints VALUES ('records', NULL, 0), ('telemetry', NULL, 0);

CREATE TABLE positions (
    time timestamptz NOT NULL,
    received timestamptz NOT NULL,
    log_sequence bigint NOT NULL,
    lat double precision,
    lon double precision,
    speed_kmh double precision,
    course_deg double precision,
    hdop double precision,
    fix boolean NOT NULL,
    history boolean NOT NULL,
    future boolean NOT NULL,
    rollover boolean NOT NULL,
    device text COLLATE "C" NOT NULL,
    PRIMARY KEY (device, time)
);
SELECT partition_by_time('positions');

CREATE TABLE sensor_readings (
    time timestamptz NOT NULL,
    received timestamptz NOT NULL,
    log_sequence bigint NOT NULL,
    value double precision NOT NULL,
    digital boolean NOT NULL,
    device text COLLATE "C" NOT NULL,
    sensor text COLLATE "C" NOT NULL,
    PRIMARY KEY (device, sensor, time)
);
SELECT partition_by_time('sensor_readings');

CREATE TABLE rejected_frames (
    time timestamptz NOT NULL,
    id text COLLATE "C" NOT NULL,
    log_sequence bigint NOT NULL,
    protocol text NOT NULL,
    code text NOT NULL,
    reason text NOT NULL,
    frame text NOT NULL,
    frame_offset integer,
    device text COLLATE "C",
    source text,
    suppressed bigint NOT NULL,
    PRIMARY KEY (time, id)
);
SELECT partition_by_time('rejected_frames');

CREATE TABLE connections (
    device text COLLATE "C" NOT NULL,
    time timestamptz NOT NULL,
    id text COLLATE "C" NOT NULL,
    received timestamptz NOT NULL,
    imei text NOT NULL,
    mode integer NOT NULL,
    version integer NOT NULL,
    reason integer NOT NULL,
    PRIMARY KEY (device, time, id)
);

CREATE TABLE texts (
    device text COLLATE "C" NOT NULL,
    time timestamptz NOT NULL,
    id text COLLATE "C" NOT NULL,
    received timestamptz NOT NULL,
    type text,
    text text NOT NULL,
    PRIMARY KEY (device, time, id)
);

CREATE TABLE set_aside (
    id text COLLATE "C" PRIMARY KEY,
    time timestamptz NOT NULL,
    consumer text NOT NULL,
    stream text NOT NULL,
    sequence bigint NOT NULL,
    index integer,
    error text NOT NULL,
    payload text NOT NULL
);

-- One row for each device that has been heard, with its latest fix. It is rewritten at every report,
-- so it has free room on each page and no index on a column that changes.
CREATE TABLE devices (
    device text COLLATE "C" PRIMARY KEY,
    first_seen timestamptz NOT NULL,
    last_seen timestamptz NOT NULL,
    time timestamptz,
    received timestamptz,
    lat double precision,
    lon double precision,
    speed_kmh double precision,
    course_deg double precision
) WITH (fillfactor = 40);

CREATE TABLE sensors (
    device text COLLATE "C" NOT NULL,
    sensor text COLLATE "C" NOT NULL,
    time timestamptz NOT NULL,
    received timestamptz NOT NULL,
    value double precision NOT NULL,
    digital boolean NOT NULL,
    PRIMARY KEY (device, sensor)
) WITH (fillfactor = 40);

CREATE TABLE registry (
    entity text COLLATE "C" NOT NULL,
    id text COLLATE "C" NOT NULL,
    value jsonb NOT NULL,
    changed timestamptz NOT NULL,
    changed_by text NOT NULL,
    PRIMARY KEY (entity, id)
);
