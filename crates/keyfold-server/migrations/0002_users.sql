-- How users sign in, and the server's own queues. `keyfold migrate-to` copies tables in the order of
-- their creation, by primary key.

-- One row: the OPAQUE set-up, encrypted.
CREATE TABLE password_setup (
    id BIGINT PRIMARY KEY CHECK (id = 1),
    setup BLOB NOT NULL
);

-- One for each user.
CREATE TABLE passwords (
    user_id BLOB PRIMARY KEY REFERENCES users (id) ON DELETE CASCADE,
    credential_id BLOB NOT NULL UNIQUE,
    -- The identity provider whose ticket must come with it.
    provider TEXT,
    record BLOB NOT NULL,
    wrapped_seed BLOB NOT NULL
);

-- One for each identity of a user, also for those that are set aside.
CREATE TABLE recovery_keys (
    identity_id BLOB PRIMARY KEY,
    user_id BLOB NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    lookup_hash BLOB NOT NULL UNIQUE,
    saved BIGINT NOT NULL,
    wrapped_seed BLOB NOT NULL
);
CREATE INDEX recovery_keys_by_user ON recovery_keys (user_id);

-- A passkey works while its identity is the user's current one.
CREATE TABLE passkeys (
    id TEXT PRIMARY KEY,
    user_id BLOB NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    identity_id BLOB NOT NULL,
    lookup_hash BLOB NOT NULL UNIQUE,
    created_at BIGINT NOT NULL,
    label BLOB NOT NULL,
    wrapped_seed BLOB NOT NULL
);
CREATE INDEX passkeys_by_user ON passkeys (user_id, created_at);

-- The seed of an earlier identity, wrapped under a later one.
CREATE TABLE restored_seeds (
    user_id BLOB NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    wrapped_under BLOB NOT NULL,
    identity_id BLOB NOT NULL,
    wrapped_seed BLOB NOT NULL,
    PRIMARY KEY (user_id, wrapped_under, identity_id)
);

CREATE TABLE provider_links (
    -- A keyed hash of the provider, its issuer and its name for the person.
    subject_hash BLOB PRIMARY KEY,
    user_id BLOB NOT NULL REFERENCES users (id) ON DELETE CASCADE
);
CREATE INDEX provider_links_by_user ON provider_links (user_id);

-- How many users an invitation has let into a server that is closed to others.
CREATE TABLE invited_sign_ups (
    invitation_id BLOB PRIMARY KEY REFERENCES invitations (id) ON DELETE CASCADE,
    users BIGINT NOT NULL
);

-- What a user's newest verification or reset mail holds.
CREATE TABLE mailed_tokens (
    user_id BLOB NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    purpose TEXT NOT NULL,
    token_hash BLOB NOT NULL UNIQUE,
    code_hash BLOB,
    guesses BIGINT NOT NULL,
    expires_at BIGINT NOT NULL,
    PRIMARY KEY (user_id, purpose)
);
CREATE INDEX expiring_mailed_tokens ON mailed_tokens (expires_at);

-- Encrypted state between two requests: a login, a visit to a provider, or a provider's ticket.
CREATE TABLE steps (
    token_hash BLOB PRIMARY KEY,
    expires_at BIGINT NOT NULL,
    state BLOB NOT NULL
);
CREATE INDEX expiring_steps ON steps (expires_at);

-- A rate limit's bucket, under a keyed hash, and when it will be empty again.
CREATE TABLE attempts (
    bucket BLOB PRIMARY KEY,
    expires_at BIGINT NOT NULL
) WITHOUT ROWID;
CREATE INDEX expiring_attempts ON attempts (expires_at);

CREATE TABLE mail (
    id BLOB PRIMARY KEY,
    invitation_id BLOB REFERENCES invitations (id) ON DELETE CASCADE,
    user_id BLOB REFERENCES users (id) ON DELETE CASCADE,
    created_at BIGINT NOT NULL,
    -- The next try. A replica takes a mail by moving this past the end of its own try.
    due_at BIGINT NOT NULL,
    tries BIGINT NOT NULL,
    give_up_at BIGINT NOT NULL,
    -- The recipient and the whole message, encrypted.
    message BLOB NOT NULL
);
CREATE INDEX due_mail ON mail (due_at);
CREATE INDEX mail_by_invitation ON mail (invitation_id);
CREATE INDEX mail_by_user ON mail (user_id);
