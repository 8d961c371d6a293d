-- Telemetry has a checkpoint for each partition. A row says that the tables hold every message up to
-- `sequence` whose subject's partition, modulo `partitions`, is `partition`.
ALTER TABLE checkpoints
    ADD COLUMN partition integer NOT NULL DEFAULT 0,
    ADD COLUMN partitions integer NOT NULL DEFAULT 1,
    DROP CONSTRAINT checkpoints_pkey,
    ADD PRIMARY KEY (stream, partition);

-- The projectors that run now. Each writes its row again every second, so none need survive a crash.
CREATE UNLOGGED TABLE projectors (
    name text PRIMARY KEY,
    joined timestamptz NOT NULL DEFAULT now(),
    seen timestamptz NOT NULL DEFAULT now(),
    partitions integer NOT NULL
) WITH (fillfactor = 20);
