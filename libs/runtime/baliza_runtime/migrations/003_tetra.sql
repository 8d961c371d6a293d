CREATE TABLE captures (
    time timestamptz NOT NULL,
    id text COLLATE "C" NOT NULL,
    log_sequence bigint NOT NULL,
    port text COLLATE "C" NOT NULL,
    direction text NOT NULL,
    line text NOT NULL,
    PRIMARY KEY (time, id)
);
CREATE INDEX ON captures (port, time);
SELECT partition_by_time('captures');

CREATE TABLE statuses (
    time timestamptz NOT NULL,
    id text COLLATE "C" NOT NULL,
    device text COLLATE "C" NOT NULL,
    value integer NOT NULL,
    port text COLLATE "C",
    PRIMARY KEY (time, id)
);
CREATE INDEX ON statuses (device, time);

CREATE TABLE bridge_states (
    bridge text COLLATE "C" PRIMARY KEY,
    time timestamptz NOT NULL,
    up boolean NOT NULL,
    summary text NOT NULL
);

CREATE INDEX ON messages ((document ->> 'parent')) WHERE document ->> 'parent' IS NOT NULL;
