//! Runs of an account's entries or commits that fit one answer.

use std::ops::Range;

use keyfold_platform::{
    db::{FromRow, Query, Row, from_row},
    error::{ApiError, Result},
    limits::SYNC_BYTES,
    sql,
    state::AppState,
};
use keyfold_protocol::{HEADER_LEN, Id, Shortener};

/// Consecutive entries or commits, by position, and their size.
#[derive(Default)]
pub(super) struct Span {
    pub items: Range<u64>,
    pub bytes: usize,
}

pub(super) struct StoredCommit {
    pub header: Vec<u8>,
    pub body: Option<Vec<u8>>,
}

from_row!(StoredCommit { header, body });

impl Span {
    pub async fn of_entries(state: &AppState, account: Id, wanted: Range<u64>) -> Result<Self> {
        Self::fit(state, account, wanted, 0, ["entries", "position", "4", "bytes"]).await
    }

    pub async fn of_commits(
        state: &AppState,
        account: Id,
        wanted: Range<u64>,
        first_body: u64,
    ) -> Result<Self> {
        Self::fit(state, account, wanted, first_body, ["commits", "seq", &HEADER_LEN.to_string(), "body"])
            .await
    }

    pub async fn entries(&self, state: &AppState, account: Id) -> Result<Vec<Vec<u8>>> {
        let text = "SELECT bytes FROM entries WHERE account_id = $1 AND position >= $2 AND position < $3 ORDER BY position";
        self.rows(state, sql!(text, account, self.items.start, self.items.end)).await
    }

    /// Those before `first_body` come without their bodies.
    pub async fn commits(&self, state: &AppState, account: Id, first_body: u64) -> Result<Vec<StoredCommit>> {
        let text = "SELECT header, CASE WHEN seq >= $4 THEN body END AS body FROM commits
                    WHERE account_id = $1 AND seq >= $2 AND seq < $3 ORDER BY seq";
        self.rows(state, sql!(text, account, self.items.start, self.items.end, first_body)).await
    }

    /// As many of the wanted rows as fit, and at least one. Each takes `frame` bytes, and from `first_value` on those
    /// of its `value` too. Neither database reads a value to tell its length.
    async fn fit(
        state: &AppState,
        account: Id,
        wanted: Range<u64>,
        first_value: u64,
        [table, key, frame, value]: [&str; 4],
    ) -> Result<Self> {
        if wanted.is_empty() {
            return Ok(Self::default());
        }
        let end = wanted.end.min(wanted.start + state.config.limits.sync_items as u64);
        let size = format!("{frame} + COALESCE(CASE WHEN {key} >= $5 THEN length({value}) END, 0)");
        let text = format!(
            "SELECT MAX({key}) AS last_key, MAX(total) AS bytes
             FROM (SELECT {key}, SUM({size}) OVER (ORDER BY {key} ROWS UNBOUNDED PRECEDING) AS total FROM {table}
                   WHERE account_id = $1 AND {key} >= $2 AND {key} < $3) AS sized
             WHERE total <= $4 OR {key} = $2"
        );
        let mut row: Row =
            sql!(text, account, wanted.start, end, SYNC_BYTES, first_value).one(&state.db).await?;
        let (last, bytes): (Option<u64>, Option<usize>) = (row.get("last_key")?, row.get("bytes")?);
        Ok(Self { items: wanted.start..last.unwrap_or(wanted.start) + 1, bytes: bytes.unwrap_or(0) })
    }

    async fn rows<T: FromRow>(&self, state: &AppState, query: Query) -> Result<Vec<T>> {
        Ok(if self.items.is_empty() { Vec::new() } else { query.all(&state.db).await? })
    }
}

/// Commits in the short form, and the bodies that follow it.
pub(super) fn lay_out(commits: &[StoredCommit]) -> Result<(Vec<u8>, Vec<&[u8]>)> {
    let (mut shortener, mut apart) = (Shortener::default(), Vec::new());
    for StoredCommit { header, body } in commits {
        let header = header.as_slice().try_into().map_err(ApiError::internal)?;
        apart.extend(shortener.push(header, body.as_deref()));
    }
    Ok((shortener.finish(), apart))
}
