//! Memory for large bodies, shared so that no one user can keep the others out.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use keyfold_protocol::Id;
use tokio::sync::Notify;

/// So many bytes. One holder gets a quarter of them, or a single share of any size.
pub struct Budget {
    limit: usize,
    taken: Mutex<Taken>,
    freed: Notify,
}

#[derive(Default)]
struct Taken {
    total: usize,
    by_holder: HashMap<Id, usize>,
}

/// One body's part of a budget, which goes back when it is dropped.
pub struct Share {
    budget: Arc<Budget>,
    holder: Id,
    bytes: usize,
}

/// An answer that counts against a budget until it has been sent.
pub struct Charged {
    /// The answer.
    pub bytes: Vec<u8>,
    _share: Share,
}

impl Budget {
    /// One of `limit` bytes.
    pub fn new(limit: usize) -> Arc<Self> {
        Arc::new(Self { limit, taken: Mutex::default(), freed: Notify::new() })
    }

    /// A share of nothing so far.
    pub fn share(self: &Arc<Self>, holder: Id) -> Share {
        Share { budget: self.clone(), holder, bytes: 0 }
    }

    fn taken(&self) -> MutexGuard<'_, Taken> {
        self.taken.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Share {
    /// Ties the share to the bytes that it was taken for.
    pub fn charge(self, bytes: Vec<u8>) -> Charged {
        Charged { bytes, _share: self }
    }

    /// Returns whether there was room.
    pub fn try_grow(&mut self, bytes: usize) -> bool {
        let (limit, mut taken) = (self.budget.limit, self.budget.taken());
        let held = taken.by_holder.get(&self.holder).copied().unwrap_or(0);
        let fits = taken.total + bytes <= limit && (held == self.bytes || held + bytes <= limit / 4);
        if fits && bytes > 0 {
            taken.total += bytes;
            taken.by_holder.insert(self.holder, held + bytes);
            self.bytes += bytes;
        }
        fits
    }

    /// Waits until there is room.
    pub async fn grow(&mut self, bytes: usize) {
        let budget = self.budget.clone();
        loop {
            let freed = budget.freed.notified();
            if self.try_grow(bytes) {
                return;
            }
            freed.await;
        }
    }
}

impl AsRef<[u8]> for Charged {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

impl Drop for Share {
    fn drop(&mut self) {
        if self.bytes == 0 {
            return;
        }
        let mut taken = self.budget.taken();
        taken.total -= self.bytes;
        if let Some(rest @ 1..) = taken.by_holder.remove(&self.holder).map(|held| held - self.bytes) {
            taken.by_holder.insert(self.holder, rest);
        }
        self.budget.freed.notify_waiters();
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;

    use super::*;

    const ANN: Id = Id([1; 32]);
    const BOB: Id = Id([2; 32]);

    #[test]
    fn a_holder_gets_a_quarter_or_one_share_within_the_whole() {
        let budget = Budget::new(100);
        let (mut first, mut second, mut large) = (budget.share(ANN), budget.share(ANN), budget.share(BOB));
        assert!(first.try_grow(20) && second.try_grow(5));
        assert!(!first.try_grow(1) && !second.try_grow(1));
        assert!(large.try_grow(40) && large.try_grow(35));
        assert!(!large.try_grow(1));

        drop((first, second, large));
        let taken = budget.taken();
        assert_eq!((taken.total, taken.by_holder.len()), (0, 0));
    }

    #[test]
    fn a_wait_ends_when_room_is_given_back() {
        let budget = Budget::new(100);
        let (mut first, mut second) = (budget.share(ANN), budget.share(BOB));
        assert!(first.try_grow(100));
        let mut waiting = Box::pin(second.grow(10));
        assert!(waiting.as_mut().now_or_never().is_none());
        drop(first);
        assert!(waiting.now_or_never().is_some());
    }
}
