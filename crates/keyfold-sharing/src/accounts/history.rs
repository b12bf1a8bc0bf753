//! Keeping the commits that snapshots have replaced. Only time, or an admin's fresh sign-in, erases them.

use axum::extract::State;
use keyfold_platform::{
    clock::{self, DAY},
    db::{Row, Tx},
    error::{ApiError, Result},
    http::{NoContent, Query},
    sql,
    state::AppState,
};
use keyfold_protocol::{Id, Role, wire::ErrorCode};

use super::{Admin, Membership, Writer, cache, lock};

#[derive(serde::Deserialize, utoipa::IntoParams)]
pub(crate) struct Parameters {
    /// The number of the caller's last commit. What a later snapshot has replaced stays.
    #[param(maximum = 9_007_199_254_740_991_u64)]
    commits: u64,
}

/// Which commits a reader may have with their bodies.
pub(super) struct Reach {
    pub first_body: u64,
    /// Where a reader who has no commit yet begins.
    pub start: u64,
    pub kept_since: Option<u64>,
}

impl Reach {
    /// The present, or with `before` the history too, from the newest snapshot that begins before that commit.
    pub async fn of(state: &AppState, member: &Membership, before: Option<u64>) -> Result<Self> {
        let present = member.first_body;
        let Some(before) = before else {
            return Ok(Self { first_body: present, start: present, kept_since: None });
        };
        let arrived = cache::with_log(state, member, |log| log.arrival(&member.identity).log_length).await?;
        let mut row: Row = sql!(
            "SELECT MIN(first_seq) AS first_body, MAX(CASE WHEN first_seq < $3 THEN first_seq END) AS first_asked,
                    (SELECT erased_until FROM accounts WHERE id = $1) AS erased_until
             FROM history WHERE account_id = $1 AND log_length >= $2 AND next_seq <= $4",
            member.account,
            arrived,
            before,
            present,
        )
        .one(&state.db)
        .await?;
        let first_body = row.get::<Option<u64>>("first_body")?.unwrap_or(present);
        let asked: Option<u64> = if present < before { Some(present) } else { row.get("first_asked")? };
        let kept_since = row.get::<Option<i64>>("erased_until")?.unwrap_or(0).max(cutoff(state)) as u64;
        Ok(Self { first_body, start: asked.unwrap_or(first_body), kept_since: Some(kept_since) })
    }
}

impl Writer<'_> {
    /// Moves all that the account holds into its history, to make way for a snapshot.
    pub(super) fn begin_snapshot(&mut self) {
        let row = &mut self.row;
        let bytes = row.record_bytes() + row.grant_bytes;
        self.tx.queue(sql!(
            "INSERT INTO history (account_id, next_seq, first_seq, replaced_at, log_length, epoch, bytes, body_bytes)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8)",
            self.account,
            row.commits.seq + 1,
            row.first_body,
            self.now,
            row.log_length,
            row.epoch,
            bytes,
            row.body_bytes,
        ));
        row.first_body = row.commits.seq + 1;
        row.history_bytes += bytes;
        (row.body_bytes, row.grant_bytes) = (0, 0);
    }
}

/// `DELETE /accounts/{id}/history`
pub(crate) async fn erase_now(
    State(state): State<AppState>,
    Admin(member): Admin,
    Query(Parameters { commits }): Query<Parameters>,
) -> Result<NoContent> {
    if !member.caller.fresh {
        let detail = "Erasing old data cannot be undone. Confirm your password, passkey or recovery key first. After \
                      a reset, wait until that is final.";
        return Err(ApiError::new(ErrorCode::ConfirmationRequired, detail));
    }
    let (mut writer, role) = Writer::open_as(&state, &member, None).await?;
    if role < Role::Admin {
        return Err(ApiError::forbidden());
    }
    erase(writer.account, commits.min(writer.row.commits.seq), &mut writer.tx).await?;
    writer.tx.commit().await?;
    scrub(&state).await;
    Ok(NoContent)
}

/// Erases what is past its time, one account in each transaction.
pub(crate) async fn sweep(state: &AppState) -> Result<()> {
    let due =
        "SELECT account_id, next_seq FROM history WHERE replaced_at <= $1 ORDER BY replaced_at DESC LIMIT 1";
    let cutoff = cutoff(state);
    while let Some(mut row) = sql!(due, cutoff).optional::<Row>(&state.db).await? {
        let (account, mut tx): (Id, _) = (row.get("account_id")?, state.db.begin().await?);
        lock("$1", account, &mut tx).await?;
        erase(account, row.get("next_seq")?, &mut tx).await?;
        tx.commit().await?;
    }
    Ok(())
}

/// The deletion is durable already, so a failure here is not the caller's to hear of. The sweep tries again.
pub async fn scrub(state: &AppState) {
    if let Err(error) = state.db.scrub().await {
        tracing::warn!(%error, "cannot empty the write-ahead log");
    }
}

fn cutoff(state: &AppState) -> i64 {
    clock::now() - i64::from(state.config.history_days) * DAY
}

/// Erases what the snapshots up to commit `last` have replaced. The account must be locked.
async fn erase(account: Id, last: u64, tx: &mut Tx) -> Result<()> {
    const RUNS: &str = "FROM history WHERE account_id = $1 AND next_seq <= $2";
    for statement in [
        // Headers stay, so that a device which knew an older commit can still follow the chain.
        format!(
            "UPDATE commits SET body = NULL
             WHERE account_id = $1 AND seq >= (SELECT MIN(first_seq) {RUNS}) AND seq < (SELECT MAX(next_seq) {RUNS})"
        ),
        // Until now they opened the history, even if a dishonest rotation had cut the later keys off from them.
        format!("DELETE FROM grants WHERE account_id = $1 AND epoch < (SELECT MAX(epoch) {RUNS})"),
        format!(
            "UPDATE accounts SET history_bytes = history_bytes - (SELECT SUM(bytes) {RUNS}),
                    stored_bytes = stored_bytes - (SELECT SUM(body_bytes) {RUNS}),
                    erased_until = (SELECT MAX(replaced_at) {RUNS})
             WHERE id = $1 AND EXISTS (SELECT 1 {RUNS})"
        ),
        format!("DELETE {RUNS}"),
    ] {
        sql!(statement, account, last).run(&mut *tx).await?;
    }
    Ok(())
}
