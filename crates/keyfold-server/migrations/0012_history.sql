-- Each run of commits that a snapshot has replaced, for as long as their bodies are kept.
CREATE TABLE history (
    account_id BLOB NOT NULL REFERENCES accounts (id) ON DELETE CASCADE,
    -- The first part of that snapshot; and the first of the run, which is commit 1 or begins the snapshot before.
    next_seq BIGINT NOT NULL,
    first_seq BIGINT NOT NULL,
    -- When the snapshot was written, and under which log and key.
    replaced_at BIGINT NOT NULL,
    log_length BIGINT NOT NULL,
    epoch BIGINT NOT NULL,
    -- What the run counted for in the account's size, and how much of that its bodies are.
    bytes BIGINT NOT NULL,
    body_bytes BIGINT NOT NULL,
    PRIMARY KEY (account_id, next_seq)
);
CREATE INDEX expiring_history ON history (replaced_at);

-- The sum of those bytes, and the replaced_at of the last run that was erased. From here on first_body begins the
-- newest snapshot, whether or not earlier commits have their bodies.
ALTER TABLE accounts ADD COLUMN history_bytes BIGINT NOT NULL DEFAULT 0;
ALTER TABLE accounts ADD COLUMN erased_until BIGINT NOT NULL DEFAULT 0;
