//! Housekeeping. No answer depends on when it last ran, and any number of replicas may run it at once.

use crate::{
    http::unused_since,
    people::users,
    platform::{
        clock::{self, DAY, HOUR},
        db::Topic,
        error::Result,
        metrics::Outcome,
        state::AppState,
    },
    sharing::accounts::{self, invitation_rows},
    sql,
};

/// Rows that one transaction looks at, so that writers are never kept waiting for long.
const BATCH: usize = 200;
/// The same for rows that belong to no account, and need no lock.
const PLAIN_BATCH: u64 = 1000;
/// A snapshot with no new part for this long was given up.
const STAGING: i64 = HOUR;

const EXPIRED: &str = "invitations WHERE state = 0 AND expires_at IS NOT NULL AND expires_at <= $1";
const OLD_REQUESTS: &str = "requests WHERE declined_at IS NOT NULL AND declined_at <= $1";
const OLD_INVITATIONS: &str = "invitations WHERE closed_at IS NOT NULL AND closed_at <= $1
    AND NOT EXISTS (SELECT 1 FROM requests WHERE invitation_id = invitations.id AND declined_at IS NULL)";
const ABANDONED_PARTS: &str = "staged_parts WHERE NOT EXISTS (SELECT 1 FROM staged_parts newer
    WHERE newer.account_id = staged_parts.account_id AND newer.author = staged_parts.author AND newer.staged_at > $1)";

/// Sweeps at each interval, until shutdown.
pub(super) async fn run(state: AppState) {
    let pass = async || {
        // An error has been logged where it arose, and the next pass tries again.
        sweep(&state).await.ok();
        forget_expired(&state).await.ok();
        tokio::time::sleep(state.config.sweep_interval).await;
    };
    while state.services.shutdown.run_until_cancelled(pass()).await.is_some() {}
}

/// Erases the keys of expired invitations, settles provisional changes, and deletes what is past its retention.
pub async fn sweep(state: &AppState) -> Result<()> {
    let now = clock::now();
    expire(state, now).await?;
    users::settle_due(state, now).await?;
    users::hash_named_addresses(state).await?;
    let retained = now - i64::from(state.config.retention_days) * DAY;
    delete(state, OLD_REQUESTS, retained).await?;
    delete(state, OLD_INVITATIONS, retained).await?;
    delete(state, ABANDONED_PARTS, now - STAGING).await?;
    accounts::history::sweep(state).await?;
    Ok(state.db.scrub().await?)
}

async fn expire(state: &AppState, now: i64) -> Result<()> {
    let due = accounts_with(EXPIRED);
    while sql!(due.clone(), now).exists(&state.db).await? {
        let mut tx = state.db.begin().await?;
        let mut expired = 0;
        for account in accounts::lock(&due, now, &mut tx).await? {
            expired += invitation_rows::expire(account, now, &mut tx).await?;
            tx.notify(Topic::Account(account));
        }
        tx.commit().await?;
        state.services.metrics.invitation(Outcome::Expired, expired);
    }
    Ok(())
}

async fn delete(state: &AppState, rows: &str, cutoff: i64) -> Result<()> {
    let due = accounts_with(rows);
    while sql!(due.clone(), cutoff).exists(&state.db).await? {
        let mut tx = state.db.begin().await?;
        for account in accounts::lock(&due, cutoff, &mut tx).await? {
            sql!(format!("DELETE FROM {rows} AND account_id = $2"), cutoff, account).run(&mut tx).await?;
        }
        tx.commit().await?;
    }
    Ok(())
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
        let expired = format!("SELECT {key} FROM {table} WHERE {time} < $1 LIMIT {PLAIN_BATCH}");
        let delete = format!("DELETE FROM {table} WHERE {time} < $1 AND {key} IN ({expired})");
        while sql!(delete.clone(), before).run(&state.db).await? == PLAIN_BATCH {}
    }
    Ok(())
}

fn accounts_with(rows: &str) -> String {
    format!("SELECT account_id FROM {rows} LIMIT {BATCH}")
}
