-- Credentials, like api_tokens: not derived from the log.
CREATE TABLE users (
    name text COLLATE "C" PRIMARY KEY,
    full_name text,
    email text,
    role text NOT NULL CHECK (role IN ('viewer', 'operator', 'administrator')),
    active boolean NOT NULL,
    created timestamptz NOT NULL,
    last_login timestamptz,
    password text NOT NULL
);

CREATE TABLE sessions (
    hash bytea PRIMARY KEY,
    name text COLLATE "C" NOT NULL REFERENCES users ON DELETE CASCADE,
    created timestamptz NOT NULL,
    expires timestamptz NOT NULL
);
