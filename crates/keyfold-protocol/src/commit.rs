//! The bytes of a commit. The rules for it are in [`crate::Chain`].

use crate::{
    Error, FORMAT_VERSION, Id, Result, SECOND_VERSION,
    codec::{Reader, Writer},
    label,
};

/// The size of a signed header. A commit is its header, then its body.
pub const HEADER_LEN: usize = 1 + 8 + 32 + 4 + 32 + 4 + 32 + 2 + 2 + 4 + 32 + 64;

/// The end of a commit chain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CommitHead {
    /// The number of the last commit; 0 when there is none.
    pub seq: u64,
    /// Its hash; the account's id when there is none.
    pub hash: Id,
}

/// What a commit says in the clear.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CommitHeader {
    /// Its number, from 1.
    pub seq: u64,
    /// The hash of the commit before; the account's id for the first.
    pub previous: Id,
    /// The length of the log that it was written under.
    pub log_length: u32,
    /// The head of that log.
    pub log_head: Id,
    /// The epoch whose key encrypts the body.
    pub epoch: u32,
    /// The signer's identity.
    pub author: Id,
    /// Present when it is part of a snapshot, or of a write that takes several commits.
    pub part: Option<Part>,
    /// The size of the body.
    pub body_len: u32,
    /// Plain SHA-256 of the body, so that the chain still verifies once the body is dropped.
    pub body_hash: Id,
}

/// A commit's place among several that stand or fall together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Part {
    /// Whether they restate every record. Otherwise they are one write.
    pub snapshot: bool,
    /// From 0.
    pub index: u16,
    /// How many parts there are.
    pub count: u16,
}

impl Part {
    /// Whether this is the last part.
    pub fn is_last(self) -> bool {
        self.index + 1 == self.count
    }
}

/// A header with its signature.
#[derive(Clone, Debug)]
pub struct SignedHeader<'a> {
    /// What it says.
    pub header: CommitHeader,
    /// The stored form.
    pub bytes: &'a [u8; HEADER_LEN],
}

/// A commit's body. The header signs its hash, and so its time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Body<'a> {
    /// When it was written. It is in the clear so that the server can refuse a false one. The first version has none.
    pub time: Option<u64>,
    /// The encrypted records.
    pub boxed: &'a [u8],
}

impl<'a> Body<'a> {
    /// Any bytes are a body. Those that are of neither version fail to decrypt.
    pub fn parse(bytes: &'a [u8]) -> Self {
        let mut reader = Reader::new(bytes, "commit");
        match (reader.u8(), reader.u53()) {
            (Ok(SECOND_VERSION), Ok(time)) => Self { time: Some(time), boxed: reader.rest() },
            _ => Self { time: None, boxed: bytes },
        }
    }

    /// The stored form of one that is written now.
    pub fn bytes(time: u64, boxed: &[u8]) -> Vec<u8> {
        let mut writer = Writer(vec![SECOND_VERSION]);
        writer.u53(time).raw(boxed);
        writer.0
    }
}

impl<'a> SignedHeader<'a> {
    /// Decodes the header at the start of `bytes`, and gives back what follows it.
    pub fn parse(bytes: &'a [u8]) -> Result<(Self, &'a [u8])> {
        let mut reader = Reader::new(bytes, "commit");
        let snapshot = match reader.u8()? {
            FORMAT_VERSION => true,
            SECOND_VERSION => false,
            other => return Err(Error::UnsupportedVersion(other)),
        };
        let (bytes, rest) = bytes.split_first_chunk().ok_or(reader.malformed())?;
        let header = CommitHeader {
            seq: reader.u53()?,
            previous: reader.id()?,
            log_length: reader.u32()?,
            log_head: reader.id()?,
            epoch: reader.u32()?,
            author: reader.id()?,
            part: match (u16::from_be_bytes(reader.array()?), u16::from_be_bytes(reader.array()?)) {
                (0, 0) if snapshot => None,
                (index, count) if index < count => Some(Part { snapshot, index, count }),
                _ => return Err(reader.malformed()),
            },
            body_len: reader.u32()?,
            body_hash: reader.id()?,
        };
        Ok((Self { header, bytes }, rest))
    }

    /// What the next commit names as previous.
    pub fn hash(&self) -> Id {
        Id::labelled(label::COMMIT_HASH, &[self.bytes])
    }
}

impl CommitHeader {
    /// Whether it is part of a snapshot.
    pub fn is_snapshot(&self) -> bool {
        self.part.is_some_and(|part| part.snapshot)
    }

    /// The stored form up to the signature.
    pub fn unsigned_bytes(&self) -> Vec<u8> {
        let (index, count) = self.part.map_or((0, 0), |part| (part.index, part.count));
        let of_write = self.part.is_some_and(|part| !part.snapshot);
        let mut writer = Writer(vec![if of_write { SECOND_VERSION } else { FORMAT_VERSION }]);
        writer.u53(self.seq).id(&self.previous).u32(self.log_length).id(&self.log_head).u32(self.epoch);
        writer.id(&self.author).raw(&index.to_be_bytes()).raw(&count.to_be_bytes());
        writer.u32(self.body_len).id(&self.body_hash);
        writer.0
    }

    /// Checks that `body` is the one that the author signed.
    pub fn check_body(&self, body: &[u8]) -> Result<()> {
        self.check_digest(body.len(), &Id::digest(body))
    }

    /// The same, for a body that was hashed elsewhere.
    pub fn check_digest(&self, len: usize, digest: &Id) -> Result<()> {
        if len == self.body_len as usize && *digest == self.body_hash {
            Ok(())
        } else {
            Err(Error::Malformed("commit: the body is not the one that was signed"))
        }
    }
}
