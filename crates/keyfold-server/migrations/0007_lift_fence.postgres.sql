-- Schema 6 may hold views and triggers that turned away the servers of schema 2. Later migrations need plain tables.
DO $$ BEGIN
    IF to_regclass('fenced_vault') IS NOT NULL THEN
        DROP FUNCTION keyfold_fence, keyfold_fence_write CASCADE;
        ALTER TABLE fenced_vault RENAME TO vault;
        ALTER TABLE fenced_sessions RENAME TO sessions;
    END IF;
END $$;
