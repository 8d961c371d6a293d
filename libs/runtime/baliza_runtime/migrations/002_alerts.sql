-- Not derived from the log: services need these in the clear, to sign with them and to call URLs.
CREATE TABLE secrets (
    name text PRIMARY KEY,
    value text NOT NULL
);

-- A table of cases. `document` is the case as the API gives it.
CREATE FUNCTION create_case_table(name text) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format($sql$
        CREATE TABLE %1$I (
            id text COLLATE "C" PRIMARY KEY,
            time timestamptz NOT NULL,
            device text COLLATE "C",
            status text NOT NULL,
            document jsonb NOT NULL
        );
        CREATE INDEX ON %1$I (time, id);
        CREATE INDEX ON %1$I (device, time, id);
        CREATE INDEX ON %1$I (status, time, id)
    $sql$, name);
END $$;

SELECT create_case_table('alerts'), create_case_table('commands'), create_case_table('messages');

CREATE TABLE port_states (
    port text COLLATE "C" PRIMARY KEY,
    time timestamptz NOT NULL,
    up boolean NOT NULL,
    reason text,
    device text COLLATE "C"
);
