-- 1: its person has joined again with other keys. 2: they have gone from their other seat, so this one opens nothing.
ALTER TABLE members ADD COLUMN vacated BIGINT NOT NULL DEFAULT 0;
-- From a restored backup, or known to a disabled user. It admits nobody until an admin confirms it.
ALTER TABLE invitations ADD COLUMN unconfirmed BIGINT NOT NULL DEFAULT 0;
-- The current key is sealed to such a seat or invitation, or is from a restored backup.
ALTER TABLE accounts ADD COLUMN rotation_asked BIGINT NOT NULL DEFAULT 0;

-- Earlier releases left the address of an erased user on the invitation that they came by.
UPDATE invitations SET address = NULL, address_hash = NULL, delivery_detail = NULL
WHERE state <> 0 AND address IS NOT NULL AND id IN
    (SELECT a.invitation_id FROM acceptances a JOIN identities i ON i.id = a.identity_id WHERE i.user_id IS NULL);
