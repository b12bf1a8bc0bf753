-- A hold is a place in `turns`.
ALTER TABLE accounts DROP COLUMN hold_by;
ALTER TABLE accounts DROP COLUMN hold_until;
ALTER TABLE accounts DROP COLUMN hold_rest_until;
ALTER TABLE accounts DROP COLUMN owner_rest_until;

-- People can get new keys on every database, whatever its age.
DROP TABLE upgraded_from;
