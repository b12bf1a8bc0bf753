-- A ciphertext under a token. With an account it is a share. Without one it is a bundle, and holds its parts' tokens.
CREATE TABLE shares (
    -- The hash of the lookup credential.
    id BLOB PRIMARY KEY,
    account_id BLOB REFERENCES accounts (id) ON DELETE CASCADE,
    author BLOB NOT NULL,
    -- The identity in whose inbox a bundle waits.
    recipient BLOB,
    -- It was they who ended it.
    declined BIGINT NOT NULL DEFAULT 0,
    -- As of an invitation.
    state BIGINT NOT NULL,
    closed_at BIGINT,
    created_at BIGINT NOT NULL,
    expires_at BIGINT,
    max_uses BIGINT NOT NULL,
    uses BIGINT NOT NULL,
    -- When the four below are erased, and how large they are until then.
    erase_at BIGINT,
    bytes BIGINT NOT NULL,
    note BLOB,
    envelope BLOB,
    cover BLOB,
    contents BLOB
);
CREATE INDEX shares_by_account ON shares (account_id, created_at);
CREATE INDEX shares_by_author ON shares (author);
CREATE INDEX shares_by_recipient ON shares (recipient) WHERE recipient IS NOT NULL;
CREATE INDEX shares_to_erase ON shares (erase_at) WHERE erase_at IS NOT NULL;
CREATE INDEX closed_shares ON shares (closed_at) WHERE closed_at IS NOT NULL;

CREATE TABLE share_uses (
    share_id BLOB NOT NULL REFERENCES shares (id) ON DELETE CASCADE,
    -- Of a bundle, the user. Of a share, the hash of the opener's random bytes.
    taker BLOB NOT NULL,
    -- Until when they may ask again.
    repeat_until BIGINT NOT NULL,
    PRIMARY KEY (share_id, taker)
) WITHOUT ROWID;

CREATE TABLE bundle_parts (
    invitation_id BLOB PRIMARY KEY REFERENCES invitations (id) ON DELETE CASCADE,
    share_id BLOB NOT NULL REFERENCES shares (id) ON DELETE CASCADE,
    place BIGINT NOT NULL
);
CREATE INDEX bundle_parts_in_order ON bundle_parts (share_id, place);
