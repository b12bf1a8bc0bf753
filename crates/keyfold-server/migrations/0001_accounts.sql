-- Times are milliseconds since 1970 and flags are 0 or 1. Large columns come last, because SQLite
-- reads a row from its start.

CREATE TABLE schema_version (version BIGINT NOT NULL);
INSERT INTO schema_version VALUES (0);

-- One row: the key that the server's other keys derive from, encrypted under INVITE_SECRET.
CREATE TABLE vault (
    id BIGINT PRIMARY KEY CHECK (id = 1),
    wrapped_key BLOB NOT NULL
);

CREATE TABLE users (
    id BLOB PRIMARY KEY,
    -- The current identity.
    identity_id BLOB NOT NULL,
    -- Null once the address has passed to someone who proved it.
    address_hash BLOB UNIQUE,
    verified BIGINT NOT NULL,
    created_at BIGINT NOT NULL,
    address BLOB NOT NULL,
    name BLOB NOT NULL
);

-- An identity outlives its user, since a rotation seals a key to every member in the log.
CREATE TABLE identities (
    id BLOB PRIMARY KEY,
    user_id BLOB REFERENCES users (id) ON DELETE SET NULL,
    -- 0 while a reset has set it aside.
    active BIGINT NOT NULL,
    created_at BIGINT NOT NULL,
    signing_key BLOB NOT NULL,
    sealing_key BLOB NOT NULL
);
CREATE INDEX identities_by_user ON identities (user_id, active, id);

CREATE TABLE sessions (
    token_hash BLOB PRIMARY KEY,
    id TEXT NOT NULL UNIQUE,
    user_id BLOB NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    created_at BIGINT NOT NULL,
    last_used_at BIGINT NOT NULL,
    device TEXT NOT NULL
) WITHOUT ROWID;
CREATE INDEX sessions_by_user ON sessions (user_id);
CREATE INDEX sessions_by_last_use ON sessions (last_used_at);

-- Every write to an account locks this row first.
CREATE TABLE accounts (
    id BLOB PRIMARY KEY,
    log_length BIGINT NOT NULL,
    log_head BLOB NOT NULL,
    commit_seq BIGINT NOT NULL,
    commit_head BLOB NOT NULL,
    epoch BIGINT NOT NULL,
    -- The first commit that still has its body.
    first_body BIGINT NOT NULL,
    -- Entries and commits; and the part of that which a snapshot replaces.
    stored_bytes BIGINT NOT NULL,
    body_bytes BIGINT NOT NULL,
    -- The newest hold: who took it, and when it ends or ended.
    hold_by BLOB,
    hold_until BIGINT NOT NULL,
    -- When the rest that admins' holds have to be followed by is over.
    hold_rest_until BIGINT NOT NULL,
    name BLOB NOT NULL
);

CREATE TABLE entries (
    account_id BLOB NOT NULL REFERENCES accounts (id) ON DELETE CASCADE,
    -- The log's length with this entry, and its head.
    position BIGINT NOT NULL,
    head BLOB NOT NULL,
    hash BLOB NOT NULL UNIQUE,
    bytes BLOB NOT NULL,
    PRIMARY KEY (account_id, position)
);

CREATE TABLE commits (
    account_id BLOB NOT NULL REFERENCES accounts (id) ON DELETE CASCADE,
    seq BIGINT NOT NULL,
    header BLOB NOT NULL,
    -- Null once a snapshot has replaced it.
    body BLOB,
    PRIMARY KEY (account_id, seq)
);

-- The parts of an unfinished snapshot, which no reader sees.
CREATE TABLE staged_parts (
    account_id BLOB NOT NULL REFERENCES accounts (id) ON DELETE CASCADE,
    author BLOB NOT NULL,
    seq BIGINT NOT NULL,
    staged_at BIGINT NOT NULL,
    -- The size of this part and those before it.
    total_bytes BIGINT NOT NULL,
    header BLOB NOT NULL,
    body BLOB NOT NULL,
    PRIMARY KEY (account_id, author, seq)
);

CREATE TABLE members (
    account_id BLOB NOT NULL REFERENCES accounts (id) ON DELETE CASCADE,
    identity_id BLOB NOT NULL,
    role BIGINT NOT NULL,
    -- Of the entry that let them in.
    position BIGINT NOT NULL,
    since BIGINT NOT NULL,
    PRIMARY KEY (account_id, identity_id)
) WITHOUT ROWID;
CREATE INDEX members_in_order ON members (account_id, position);
CREATE INDEX members_by_identity ON members (identity_id, since);

-- Whoever has ever gone, even if they are back.
CREATE TABLE former_members (
    account_id BLOB NOT NULL REFERENCES accounts (id) ON DELETE CASCADE,
    identity_id BLOB NOT NULL,
    PRIMARY KEY (account_id, identity_id)
) WITHOUT ROWID;

CREATE TABLE grants (
    account_id BLOB NOT NULL REFERENCES accounts (id) ON DELETE CASCADE,
    identity_id BLOB NOT NULL,
    epoch BIGINT NOT NULL,
    -- The identity; or the invitation that they came by, and then there is a claim.
    recipient BLOB NOT NULL,
    claim BLOB,
    sealed BLOB NOT NULL,
    PRIMARY KEY (account_id, identity_id, epoch)
);

-- Of the current epoch's rotation.
CREATE TABLE manifests (
    account_id BLOB PRIMARY KEY REFERENCES accounts (id) ON DELETE CASCADE,
    manifest BLOB NOT NULL
);

CREATE TABLE invitations (
    id BLOB PRIMARY KEY,
    account_id BLOB NOT NULL REFERENCES accounts (id) ON DELETE CASCADE,
    position BIGINT NOT NULL,
    lookup_hash BLOB NOT NULL UNIQUE,
    -- 0 open (though its time may have passed), 1 used up, 2 revoked, 3 expired.
    state BIGINT NOT NULL,
    closed_at BIGINT,
    author BLOB NOT NULL,
    role BIGINT NOT NULL,
    created_at BIGINT NOT NULL,
    expires_at BIGINT,
    max_uses BIGINT NOT NULL,
    -- Joins and requests.
    uses BIGINT NOT NULL,
    approval BIGINT NOT NULL,
    delivery_state TEXT,
    delivery_detail TEXT,
    address_hash BLOB,
    address BLOB,
    -- These four are erased when it closes.
    note BLOB,
    admin_note BLOB,
    preview BLOB,
    sealed_key BLOB
);
CREATE UNIQUE INDEX invitations_in_order ON invitations (account_id, position);
CREATE INDEX open_invitations ON invitations (account_id, position, expires_at) WHERE state = 0;
CREATE INDEX expiring_invitations ON invitations (expires_at) WHERE state = 0 AND expires_at IS NOT NULL;
CREATE INDEX closed_invitations ON invitations (closed_at) WHERE closed_at IS NOT NULL;

-- Kept for as long as the log calls the invitation open, which can be longer than its row lasts.
CREATE TABLE invitation_keys (
    account_id BLOB NOT NULL REFERENCES accounts (id) ON DELETE CASCADE,
    id BLOB NOT NULL,
    sealing_key BLOB NOT NULL,
    PRIMARY KEY (account_id, id)
);

CREATE TABLE acceptances (
    invitation_id BLOB NOT NULL REFERENCES invitations (id) ON DELETE CASCADE,
    -- The hash of the join, by which a repeated one is known.
    join_hash BLOB NOT NULL,
    number BIGINT NOT NULL,
    identity_id BLOB NOT NULL,
    accepted_at BIGINT NOT NULL,
    PRIMARY KEY (invitation_id, join_hash)
) WITHOUT ROWID;

CREATE TABLE requests (
    account_id BLOB NOT NULL REFERENCES accounts (id) ON DELETE CASCADE,
    identity_id BLOB NOT NULL,
    invitation_id BLOB NOT NULL REFERENCES invitations (id) ON DELETE CASCADE,
    created_at BIGINT NOT NULL,
    -- Null while it waits.
    declined_at BIGINT,
    entry BLOB NOT NULL,
    claim BLOB NOT NULL,
    -- A copy, since the invitation's own is erased when it closes.
    preview BLOB NOT NULL,
    PRIMARY KEY (account_id, identity_id)
);
CREATE INDEX waiting_requests ON requests (account_id, created_at, identity_id) WHERE declined_at IS NULL;
CREATE INDEX requests_by_identity ON requests (identity_id);
CREATE INDEX requests_by_invitation ON requests (invitation_id);
CREATE INDEX declined_requests ON requests (declined_at) WHERE declined_at IS NOT NULL;
