//! Runs of an account's entries or commits that fit one answer.

use std::ops::Range;

use keyfold_protocol::{HEADER_LEN, Id, Shortener};

use crate::{
    platform::{
        db::{FromRow, Row, from_row},
        error::{ApiError, Result},
        limits::SYNC_BYTES,
        state::AppState,
    },
    sql,
};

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
        Self::fit(state, account, wanted, ["entries", "position", "4 + length(bytes)"]).await
    }

    pub async fn of_commits(state: &AppState, account: Id, wanted: Range<u64>) -> Result<Self> {
        let size = format!("{HEADER_LEN} + COALESCE(length(body), 0)");
        Self::fit(state, account, wanted, ["commits", "seq", &size]).await
    }

    pub async fn entries(&self, state: &AppState, account: Id) -> Result<Vec<Vec<u8>>> {
        self.rows(state, account, "bytes FROM entries", "position").await
    }

    pub async fn commits(&self, state: &AppState, account: Id) -> Result<Vec<StoredCommit>> {
        self.rows(state, account, "header, body FROM commits", "seq").await
    }

    /// As many of the wanted rows as fit, and at least one. Neither database reads a value to tell its length.
    async fn fit(
        state: &AppState,
        account: Id,
        wanted: Range<u64>,
        [table, key, size]: [&str; 3],
    ) -> Result<Self> {
        if wanted.is_empty() {
            return Ok(Self::default());
        }
        let end = wanted.end.min(wanted.start + state.config.limits.sync_items as u64);
        let text = format!(
            "SELECT MAX({key}) AS last_key, MAX(total) AS bytes
             FROM (SELECT {key}, SUM({size}) OVER (ORDER BY {key} ROWS UNBOUNDED PRECEDING) AS total FROM {table}
                   WHERE account_id = $1 AND {key} >= $2 AND {key} < $3) AS sized
             WHERE total <= $4 OR {key} = $2"
        );
        let mut row: Row = sql!(text, account, wanted.start, end, SYNC_BYTES).one(&state.db).await?;
        let (last, bytes): (Option<u64>, Option<usize>) = (row.get("last_key")?, row.get("bytes")?);
        Ok(Self { items: wanted.start..last.unwrap_or(wanted.start) + 1, bytes: bytes.unwrap_or(0) })
    }

    async fn rows<T: FromRow>(&self, state: &AppState, account: Id, what: &str, key: &str) -> Result<Vec<T>> {
        if self.items.is_empty() {
            return Ok(Vec::new());
        }
        let text =
            format!("SELECT {what} WHERE account_id = $1 AND {key} >= $2 AND {key} < $3 ORDER BY {key}");
        Ok(sql!(text, account, self.items.start, self.items.end).all(&state.db).await?)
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
