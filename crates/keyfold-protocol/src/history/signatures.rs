//! The signatures of a log that a reader has folded, and not yet seen pass.

use crate::{Id, IdMap, Uncovered};

#[derive(Clone, Default)]
pub(super) struct Signatures {
    pub waiting: Uncovered,
    /// The receipts of those that were handed out, and whether each is still missing.
    receipts: IdMap<bool>,
    missing: usize,
}

impl Signatures {
    pub fn take(&mut self, batch_size: usize, log_ends: bool) -> Vec<Vec<u8>> {
        if log_ends {
            self.waiting.end();
        }
        let certain = std::mem::take(&mut self.waiting.certain);
        for receipt in certain.receipts() {
            self.missing += usize::from(self.receipts.get(&receipt) != Some(&true));
            self.receipts.insert(receipt, true);
        }
        certain.batches(batch_size).collect()
    }

    pub fn settle(&mut self, receipts: &[u8]) {
        for receipt in receipts.as_chunks().0 {
            self.missing -= usize::from(self.receipts.get_mut(&Id(*receipt)).is_some_and(std::mem::take));
        }
        if self.missing == 0 {
            self.receipts = IdMap::default();
        }
    }

    pub fn are_checked(&self) -> bool {
        self.missing == 0 && self.waiting.is_empty()
    }
}
