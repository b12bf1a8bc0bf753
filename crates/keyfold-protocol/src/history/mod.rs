//! What one reader has verified of an account, and every verdict on a server's news of it.
//!
//! Reading has several steps, and the slow ones happen on other threads. Each step leaves a debt here, and nothing is
//! [`History::verified`] until all are paid. So a caller who skips one, or goes on after an error, gets nothing.

mod signatures;
mod sync;

use std::rc::Rc;

use signatures::Signatures;
use sync::Sync;

use crate::{
    Chain, CommitHead, Error, Id, Immediate, Log, ReadCommit, Result, SignedEntry, Trusted, codec::Reader,
    wire::Heads,
};

/// Both chains of an account. News goes into a clone, which shares the log until either changes.
#[derive(Clone)]
pub struct History {
    account: Id,
    log: Option<Rc<Log>>,
    chain: Chain,
    stage: Stage,
    signatures: Signatures,
    /// The commits that were read last, each with whether its body is still to be checked.
    page: Vec<(ReadCommit, bool)>,
    sync: Option<Sync>,
    /// What the same device has verified elsewhere.
    expected: Vec<Heads>,
    /// Where the commits ended before a rewind, until they have passed through there again.
    rewound: Option<CommitHead>,
}

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Finished,
    Reading,
    /// A step is under way, or ended in an error.
    Failed,
}

impl History {
    /// The history before the first entry, which must hash to `account`.
    pub fn new(account: Id) -> Self {
        Self {
            account,
            log: None,
            chain: Chain::new(account),
            stage: Stage::Finished,
            signatures: Signatures::default(),
            page: Vec::new(),
            sync: None,
            expected: Vec::new(),
            rewound: None,
        }
    }

    /// The account's id.
    pub fn account(&self) -> Id {
        self.account
    }

    /// Where both chains end so far.
    pub fn heads(&self) -> Heads {
        let (log, commits) = (self.log.as_deref(), self.chain.head());
        Heads {
            log_length: log.map_or(0, Log::length),
            log_head: log.map_or(self.account, Log::head),
            commit_seq: commits.seq,
            commit_head: commits.hash,
        }
    }

    /// The log so far, whose signatures may be unchecked.
    pub fn log(&self) -> Result<&Log> {
        self.log.as_deref().ok_or(Error::Malformed("log: it has no entry"))
    }

    /// The log, if it has reached the announced end and all its signatures are valid.
    pub fn checked_log(&self) -> Result<&Log> {
        if self.stage == Stage::Failed || !self.has_whole_log() || !self.signatures.are_checked() {
            return Err(Error::Unverified("the log"));
        }
        self.log()
    }

    /// The place in the commit chain, if nothing was read since [`History::finish`].
    pub fn verified(&self) -> Result<&Chain> {
        if self.stage == Stage::Finished { Ok(&self.chain) } else { Err(Error::Unverified("the history")) }
    }

    /// Whether the log passes through these heads. Being longer is not enough, since a fork can be.
    pub fn holds_log(&self, heads: &Heads) -> bool {
        let head = self.log.as_ref().and_then(|log| log.head_at(heads.log_length));
        head.or((heads.log_length == 0).then_some(self.account)) == Some(heads.log_head)
    }

    /// The same, and the commits end there or later.
    pub fn holds(&self, heads: &Heads) -> bool {
        let own = self.chain.head();
        self.holds_log(heads) && (own.seq > heads.commit_seq || own == heads.commits())
    }

    /// Takes up what this device verified earlier and kept in its own storage.
    pub fn restore(&mut self, entries: &[u8], chain: &[u8], each: Each) -> Result<()> {
        self.verified()?;
        self.begin()?;
        append(&mut self.log, self.account, entries, &mut Trusted, each)?;
        self.chain = Chain::restore(chain)?;
        self.stage = Stage::Finished;
        Ok(())
    }

    /// Demands that the history pass through these heads. Commits that were read before are not compared.
    pub fn expect(&mut self, heads: Heads) -> Result<()> {
        self.begin()?;
        self.expected.push(heads);
        self.end(())
    }

    /// Starts the commits again from nothing. They must pass through their present end.
    pub fn rewind(&mut self) -> Result<()> {
        self.begin()?;
        self.rewound = self.rewound.or(Some(self.chain.head()));
        self.chain = Chain::new(self.account);
        self.end(())
    }

    /// Applies entries, each behind its length. Their signatures wait in [`History::take_signatures`].
    pub fn append(&mut self, entries: &[u8], each: Each) -> Result<()> {
        self.begin()?;
        append(&mut self.log, self.account, entries, &mut self.signatures.waiting, each)?;
        self.end(())
    }

    /// Batches for [`crate::check_batch`]. Some come only at the log's end, since a later entry could stand for them.
    pub fn take_signatures(&mut self, batch_size: usize) -> Vec<Vec<u8>> {
        self.signatures.take(batch_size, self.has_whole_log())
    }

    /// Takes what [`crate::check_batch`] gave, in any order.
    pub fn take_receipts(&mut self, receipts: &[u8]) {
        self.signatures.settle(receipts);
    }

    /// Verifies consecutive headers, whole or in the short form, and makes them the page. See [`Chain::read`].
    pub fn read(&mut self, bytes: &[u8], dropped_bodies: usize, short: bool) -> Result<()> {
        self.begin()?;
        self.close_page()?;
        let log = self.log.as_deref().ok_or(Error::Malformed("log: it has no entry"))?;
        let commits = if short {
            self.chain.read_short(log, bytes, dropped_bodies, &mut Immediate)?
        } else {
            let headers = self.chain.read(log, bytes, dropped_bodies, &mut Immediate)?;
            headers.into_iter().map(|header| ReadCommit { header, body: None }).collect()
        };
        for commit in commits {
            let before = CommitHead { seq: commit.header.seq - 1, hash: commit.header.previous };
            if self.expected.iter().any(|heads| heads.commit_seq == before.seq && heads.commits() != before) {
                return Err(Error::Rewritten);
            }
            self.rewound.take_if(|end| *end == before);
            let owed = self.page.len() >= dropped_bodies && commit.body.is_none();
            self.page.push((commit, owed));
        }
        self.end(())
    }

    /// The commits that were read last.
    pub fn page(&self) -> impl Iterator<Item = &ReadCommit> {
        self.page.iter().map(|(commit, _)| commit)
    }

    /// One of them.
    pub fn commit(&self, index: usize) -> Result<&ReadCommit> {
        Ok(&self.page.get(index).ok_or(Error::Malformed("page of commits"))?.0)
    }

    /// Checks the length and SHA-256 of a body of the page that did not come inline.
    pub fn check_body(&mut self, index: usize, len: usize, digest: &Id) -> Result<()> {
        let (commit, owed) = self.page.get_mut(index).ok_or(Error::Malformed("page of commits"))?;
        commit.header.check_digest(len, digest)?;
        *owed = false;
        Ok(())
    }

    /// Ends a reading, if no step is left and the history is whole.
    pub fn finish(&mut self) -> Result<()> {
        self.checked_log()?;
        self.begin()?;
        self.close_page()?;
        if self.sync.take().is_some_and(|sync| sync.end != self.heads()) {
            return Err(Error::Unverified("the end of the history"));
        }
        let has_returned = self.rewound.take().is_none_or(|end| end == self.chain.head());
        if !has_returned || !self.expected.iter().all(|heads| self.holds(heads)) {
            return Err(Error::Rewritten);
        }
        self.expected.clear();
        self.log.iter().try_for_each(|log| self.chain.finish(log))?;
        self.stage = Stage::Finished;
        Ok(())
    }

    fn close_page(&mut self) -> Result<()> {
        let page = std::mem::take(&mut self.page);
        if page.iter().any(|(_, owed)| *owed) { Err(Error::Unverified("a commit's body")) } else { Ok(()) }
    }

    fn begin(&mut self) -> Result<()> {
        match std::mem::replace(&mut self.stage, Stage::Failed) {
            Stage::Failed => Err(Error::Unverified("the history")),
            _ => Ok(()),
        }
    }

    fn end<T>(&mut self, result: T) -> Result<T> {
        self.stage = Stage::Reading;
        Ok(result)
    }
}

/// Hears of each entry, with the log that has just taken it.
type Each<'a> = &'a mut dyn FnMut(&Log, &SignedEntry);

fn append(
    log: &mut Option<Rc<Log>>,
    account: Id,
    entries: &[u8],
    verifier: &mut dyn crate::Verifier,
    each: Each,
) -> Result<()> {
    let mut reader = Reader::new(entries, "list of entries");
    while !reader.rest().is_empty() {
        let entry = SignedEntry::parse(reader.run()?)?;
        let log = match log {
            Some(log) => Rc::make_mut(log).append(&entry, verifier).map(|()| log)?,
            None if entry.hash() == account => log.insert(Rc::new(Log::create(&entry, verifier)?)),
            None => return Err(Error::Malformed("log: it is another account's")),
        };
        each(log, &entry);
    }
    Ok(())
}

impl Heads {
    fn commits(&self) -> CommitHead {
        CommitHead { seq: self.commit_seq, hash: self.commit_head }
    }
}
