//! The login's housekeeping. Any number of replicas may run it at once.

use keyfold_platform::{clock, error::Result, sql, state::AppState};

use crate::{
    operator,
    users::{self, sessions::unused_since},
};

/// Rows that one statement deletes, so that writers are never kept waiting for long.
const BATCH: u64 = 1000;

/// Settles provisional changes, erases the users whose time has come, and forgets what has expired.
pub async fn sweep(state: &AppState) -> Result<()> {
    users::settle_due(state, clock::now()).await?;
    users::hash_named_addresses(state).await?;
    operator::erase_due(state).await?;
    forget_expired(state).await
}

async fn forget_expired(state: &AppState) -> Result<()> {
    let now = clock::now();
    for (table, key, time, before) in [
        ("steps", "token_hash", "expires_at", now),
        ("mailed_tokens", "token_hash", "expires_at", now),
        ("suspended_sessions", "token_hash", "expires_at", now),
        ("attempts", "bucket", "expires_at", now),
        ("sessions", "token_hash", "last_used_at", unused_since(state)),
    ] {
        let expired = format!("SELECT {key} FROM {table} WHERE {time} < $1 LIMIT {BATCH}");
        let delete = format!("DELETE FROM {table} WHERE {time} < $1 AND {key} IN ({expired})");
        while sql!(delete.clone(), before).run(&state.db).await? == BATCH {}
    }
    Ok(())
}
