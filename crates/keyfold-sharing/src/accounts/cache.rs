//! Folded logs, so that an append costs the same however long the history is.
//!
//! A cached log is never believed as it is: [`catch_up`] compares it with the head in the account's locked
//! row. Other replicas' writes, and a restored database, therefore need no invalidation.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use keyfold_platform::{
    db::{Db, Executor, Tx},
    error::{ApiError, Result},
    sql,
    state::AppState,
};
use keyfold_protocol::{Id, Log, SignedEntry, Trusted, wire::Heads};
use tokio::sync::OwnedMutexGuard;

use super::Membership;

/// In log entries, of which each takes up to about 400 bytes.
const CAPACITY: usize = 60_000;
/// What even the shortest log takes up, in the same unit.
const OVERHEAD: usize = 16;
/// No log counts for more, or a very long one would be dropped, and folded again, at every turn.
const HEAVIEST: usize = CAPACITY / 4;
const ENTRIES_PER_QUERY: usize = 128;

/// An account's place in the cache. Holding it is also this process's turn to write to the account, so that
/// writers queue here and not on the database's connections.
pub(super) type Turn = OwnedMutexGuard<Option<Log>>;

#[derive(Default)]
pub(crate) struct LogCache(Mutex<Slots>);

#[derive(Default)]
struct Slots {
    by_account: HashMap<Id, Slot>,
    weight: usize,
    uses: u64,
}

#[derive(Default)]
struct Slot {
    log: Arc<tokio::sync::Mutex<Option<Log>>>,
    weight: usize,
    last_use: u64,
}

impl LogCache {
    /// Waits for the account's turn. A log that is not cached is read now, while nothing else is locked.
    pub(super) async fn turn(&self, db: &Db, account: Id) -> Result<Turn> {
        let slot = self.slots().touch(account, None);
        let mut turn = slot.lock_owned().await;
        if turn.is_none() {
            while read_on(&mut turn, account, db).await? == Some(ENTRIES_PER_QUERY) {}
        }
        self.slots().touch(account, turn.as_ref().map(Log::length));
        Ok(turn)
    }

    fn slots(&self) -> MutexGuard<'_, Slots> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Slots {
    fn touch(&mut self, account: Id, length: Option<u32>) -> Arc<tokio::sync::Mutex<Option<Log>>> {
        self.uses += 1;
        let slot = self.by_account.entry(account).or_default();
        let weight =
            length.map_or(slot.weight.max(OVERHEAD), |length| HEAVIEST.min(OVERHEAD + length as usize));
        self.weight = self.weight - slot.weight + weight;
        (slot.weight, slot.last_use) = (weight, self.uses);
        let log = slot.log.clone();
        if self.weight - weight > CAPACITY {
            self.evict();
        }
        log
    }

    /// Makes room for many at once, so that the sorting is rare.
    fn evict(&mut self) {
        let idle = self.by_account.iter().filter(|(_, slot)| Arc::strong_count(&slot.log) == 1);
        let mut idle: Vec<_> = idle.map(|(account, slot)| (slot.last_use, slot.weight, *account)).collect();
        idle.sort_unstable();
        let mut kept: usize = idle.iter().map(|(_, weight, _)| weight).sum();
        for (_, weight, account) in idle {
            if kept <= CAPACITY * 3 / 4 {
                break;
            }
            self.by_account.remove(&account);
            self.weight -= weight;
            kept -= weight;
        }
    }
}

/// Reads the log, as far as this member has seen it or further, with no lock in the database.
pub(super) async fn with_log<T>(
    state: &AppState,
    member: &Membership,
    read: impl FnOnce(&Log) -> T,
) -> Result<T> {
    let mut turn = state.memory::<LogCache>().turn(&state.db, member.account).await?;
    let Heads { log_length, log_head, .. } = member.heads;
    if turn.as_ref().is_none_or(|log| log.head_at(log_length) != Some(log_head)) {
        let mut tx = state.db.begin_read().await?;
        let head =
            sql!("SELECT log_head FROM accounts WHERE id = $1", member.account).optional(&mut tx).await?;
        catch_up(&mut turn, member.account, head.ok_or_else(ApiError::no_member)?, &mut tx).await?;
    }
    // They may have been removed a moment ago.
    turn.as_ref()
        .filter(|log| log.member(&member.identity).is_some())
        .map(read)
        .ok_or_else(ApiError::no_member)
}

/// Brings the cached log to `head`, which the locked row holds.
pub(super) async fn catch_up(log: &mut Option<Log>, account: Id, head: Id, tx: &mut Tx) -> Result<()> {
    for _from_the_start in [false, true] {
        while log.as_ref().is_none_or(|log| log.head() != head) {
            if matches!(read_on(log, account, &mut *tx).await?, None | Some(0)) {
                *log = None;
                break;
            }
        }
        if log.is_some() {
            return Ok(());
        }
    }
    Err(ApiError::internal(format_args!(
        "the stored log of account {account} does not end at the head that its row names"
    )))
}

/// Folds in the next stored entries, and says how many; `None` if they do not follow.
async fn read_on(log: &mut Option<Log>, account: Id, on: impl Executor) -> Result<Option<usize>> {
    let entries: Vec<Vec<u8>> = sql!(
        "SELECT bytes FROM entries WHERE account_id = $1 AND position > $2 ORDER BY position LIMIT $3",
        account,
        log.as_ref().map_or(0, Log::length),
        ENTRIES_PER_QUERY,
    )
    .all(on)
    .await?;
    let folded = entries.iter().try_for_each(|bytes| {
        let entry = SignedEntry::parse(bytes)?;
        match log {
            Some(log) => log.append(&entry, &mut Trusted),
            None => Log::create(&entry, &mut Trusted).map(|first| *log = Some(first)),
        }
    });
    Ok(folded.ok().map(|()| entries.len()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_least_recently_used_go_first_and_one_in_use_stays() {
        let mut slots = Slots::default();
        let in_use = slots.touch(Id([0; 32]), Some(1000));
        for byte in 1..=200 {
            slots.touch(Id([byte; 32]), Some(1000));
            slots.touch(Id([1; 32]), None);
        }

        let cached = |byte| slots.by_account.contains_key(&Id([byte; 32]));
        assert_eq!([0, 1, 2, 200].map(cached), [true, true, false, true]);
        assert_eq!(slots.weight, slots.by_account.len() * (1000 + OVERHEAD));
        assert!(slots.weight <= CAPACITY + 1000 + OVERHEAD);
        drop(in_use);
    }
}
