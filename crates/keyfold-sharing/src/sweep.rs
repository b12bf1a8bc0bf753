//! The core's housekeeping. No answer depends on when it last ran, and any number of replicas may run it at once.

use keyfold_platform::{
    clock::{self, DAY, HOUR},
    db::Topic,
    error::Result,
    metrics::Outcome,
    sql,
    state::AppState,
};

use crate::{
    accounts::{self, invitation_rows},
    shares,
};

/// Rows that one transaction looks at, so that writers are never kept waiting for long.
const BATCH: usize = 200;
/// A snapshot with no new part for this long was given up.
const STAGING: i64 = HOUR;

const EXPIRED: &str = "invitations WHERE state = 0 AND expires_at IS NOT NULL AND expires_at <= $1";
const OLD_REQUESTS: &str = "requests WHERE declined_at IS NOT NULL AND declined_at <= $1";
const OLD_INVITATIONS: &str = "invitations WHERE closed_at IS NOT NULL AND closed_at <= $1
    AND NOT EXISTS (SELECT 1 FROM requests WHERE invitation_id = invitations.id AND declined_at IS NULL)";
const ABANDONED_PARTS: &str = "staged_parts WHERE NOT EXISTS (SELECT 1 FROM staged_parts newer
    WHERE newer.account_id = staged_parts.account_id AND newer.author = staged_parts.author AND newer.staged_at > $1)";

/// Erases the keys of expired invitations, and deletes what is past its retention.
pub async fn sweep(state: &AppState) -> Result<()> {
    let now = clock::now();
    expire(state, now).await?;
    let retained = now - i64::from(state.config.retention_days) * DAY;
    delete(state, OLD_REQUESTS, retained).await?;
    delete(state, OLD_INVITATIONS, retained).await?;
    delete(state, ABANDONED_PARTS, now - STAGING).await?;
    shares::rows::sweep(now, retained, &state.db).await?;
    accounts::history::sweep(state).await
}

async fn expire(state: &AppState, now: i64) -> Result<()> {
    let due = accounts_with(EXPIRED);
    while sql!(due.clone(), now).exists(&state.db).await? {
        let mut tx = state.db.begin().await?;
        let mut expired = 0;
        for account in accounts::lock(&due, now, &mut tx).await? {
            expired += invitation_rows::expire(state, account, now, &mut tx).await?;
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

fn accounts_with(rows: &str) -> String {
    format!("SELECT account_id FROM {rows} LIMIT {BATCH}")
}
