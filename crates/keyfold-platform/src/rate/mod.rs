//! Rate limits. The buckets are rows, so they hold across replicas and restarts.
//!
//! A bucket is one number, the time at which it has drained. Each attempt moves that time on by the rule's
//! interval, and one that would move it more than a burst ahead is refused and costs nothing.

mod rules;

use keyfold_protocol::{Id, wire::ErrorCode};
pub use rules::*;

use crate::{
    clock::{self, MINUTE, SECOND},
    db::{Executor, Tx},
    error::{ApiError, Result},
    sql,
    state::AppState,
};

/// Whose attempts are counted together.
pub struct Key(pub Vec<u8>);

/// Counts one attempt, or refuses it with `rate_limited`.
pub async fn take(state: &AppState, rule: Rule, key: impl Into<Key>) -> Result<()> {
    if !state.config.rate_limit {
        return Ok(());
    }
    let bucket = bucket(state, rule.name, key.into());
    // A flood of refused attempts then only reads, and cannot hold up the writers.
    match rule.wait(bucket, &state.db).await? {
        None if rule.count(bucket, &state.db).await? => Ok(()),
        wait => Err(rule.refusal(wait.unwrap_or(rule.interval))),
    }
}

/// Counts an attempt only if this transaction commits.
pub async fn take_in(state: &AppState, tx: &mut Tx, rule: Rule, key: impl Into<Key>) -> Result<()> {
    let bucket = bucket(state, rule.name, key.into());
    if !state.config.rate_limit || rule.count(bucket, &mut *tx).await? {
        return Ok(());
    }
    Err(rule.refusal(rule.wait(bucket, tx).await?.unwrap_or(SECOND)))
}

/// The same for what is dropped past its limit, and not refused. Says whether there was room.
pub async fn allows(state: &AppState, tx: &mut Tx, rule: Rule, key: impl Into<Key>) -> Result<bool> {
    Ok(!state.config.rate_limit || rule.count(bucket(state, rule.name, key.into()), tx).await?)
}

/// The keyed hash that a rule's attempts are counted under.
pub fn bucket(state: &AppState, name: &str, key: Key) -> Id {
    state.vault.hash("attempts", [name.as_bytes(), &[0], &key.0].concat())
}

impl Rule {
    fn slack(self) -> i64 {
        (self.burst - 1) * self.interval
    }

    /// Says whether the bucket had room.
    async fn count(self, bucket: Id, on: impl Executor) -> Result<bool> {
        let now = clock::now();
        let counted = sql!(
            "INSERT INTO attempts VALUES ($1, $2 + $3) ON CONFLICT (bucket) DO UPDATE
             SET expires_at = CASE WHEN attempts.expires_at > $2 THEN attempts.expires_at ELSE $2 END + $3
             WHERE attempts.expires_at <= $4",
            bucket,
            now,
            self.interval,
            now + self.slack()
        );
        Ok(counted.run(on).await? == 1)
    }

    /// How long until the bucket has room, if it has none now.
    async fn wait(self, bucket: Id, on: impl Executor) -> Result<Option<i64>> {
        let drained_at =
            sql!("SELECT expires_at FROM attempts WHERE bucket = $1", bucket).optional(on).await?;
        Ok(drained_at.map(|time: i64| time - self.slack() - clock::now()).filter(|wait| *wait > 0))
    }

    fn refusal(self, wait: i64) -> ApiError {
        let whole = |unit: i64| wait.unsigned_abs().div_ceil(unit.unsigned_abs());
        let when = match whole(SECOND) {
            ..=1 => "a second".to_owned(),
            seconds @ ..=90 => format!("{seconds} seconds"),
            _ => format!("{} minutes", whole(MINUTE)),
        };
        ApiError::new(ErrorCode::RateLimited, format!("Too many {}. Try again in {when}.", self.name))
            .retry_after(whole(SECOND))
    }
}

impl From<Id> for Key {
    fn from(id: Id) -> Self {
        Self(id.0.to_vec())
    }
}
