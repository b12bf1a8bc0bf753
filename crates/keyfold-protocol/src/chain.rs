//! The rules of the commit chain, and how it interlocks with the log.

use std::ops::Range;

use crate::{
    CommitHead, CommitHeader, Error, HEADER_LEN, Id, IdMap, Immediate, Log, Part, Result, Role, SignedHeader,
    SigningKey, Verifier, Violation,
    codec::{Reader, Writer},
    label,
    short::Expander,
    signature::split_signature,
};

impl CommitHead {
    /// The server's check of a new commit: it must stand on both heads, and be allowed and signed.
    /// Returns the head after it.
    pub fn admit(self, log: &Log, commit: &SignedHeader, body: &[u8]) -> Result<Self> {
        let header = &commit.header;
        if header.log_length != log.length() {
            return Err(Error::WrongHead("the commit"));
        }
        let next = self.extend(commit)?;
        check_signature(log, &log.check_commit(header)?, commit.bytes, &mut Immediate)?;
        header.check_body(body)?;
        Ok(next)
    }

    fn extend(self, commit: &SignedHeader) -> Result<Self> {
        if commit.header.seq != self.seq + 1 || commit.header.previous != self.hash {
            return Err(Error::WrongHead("a commit"));
        }
        Ok(Self { seq: commit.header.seq, hash: commit.hash() })
    }
}

/// A commit from a page in the short form.
#[derive(Clone, Debug)]
pub struct ReadCommit {
    /// What it says.
    pub header: CommitHeader,
    /// Where its body lies in the page, if it came inline. Such a body is the one that was signed.
    pub body: Option<Range<usize>>,
}

/// Each author's key, and their newest header so far.
type Newest = IdMap<(SigningKey, [u8; HEADER_LEN])>;

/// A reader's place in the commit chain. After an error it must be thrown away.
#[derive(Clone, Debug)]
pub struct Chain {
    head: CommitHead,
    /// The pins of the log's entries before this index are known to lie on the chain.
    pins_checked: u32,
    /// The author of an unfinished snapshot or write, and the part that must come next.
    unfinished: Option<(Id, Part)>,
    /// A body was missing, and no whole snapshot has made up for it yet.
    owed_snapshot: bool,
}

impl Chain {
    /// The place before the first commit.
    pub fn new(account: Id) -> Self {
        let head = CommitHead { seq: 0, hash: account };
        Self { head, pins_checked: 0, unfinished: None, owed_snapshot: false }
    }

    /// The last commit read.
    pub fn head(&self) -> CommitHead {
        self.head
    }

    /// Reads consecutive headers, of which the first `dropped_bodies` come without a body.
    ///
    /// Each signature covers the chain before it, so only each author's newest is checked. Nothing
    /// may be shown before [`Chain::finish`]: a fork comes to light only at the log's next pin.
    pub fn read(
        &mut self,
        log: &Log,
        mut bytes: &[u8],
        dropped_bodies: usize,
        verifier: &mut dyn Verifier,
    ) -> Result<Vec<CommitHeader>> {
        let mut headers = Vec::with_capacity(bytes.len() / HEADER_LEN);
        let mut newest = Newest::default();
        while !bytes.is_empty() {
            let (commit, rest) = SignedHeader::parse(bytes)?;
            let key = self.push(log, &commit, headers.len() >= dropped_bodies)?;
            newest.insert(commit.header.author, (key, *commit.bytes));
            headers.push(commit.header);
            bytes = rest;
        }
        check_newest(log, &newest, verifier).map(|()| headers)
    }

    /// The same for commits in [the short form](crate::Shortener).
    pub fn read_short(
        &mut self,
        log: &Log,
        bytes: &[u8],
        dropped_bodies: usize,
        verifier: &mut dyn Verifier,
    ) -> Result<Vec<ReadCommit>> {
        let (mut commits, mut newest, mut page) = (Vec::new(), Newest::default(), Expander::new(bytes));
        while page.left() > 0 {
            let inline = page.advance(self.head)?;
            let (commit, _) = SignedHeader::parse(&page.header)?;
            let key = self.push(log, &commit, commits.len() >= dropped_bodies)?;
            newest.insert(commit.header.author, (key, page.header));
            let end = bytes.len() - page.left();
            commits.push(ReadCommit { header: commit.header, body: inline.map(|len| end - len..end) });
        }
        check_newest(log, &newest, verifier).map(|()| commits)
    }

    /// Checks that the chain has reached every commit that the log pins, and ends on a whole state.
    pub fn finish(&mut self, log: &Log) -> Result<()> {
        if self.unfinished.is_some() || self.owed_snapshot {
            return Err(Violation::Incomplete.into());
        }
        self.pass_entries(log, log.length())
    }

    /// A finished chain, for the reader's own storage.
    pub fn save(&self) -> Vec<u8> {
        let mut writer = Writer::versioned();
        writer.u53(self.head.seq).id(&self.head.hash).u32(self.pins_checked);
        writer.0
    }

    /// Takes up what [`Chain::save`] wrote.
    pub fn restore(bytes: &[u8]) -> Result<Self> {
        let mut reader = Reader::versioned(bytes, "saved chain")?;
        let head = CommitHead { seq: reader.u53()?, hash: reader.id()? };
        let pins_checked = reader.u32()?;
        reader.finish()?;
        Ok(Self { head, pins_checked, unfinished: None, owed_snapshot: false })
    }

    fn push(&mut self, log: &Log, commit: &SignedHeader, has_body: bool) -> Result<SigningKey> {
        let header = &commit.header;
        let key = log.check_commit(header)?;
        let opens_snapshot = header.part.is_some_and(|part| part.snapshot && part.index == 0);
        if self.head.seq == 0 && opens_snapshot && header.seq > 1 {
            // A newcomer starts here. The admin's signature vouches for the chain before.
            self.head = CommitHead { seq: header.seq - 1, hash: header.previous };
            self.pins_checked = header.log_length;
            if log.pins(0..header.log_length).any(|pin| pin.seq >= header.seq) {
                return Err(Error::WrongHead("a snapshot"));
            }
        }
        self.pass_entries(log, header.log_length)?;
        self.head = self.head.extend(commit)?;

        match (self.unfinished, header.part) {
            (None, None) => {}
            (None, Some(part)) if part.index == 0 => self.owed_snapshot &= !part.snapshot,
            (Some(expected), Some(part)) if expected == (header.author, part) => {}
            _ => return Err(Violation::Incomplete.into()),
        }
        let unfinished = header.part.filter(|part| !part.is_last());
        self.unfinished = unfinished.map(|part| (header.author, Part { index: part.index + 1, ..part }));
        self.owed_snapshot |= !has_body;
        Ok(key)
    }

    /// Moves on to a log of this length. The entries passed were all made between the last commit and
    /// the next, so each must pin the last commit: this is what stops a backdated write.
    fn pass_entries(&mut self, log: &Log, length: u32) -> Result<()> {
        let backdated = log.pins(length..self.pins_checked).next().is_some();
        if backdated || log.pins(self.pins_checked..length).any(|pin| pin != self.head) {
            return Err(Error::WrongHead("the commit chain"));
        }
        self.pins_checked = self.pins_checked.max(length);
        Ok(())
    }
}

impl Log {
    /// Checks a commit against the log as it stood at the length that the commit names.
    /// Gives the author's key; the signature is not checked here.
    pub fn check_commit(&self, header: &CommitHeader) -> Result<SigningKey> {
        let moment = self.moment(header.log_length).filter(|moment| moment.head == header.log_head);
        let moment = moment.ok_or(Error::WrongHead("the commit"))?;
        let (key, role) = self.standing(&header.author, header.log_length).ok_or(Violation::NotAMember)?;
        if role < if header.is_snapshot() { Role::Admin } else { Role::Member } {
            return Err(Violation::NotAllowed.into());
        }
        if header.epoch != moment.epoch {
            return Err(Violation::WrongEpoch.into());
        }
        if moment.rotation_due {
            return Err(Violation::RotationDue.into());
        }
        Ok(key)
    }
}

fn check_newest(log: &Log, newest: &Newest, verifier: &mut dyn Verifier) -> Result<()> {
    newest.iter().try_for_each(|(_, (key, header))| check_signature(log, key, header, verifier))
}

fn check_signature(log: &Log, key: &SigningKey, header: &[u8], verifier: &mut dyn Verifier) -> Result<()> {
    let (signed, signature) = split_signature(header)?;
    verifier.verify(key, &[label::SIGN_COMMIT, &log.account().0, signed], signature)
}
