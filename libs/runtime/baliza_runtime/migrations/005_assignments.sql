-- A row each time that a device was put in a vehicle, or taken out (`vehicle` is null).
-- `recorded` is when the registry was told, and `since` the true time, if someone gave it.
CREATE TABLE assignments (
    device text COLLATE "C" NOT NULL,
    number integer NOT NULL,
    vehicle text COLLATE "C",
    recorded timestamptz NOT NULL,
    since timestamptz,
    PRIMARY KEY (device, number)
);
CREATE INDEX ON assignments (vehicle);

-- The registry knows only where each device is now. `baliza rebuild` finds the moves before that.
INSERT INTO assignments
SELECT id, 1, value ->> 'vehicle', changed, NULL FROM registry
WHERE entity = 'device' AND jsonb_typeof(value -> 'vehicle') = 'string';
