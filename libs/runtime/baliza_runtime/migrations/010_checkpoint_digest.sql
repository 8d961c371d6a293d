-- The CRC-32 of the message at `sequence`, by which an older copy of the log is told once it has grown past it.
ALTER TABLE checkpoints ADD COLUMN digest int8;
