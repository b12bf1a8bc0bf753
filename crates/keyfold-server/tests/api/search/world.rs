//! What Ann and the thief hold. Secrets go by names, so that two orders of the same steps lead to equal states.

use std::{collections::BTreeSet, fmt};

use keyfold_protocol::Bytes;

/// Ann's address at the time of the theft, the one that she may move to, and the thief's.
pub const HOME: &str = "ann@example.com";
pub const WORK: &str = "ann@work.example";
pub const DEN: &str = "thief@example.com";

/// The identity that Ann signed up with, and made her account with.
pub const FIRST: Name = Name(Who::Ann, Kind::Identity, 0);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Theft {
    Token,
    Mailbox,
    /// The token and the seed. Ann goes on using the same sign-in, as if the device had been copied.
    Device,
    DeviceAndMailbox,
    /// The device, and a recovery key that it made provisionally under release 2.
    DeviceAndItsKey,
    /// A recovery key that Ann then replaced provisionally under release 2.
    DisplacedKey,
    /// A recovery key that she has replaced for good.
    ErasedKey,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Who {
    Ann,
    Thief,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Kind {
    Identity,
    Password,
    Recovery,
    Passkey,
}

/// A secret: who made it, and which of theirs it is.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Name(pub Who, pub Kind, pub u8);

/// A seed under a secret. The server never opens one, so it is stored as the two names.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Wrapped {
    pub seed: Name,
    pub under: Name,
}

#[derive(Clone)]
pub struct SignIn {
    pub token: String,
    pub id: String,
    pub identity: Name,
}

#[derive(Clone, Default)]
pub struct Actor {
    /// Passwords, recovery keys and passkeys, oldest first.
    pub credentials: Vec<Name>,
    pub seeds: BTreeSet<Name>,
    /// They act with the last.
    pub sign_ins: Vec<SignIn>,
    /// The token of a link that would move the login to their address.
    pub link: Option<String>,
}

#[derive(Clone)]
pub struct World {
    pub theft: Theft,
    pub ann: Actor,
    pub thief: Actor,
    pub owed: Owed,
}

/// What Ann can count on. No step of the thief's changes it.
#[derive(Clone, Debug)]
pub struct Owed {
    /// The password and recovery key from before the theft, or what she herself has put in their place.
    pub password: Name,
    pub key: Option<Name>,
    /// She has not deleted her account.
    pub account: bool,
    /// She has asked to be deleted, and that has not been undone.
    pub leaving: bool,
    /// It has been carried out.
    pub gone: bool,
    /// She has let a whole waiting period go by after a change of the thief's.
    pub late: bool,
}

impl World {
    pub fn actor(&mut self, who: Who) -> &mut Actor {
        if who == Who::Ann { &mut self.ann } else { &mut self.thief }
    }

    /// Whether the thief must never get a seed of Ann's, nor erase anything, however long she stays away.
    pub fn is_keyless(&self) -> bool {
        matches!(self.theft, Theft::Token | Theft::Mailbox)
    }

    /// Whether nothing is promised any more.
    pub fn is_over(&self) -> bool {
        self.owed.gone || self.owed.late && !self.is_keyless()
    }

    pub fn mailboxes(&self, who: Who) -> &'static [&'static str] {
        match (who, self.theft) {
            (Who::Ann, _) => &[HOME, WORK],
            (Who::Thief, Theft::Mailbox | Theft::DeviceAndMailbox) => &[HOME, DEN],
            (Who::Thief, _) => &[DEN],
        }
    }
}

impl Name {
    /// Also the lookup credential of a recovery key or passkey.
    pub fn bytes(self) -> Bytes {
        Bytes([[self.0 as u8, self.1 as u8, self.2].as_slice(), &[0; 29]].concat())
    }

    fn read(bytes: &[u8]) -> Self {
        let kind = [Kind::Identity, Kind::Password, Kind::Recovery, Kind::Passkey][usize::from(bytes[1])];
        Self([Who::Ann, Who::Thief][usize::from(bytes[0])], kind, bytes[2])
    }
}

impl Wrapped {
    pub fn bytes(self) -> Bytes {
        Bytes([self.seed.bytes().0, self.under.bytes().0].concat())
    }

    pub fn read(bytes: &[u8]) -> Self {
        Self { seed: Name::read(bytes), under: Name::read(&bytes[32..]) }
    }
}

/// These secrets, and every seed that they unwrap, directly or not.
pub fn unwrapped(secrets: impl IntoIterator<Item = Name>, stored: &[Wrapped]) -> BTreeSet<Name> {
    let mut known: BTreeSet<Name> = secrets.into_iter().collect();
    while let Some(next) =
        stored.iter().find(|each| known.contains(&each.under) && !known.contains(&each.seed))
    {
        known.insert(next.seed);
    }
    known
}

impl fmt::Debug for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}'s {:?} {}", self.0, self.1, self.2)
    }
}
