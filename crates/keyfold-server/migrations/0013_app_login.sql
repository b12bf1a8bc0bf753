-- The `sub` of the app's own login, encrypted. Earlier releases kept only its hash, so it comes with the next JWT.
ALTER TABLE users ADD COLUMN external_id BLOB;
-- When the newest JWT was issued, whose address and name the user follows.
ALTER TABLE users ADD COLUMN token_issued_at BIGINT NOT NULL DEFAULT 0;
-- 1 once a client of theirs has promised to renew. Their sign-ins then rest unless `vouched_at` is recent.
ALTER TABLE users ADD COLUMN renews BIGINT NOT NULL DEFAULT 0;
-- When the app's back end asked to erase them, which happens after the waiting period.
ALTER TABLE users ADD COLUMN erasure_asked_at BIGINT;
CREATE INDEX users_to_erase ON users (erasure_asked_at) WHERE erasure_asked_at IS NOT NULL;

-- When it last showed a JWT. Null if it never has.
ALTER TABLE sessions ADD COLUMN vouched_at BIGINT;
ALTER TABLE suspended_sessions ADD COLUMN vouched_at BIGINT;
UPDATE sessions SET vouched_at = created_at WHERE user_id IN (SELECT id FROM users WHERE provider = 'jwt');
UPDATE suspended_sessions SET vouched_at = created_at WHERE user_id IN (SELECT id FROM users WHERE provider = 'jwt');

-- Since when its user has been disabled or erased.
ALTER TABLE identities ADD COLUMN gone_at BIGINT;
UPDATE identities SET gone_at = :now WHERE user_id IS NULL OR user_id IN (SELECT id FROM users WHERE disabled = 1);

-- 0 for a mail, 1 for an event to the webhook.
ALTER TABLE mail ADD COLUMN channel BIGINT NOT NULL DEFAULT 0;
DROP INDEX due_mail;
CREATE INDEX due_mail ON mail (channel, due_at);
