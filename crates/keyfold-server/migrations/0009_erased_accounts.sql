-- The SHA-256 of each erased account's id, which tells a deletion from a loss.
CREATE TABLE erased_accounts (id_hash BLOB PRIMARY KEY) WITHOUT ROWID;
