-- What people did. `baliza rebuild` adds what they did before this table existed.
CREATE TABLE audit (
    time timestamptz NOT NULL,
    id text COLLATE "C" NOT NULL,
    by text NOT NULL,
    action text NOT NULL,
    entity text NOT NULL,
    subject text NOT NULL,
    detail jsonb NOT NULL,
    PRIMARY KEY (time, id)
);
CREATE INDEX ON audit (by, time);
CREATE INDEX ON audit (subject, time);
