//! One transaction on one account, with its row locked and its log at hand.

use keyfold_platform::{
    clock::{self, DAY, MINUTE},
    db::{DbError, Executor, FromRow, Row, Topic, Tx},
    error::{ApiError, Result},
    limits::{self, ENTRY_BYTES},
    metrics::Outcome,
    sql,
    state::AppState,
};
use keyfold_protocol::{Checked, CommitHead, Entry, Error, Id, Immediate, Log, Role, SignedEntry, Trusted};

use super::{
    cache::{self, LogCache, Turn},
    turns::Turns,
};
use crate::events::Event;

/// Dropping it undoes everything.
pub(crate) struct Writer<'a> {
    pub state: &'a AppState,
    pub tx: Tx,
    pub account: Id,
    /// When the lock was won.
    pub now: i64,
    pub(super) row: AccountRow,
    turn: Turn,
    /// An entry's hash and what the rules made of it before the lock, on the log that the lock then found.
    checked_early: Option<(Id, Result<Checked, Error>)>,
    /// Folded into the cached log only once it is durable.
    appended: Option<SignedEntry>,
    outcomes: Vec<(Outcome, u64)>,
}

/// What [`Writer::finish`] writes back.
pub(super) struct AccountRow {
    pub log_length: u32,
    pub log_head: Id,
    pub commits: CommitHead,
    pub epoch: u32,
    pub first_body: u64,
    pub stored_bytes: u64,
    pub body_bytes: u64,
    pub grant_bytes: u64,
    pub history_bytes: u64,
    pub rotation_asked: bool,
    pub turns: Turns,
}

impl<'a> Writer<'a> {
    /// Locks the account; `None` if there is no such account.
    ///
    /// The entry that is to be appended, if any, has its signatures checked first. A refusal is kept like a
    /// success, and an entry that [`Writer::check`] will refuse for its size is not looked at.
    pub async fn open(state: &'a AppState, account: Id, entry: Option<&SignedEntry>) -> Result<Option<Self>> {
        let entry = entry.filter(|entry| entry.bytes().len() <= ENTRY_BYTES);
        let check = |log: &Log| entry.map(|entry| (entry.hash(), log.check(entry, &mut Immediate)));
        let opened = Self::open_after(state, account, check).await?;
        Ok(opened.map(|(writer, checked)| Self { checked_early: checked.flatten(), ..writer }))
    }

    /// Runs `work` on the log before locking, because SQLite's lock keeps every other account waiting too.
    /// Gives its result if the lock then finds the same log.
    pub async fn open_after<T>(
        state: &'a AppState,
        account: Id,
        work: impl FnOnce(&Log) -> T,
    ) -> Result<Option<(Self, Option<T>)>> {
        let mut turn = state.memory::<LogCache>().turn(&state.db, account).await?;
        let early = turn.as_ref().map(|log| (log.head(), work(log)));
        let mut tx = state.db.begin().await?;
        let locked = sql!(
            "SELECT log_length, log_head, commit_seq, commit_head, epoch, first_body, stored_bytes, body_bytes,
                    grant_bytes, history_bytes, turns, rotation_asked
             FROM accounts WHERE id = $1 AND deleted = 0",
            account,
        );
        let Some(row) = locked.for_update().optional::<AccountRow>(&mut tx).await? else { return Ok(None) };
        cache::catch_up(&mut turn, account, row.log_head, &mut tx).await?;
        let early = early.filter(|(head, _)| *head == row.log_head).map(|(_, result)| result);
        let (now, outcomes) = (clock::now(), Vec::new());
        let writer =
            Self { state, tx, account, now, checked_early: None, row, turn, appended: None, outcomes };
        Ok(Some((writer, early)))
    }

    /// Locks the account for someone who was a member a moment ago, and gives the role that they have now.
    pub async fn open_as(
        state: &'a AppState,
        member: &super::Membership,
        entry: Option<&SignedEntry>,
    ) -> Result<(Self, Role)> {
        let writer = Self::open(state, member.account, entry).await?.ok_or_else(ApiError::no_member)?;
        let role = writer.role_of(member)?;
        Ok((writer, role))
    }

    /// Refuses someone who is a member no longer.
    pub fn role_of(&self, member: &super::Membership) -> Result<Role> {
        Ok(self.log()?.member(&member.identity).ok_or_else(ApiError::no_member)?.role)
    }

    /// The log as it was when the lock was won.
    pub fn log(&self) -> Result<&Log> {
        self.turn.as_ref().ok_or_else(|| ApiError::internal("a locked account has no log"))
    }

    /// Whether the log holds this very entry.
    pub async fn has(&mut self, entry: &SignedEntry) -> Result<bool> {
        if matches!(entry.entry(), Entry::Change(change) if change.previous == self.row.log_head) {
            return Ok(false);
        }
        is_stored(self.account, entry, &mut self.tx).await
    }

    /// Runs an entry that `sender` sent past the rules, the commit head and the clock.
    pub fn check(&mut self, field: &str, entry: &SignedEntry, sender: &Id) -> Result<Checked> {
        limits::check_size(field, entry.bytes(), ENTRY_BYTES)?;
        let checked = match self.checked_early.take() {
            Some((hash, checked)) if hash == entry.hash() => checked,
            _ => self.log()?.check(entry, &mut Immediate),
        };
        let checked = checked.map_err(|why| ApiError::refused(field, why))?;
        if entry.signer() != *sender {
            return Err(ApiError::not_yours(field));
        }
        if matches!(entry.entry(), Entry::Change(change) if change.pin != self.row.commits) {
            return Err(ApiError::head_moved());
        }
        check_time(field, entry, self.now)?;
        Ok(checked)
    }

    /// Stores a checked entry and what follows from it for members and invitations.
    pub async fn append(&mut self, entry: &SignedEntry, checked: &Checked) -> Result<()> {
        self.row.stored_bytes += entry.bytes().len() as u64;
        self.row.turns.end_hold(&entry.signer(), self.now);
        (self.row.log_length, self.row.log_head) = (self.row.log_length + 1, checked.head);
        store_entry(self.account, self.row.log_length, checked.head, entry, &mut self.tx);
        self.store_effects(entry.signer(), &checked.effects).await?;
        self.appended = Some(entry.clone());
        self.notify();
        Ok(())
    }

    /// The length of the log with what was appended.
    pub fn position(&self) -> u32 {
        self.row.log_length
    }

    /// Wakes the account's subscribers after the commit.
    pub fn notify(&mut self) {
        self.tx.notify(Topic::Account(self.account));
    }

    /// Tells the app's back end after the commit.
    pub async fn announce(&mut self, event: Event) -> Result<()> {
        event.announce(self.state, self.account, &mut self.tx).await
    }

    /// Adds to the metrics after the commit.
    pub fn count(&mut self, outcome: Outcome, count: u64) {
        self.outcomes.push((outcome, count));
    }

    /// Makes it all durable.
    pub async fn finish(self) -> Result<()> {
        let Self { state, mut tx, account, row, mut turn, appended, outcomes, .. } = self;
        tx.queue(sql!(
            "UPDATE accounts SET log_length = $2, log_head = $3, commit_seq = $4, commit_head = $5, epoch = $6,
                    first_body = $7, stored_bytes = $8, body_bytes = $9, grant_bytes = $10, turns = $11,
                    rotation_asked = $12, history_bytes = $13
             WHERE id = $1",
            account,
            row.log_length,
            row.log_head,
            row.commits.seq,
            row.commits.hash,
            row.epoch,
            row.first_body,
            row.stored_bytes,
            row.body_bytes,
            row.grant_bytes,
            row.turns.stored(),
            row.rotation_asked,
            row.history_bytes,
        ));
        tx.commit().await?;
        if let (Some(log), Some(entry)) = (turn.as_mut(), appended) {
            // A log that stayed behind would be caught up by the next writer.
            _ = log.append(&entry, &mut Trusted);
        }
        outcomes.into_iter().for_each(|(outcome, count)| state.services.metrics.invitation(outcome, count));
        Ok(())
    }
}

/// Locks the accounts that the query `which` selects, for a change that needs no log. The order is fixed, so
/// that two such calls cannot deadlock.
pub(crate) async fn lock(
    which: &str,
    parameter: impl keyfold_platform::db::ToValue,
    tx: &mut Tx,
) -> Result<Vec<Id>> {
    let text = format!("SELECT id FROM accounts WHERE id IN ({which}) ORDER BY id");
    let query = sql!(text, parameter).for_update();
    Ok(query.all(tx).await?)
}

/// Rotations close invitations by an entry's time, and members read it as when something happened.
pub(crate) fn check_time(field: &str, entry: &SignedEntry, now: i64) -> Result<()> {
    if (now - DAY..=now + MINUTE).contains(&(entry.time() as i64)) {
        return Ok(());
    }
    Err(ApiError::invalid(
        field,
        "its time is more than a minute ahead of the server's clock, or a day behind",
    ))
}

pub(super) async fn is_stored(account: Id, entry: &SignedEntry, on: impl Executor) -> Result<bool> {
    Ok(sql!("SELECT 1 FROM entries WHERE hash = $1 AND account_id = $2", entry.hash(), account)
        .exists(on)
        .await?)
}

pub(super) fn store_entry(account: Id, position: u32, head: Id, entry: &SignedEntry, tx: &mut Tx) {
    let text = "INSERT INTO entries (account_id, position, head, hash, bytes) VALUES ($1, $2, $3, $4, $5)";
    tx.queue(sql!(text, account, position, head, entry.hash(), entry.bytes()));
}

impl FromRow for AccountRow {
    fn from_row(mut row: Row) -> Result<Self, DbError> {
        Ok(Self {
            log_length: row.get("log_length")?,
            log_head: row.get("log_head")?,
            commits: CommitHead { seq: row.get("commit_seq")?, hash: row.get("commit_head")? },
            epoch: row.get("epoch")?,
            first_body: row.get("first_body")?,
            stored_bytes: row.get("stored_bytes")?,
            body_bytes: row.get("body_bytes")?,
            grant_bytes: row.get("grant_bytes")?,
            history_bytes: row.get("history_bytes")?,
            rotation_asked: row.get("rotation_asked")?,
            turns: Turns::read(row.get::<Option<String>>("turns")?.as_deref(), clock::now()),
        })
    }
}
