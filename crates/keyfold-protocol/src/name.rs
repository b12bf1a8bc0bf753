//! A new name for an account. It stands beside the log, so that a reader who knows nothing of it is not stopped.

use crate::{
    Error, Id, Log, Result, Role, Verifier, Violation,
    codec::{Reader, Writer},
    label,
    signature::split_signature,
};

/// Puts an account's names in order. The log's length comes first, so that no name by someone who has since been
/// removed can outrank one that was given afterwards.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct NameRank {
    /// The length of the log that the name was given under.
    pub log_length: u32,
    /// Counts the names given under that log, from 1.
    pub count: u32,
}

/// What a new name says in the clear.
#[derive(Clone, Debug)]
pub struct Naming {
    /// Its place among the account's names.
    pub rank: NameRank,
    /// The head of the log that it was given under.
    pub log_head: Id,
    /// The signer's identity.
    pub author: Id,
    /// The name, under the key of that log's epoch.
    pub boxed: Vec<u8>,
}

/// A naming with its signature.
#[derive(Clone, Debug)]
pub struct SignedNaming<'a> {
    /// What it says.
    pub naming: Naming,
    bytes: &'a [u8],
}

impl NameRank {
    /// The rank of a name that is to follow this one, under `log`.
    pub fn next(self, log: &Log) -> Self {
        let before = if self.log_length == log.length() { self.count } else { 0 };
        Self { log_length: log.length(), count: before.saturating_add(1) }
    }

    /// The least that a reader accepts once it has been shown the name that stood with `log`. A server takes a
    /// name only under its present log, so one that names an earlier log and turns up later was made up since.
    pub fn after_reading(self, log: &Log) -> Self {
        self.max(Self { log_length: log.length(), count: 0 })
    }
}

impl Naming {
    /// The stored form up to the signature.
    pub fn unsigned_bytes(&self) -> Vec<u8> {
        let mut writer = Writer::versioned();
        writer.u32(self.rank.log_length).u32(self.rank.count).id(&self.log_head).id(&self.author);
        writer.run(&self.boxed);
        writer.0
    }
}

impl<'a> SignedNaming<'a> {
    /// Decodes a naming. [`Log::check_naming`] checks it.
    pub fn parse(bytes: &'a [u8]) -> Result<Self> {
        let mut reader = Reader::versioned(bytes, "name")?;
        let naming = Naming {
            rank: NameRank { log_length: reader.u32()?, count: reader.u32()? },
            log_head: reader.id()?,
            author: reader.id()?,
            boxed: reader.run()?.to_vec(),
        };
        reader.take(64)?;
        reader.finish()?;
        if naming.rank.count == 0 { Err(reader.malformed()) } else { Ok(Self { naming, bytes }) }
    }
}

impl Log {
    /// Checks a naming against the log as it stood at the length that it names. Gives the epoch of its key.
    pub fn check_naming(&self, signed: &SignedNaming, verifier: &mut dyn Verifier) -> Result<u32> {
        let Naming { rank, log_head, author, .. } = &signed.naming;
        let moment = self.moment(rank.log_length).filter(|moment| moment.head == *log_head);
        let moment = moment.ok_or(Error::WrongHead("the name"))?;
        let (key, role) = self.standing(author, rank.log_length).ok_or(Violation::NotAMember)?;
        if role < Role::Admin {
            return Err(Violation::NotAllowed.into());
        }
        if moment.rotation_due {
            return Err(Violation::RotationDue.into());
        }
        let (unsigned, signature) = split_signature(signed.bytes)?;
        verifier.verify(&key, &[label::SIGN_NAME, &self.account().0, unsigned], signature)?;
        Ok(moment.epoch)
    }
}
