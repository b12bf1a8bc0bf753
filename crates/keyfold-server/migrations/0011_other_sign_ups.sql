-- The keyed hash of the address that a user names, whether or not they hold it. The sweep fills in the rest, since
-- that takes the server's secret.
ALTER TABLE users ADD COLUMN named_hash BLOB;
UPDATE users SET named_hash = address_hash;
CREATE INDEX users_by_named_address ON users (named_hash);

-- What it last proved came with the reset that made its identity.
ALTER TABLE sessions ADD COLUMN proved_reset BIGINT NOT NULL DEFAULT 0;
