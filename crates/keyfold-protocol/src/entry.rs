//! The bytes of log entries. The rules for them are in [`crate::Log`].

use crate::{
    CommitHead, Id, PublicIdentity, Result, Role, SECOND_VERSION, SUCCESSION_LEN, SignedSuccession,
    SigningKey,
    codec::{Reader, Writer},
    label,
};

/// An entry with its signatures, and the exact bytes that they cover.
///
/// A `replace` entry is a removal, or a viewer's leaving, that names a successor. It reads as that
/// [`Action`], and [`SignedEntry::succession`] gives the rest.
#[derive(Clone, Debug)]
pub struct SignedEntry {
    entry: Entry,
    succession: Option<Box<SignedSuccession>>,
    bytes: Vec<u8>,
    hash: Id,
}

/// What an entry says.
#[derive(Clone, Debug)]
pub enum Entry {
    /// The first entry.
    Create(Create),
    /// Someone comes in by an invitation.
    Join(Join),
    /// Anything that a member does.
    Change(Change),
}

/// Begins an account. Signed by the owner.
#[derive(Clone, Debug)]
pub struct Create {
    /// By the signer's clock.
    pub time: u64,
    /// The first owner.
    pub owner: PublicIdentity,
    /// The commitment to the key of epoch 0.
    pub key_commitment: Id,
    /// The commitment to the account's first name. The first version of this entry has none.
    pub name_commitment: Option<Id>,
}

/// Signed by the joiner and then by the invitation's key. It names no head, so joins do not collide.
#[derive(Clone, Debug)]
pub struct Join {
    /// By the signer's clock.
    pub time: u64,
    /// The account.
    pub account: Id,
    /// The hash of the `invite` entry.
    pub invitation: Id,
    /// Who joins.
    pub joiner: PublicIdentity,
}

/// Signed by a member, on top of both chains as they stand.
#[derive(Clone, Debug)]
pub struct Change {
    /// By the signer's clock.
    pub time: u64,
    /// The head of the log before this entry.
    pub previous: Id,
    /// The last commit. Whatever comes after it was written after this entry.
    pub pin: CommitHead,
    /// The signer's identity.
    pub author: Id,
    /// What they do.
    pub action: Action,
}

/// What a member can do.
#[derive(Clone, Debug)]
pub enum Action {
    /// Make an invitation.
    Invite {
        /// What it offers.
        terms: Terms,
        /// Checks its joins.
        signing_key: SigningKey,
        /// Names the key that account keys are sealed to; absent exactly when the terms ask for approval.
        sealing_key_hash: Option<Id>,
    },
    /// Withdraw an invitation.
    Revoke(Id),
    /// Approve a request, which is a signed join.
    Admit(Box<SignedEntry>),
    /// Give a member another role.
    ChangeRole(Id, Role),
    /// Make a member the owner; the author becomes an admin.
    Transfer(Id),
    /// Remove a member, withdraw these invitations, if any, and start an epoch without either.
    Remove(Id, Vec<Id>, Rotation),
    /// Leave. The next writer rotates.
    Leave,
    /// Withdraw these invitations, if any, and start an epoch.
    Rotate(Vec<Id>, Rotation),
    /// As an admin, remove the owner and become the owner. Every link that holds the key is withdrawn.
    TakeOver(Id, Rotation),
}

/// What an invitation offers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Terms {
    /// The role that a joiner gets.
    pub role: Role,
    /// When it ends.
    pub expires_at: Option<u64>,
    /// How often it may be used; at least 1.
    pub max_uses: u32,
    /// It carries no key, and an admin admits.
    pub approval: bool,
    /// The server lets only one address accept.
    pub bound: bool,
}

/// The start of an epoch.
#[derive(Clone, Debug)]
pub struct Rotation {
    /// The commitment to the new key.
    pub key_commitment: Id,
    /// The digest of the grants' [`crate::manifest`].
    pub manifest_digest: Id,
    /// Earlier keys under the new one: the last, and any that a dishonest rotation cut off.
    pub links: Vec<KeyLink>,
    /// Keys of a history that a restore undid. Only a `rotate` entry can hold any.
    pub lost: Vec<LostKey>,
}

/// A key that a restore lost, saved under a new one. It only opens the app's own rows and files.
#[derive(Clone, Debug)]
pub struct LostKey {
    /// The commitment that the lost history had for it.
    pub key_commitment: Id,
    /// The key, with the number that its epoch had there.
    pub link: KeyLink,
}

impl LostKey {
    /// The most that one entry saves.
    pub const PER_ENTRY: usize = 1024;
    /// The most of those with one epoch's number. A reader tries each on a row that no other key opens.
    pub const PER_EPOCH: usize = 8;

    fn read(reader: &mut Reader) -> Result<Self> {
        Ok(Self { key_commitment: reader.id()?, link: KeyLink::read(reader)? })
    }
}

/// An earlier epoch's key, encrypted under a later one.
#[derive(Clone, Debug)]
pub struct KeyLink {
    /// The earlier epoch.
    pub epoch: u32,
    /// Version, nonce, key and tag.
    pub wrapped: [u8; 61],
}

const CREATE: u8 = 1;
const INVITE: u8 = 2;
const REVOKE: u8 = 3;
const JOIN: u8 = 4;
const ADMIT: u8 = 5;
const CHANGE_ROLE: u8 = 6;
const TRANSFER: u8 = 7;
const REMOVE: u8 = 8;
const LEAVE: u8 = 9;
const ROTATE: u8 = 10;
const REPLACE: u8 = 11;
const TAKE_OVER: u8 = 12;

const SIGNATURE_LEN: usize = 64;
const JOIN_LEN: usize = 2 + 8 + 32 + 32 + 64 + 2 * SIGNATURE_LEN;

impl SignedEntry {
    /// Decodes an entry. Its signatures are checked when a [`crate::Log`] takes it.
    ///
    /// `create`, `remove` and `rotate` have a second version, and `replace` has only that.
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let is_second = matches!(bytes, [SECOND_VERSION, CREATE | REMOVE | ROTATE | REPLACE, ..]);
        let mut reader = if is_second {
            Reader::new(&bytes[1..], "log entry")
        } else {
            Reader::versioned(bytes, "log entry")?
        };
        let mut succession = None;
        let (kind, time) = (reader.u8()?, reader.u53()?);
        let entry = match kind {
            CREATE => Entry::Create(Create {
                time,
                owner: PublicIdentity::read(&mut reader)?,
                key_commitment: reader.id()?,
                name_commitment: is_second.then(|| reader.id()).transpose()?,
            }),
            JOIN => Entry::Join(Join {
                time,
                account: reader.id()?,
                invitation: reader.id()?,
                joiner: PublicIdentity::read(&mut reader)?,
            }),
            _ => {
                let previous = reader.id()?;
                let (pin, author) = (CommitHead { seq: reader.u53()?, hash: reader.id()? }, reader.id()?);
                let action = if is_second && kind == REPLACE {
                    let signed = SignedSuccession::parse(reader.take(SUCCESSION_LEN)?)?;
                    let replaced = succession.insert(Box::new(signed)).succession.replaces;
                    match reader.flag()? {
                        true => Action::Remove(replaced, Vec::new(), Rotation::read(&mut reader)?),
                        false if replaced == author => Action::Leave,
                        false => return Err(reader.malformed()),
                    }
                } else {
                    let mut action = Action::read(kind, &mut reader)?;
                    if is_second {
                        action.read_addition(&mut reader)?;
                    }
                    action
                };
                Entry::Change(Change { time, previous, pin, author, action })
            }
        };
        reader.take(if kind == JOIN { 2 * SIGNATURE_LEN } else { SIGNATURE_LEN })?;
        reader.finish()?;
        Ok(Self { entry, succession, bytes: bytes.to_vec(), hash: Id::labelled(label::ENTRY_HASH, &[bytes]) })
    }

    /// What it says.
    pub fn entry(&self) -> &Entry {
        &self.entry
    }

    /// With a `replace` entry: who takes the place of the member who goes.
    pub fn succession(&self) -> Option<&SignedSuccession> {
        self.succession.as_deref()
    }

    /// The stored form.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// For a `create` the account's id, for an `invite` the invitation's.
    pub fn hash(&self) -> Id {
        self.hash
    }

    /// The signer's clock.
    pub fn time(&self) -> u64 {
        match &self.entry {
            Entry::Create(Create { time, .. }) | Entry::Join(Join { time, .. }) => *time,
            Entry::Change(change) => change.time,
        }
    }

    /// The identity that signed it.
    pub fn signer(&self) -> Id {
        match &self.entry {
            Entry::Create(create) => create.owner.id(),
            Entry::Join(join) => join.joiner.id(),
            Entry::Change(change) => change.author,
        }
    }
}

impl Entry {
    /// The stored form up to the signatures.
    pub fn unsigned_bytes(&self) -> Vec<u8> {
        let mut writer = Writer::versioned();
        match self {
            Self::Create(create) => {
                create.owner.write(writer.u8(CREATE).u53(create.time));
                writer.id(&create.key_commitment);
                if let Some(commitment) = &create.name_commitment {
                    writer.id(commitment).0[0] = SECOND_VERSION;
                }
            }
            Self::Join(join) => {
                join.joiner.write(writer.u8(JOIN).u53(join.time).id(&join.account).id(&join.invitation));
            }
            Self::Change(change) => {
                change.action.write(change.write_start(writer.u8(change.action.kind())));
                if change.action.has_addition() {
                    writer.0[0] = SECOND_VERSION;
                    change.action.write_addition(&mut writer);
                }
            }
        }
        writer.0
    }
}

impl Change {
    /// The stored form, up to the signature, of the `replace` entry that adds a successor to this removal
    /// or leaving.
    pub fn unsigned_replace(&self, succession: &SignedSuccession) -> Vec<u8> {
        let mut writer = Writer(vec![SECOND_VERSION, REPLACE]);
        self.write_start(&mut writer).raw(succession.bytes());
        match &self.action {
            Action::Remove(.., rotation) => rotation.write(writer.u8(1)),
            _ => _ = writer.u8(0),
        }
        writer.0
    }

    fn write_start<'a>(&self, writer: &'a mut Writer) -> &'a mut Writer {
        writer.u53(self.time).id(&self.previous).u53(self.pin.seq).id(&self.pin.hash).id(&self.author)
    }
}

impl Action {
    /// The epoch that it starts.
    pub fn rotation(&self) -> Option<&Rotation> {
        match self {
            Self::Remove(.., rotation) | Self::Rotate(_, rotation) | Self::TakeOver(_, rotation) => {
                Some(rotation)
            }
            _ => None,
        }
    }

    fn kind(&self) -> u8 {
        match self {
            Self::Invite { .. } => INVITE,
            Self::Revoke(_) => REVOKE,
            Self::Admit(_) => ADMIT,
            Self::ChangeRole(..) => CHANGE_ROLE,
            Self::Transfer(_) => TRANSFER,
            Self::Remove(..) => REMOVE,
            Self::Leave => LEAVE,
            Self::Rotate(..) => ROTATE,
            Self::TakeOver(..) => TAKE_OVER,
        }
    }

    fn read(kind: u8, reader: &mut Reader) -> Result<Self> {
        Ok(match kind {
            INVITE => {
                let terms = Terms::read(reader)?;
                let signing_key = SigningKey(reader.array()?);
                let sealing_key_hash = if terms.approval { None } else { Some(reader.id()?) };
                Self::Invite { terms, signing_key, sealing_key_hash }
            }
            REVOKE => Self::Revoke(reader.id()?),
            ADMIT => match reader.take(JOIN_LEN)? {
                request @ [_, JOIN, ..] => Self::Admit(Box::new(SignedEntry::parse(request)?)),
                _ => return Err(reader.malformed()),
            },
            CHANGE_ROLE => Self::ChangeRole(reader.id()?, Role::read(reader)?),
            TRANSFER => Self::Transfer(reader.id()?),
            REMOVE => Self::Remove(reader.id()?, Vec::new(), Rotation::read(reader)?),
            LEAVE => Self::Leave,
            TAKE_OVER => Self::TakeOver(reader.id()?, Rotation::read(reader)?),
            ROTATE => Self::Rotate(reader.list(Reader::id)?, Rotation::read(reader)?),
            _ => return Err(reader.malformed()),
        })
    }

    fn write(&self, writer: &mut Writer) {
        match self {
            Self::Invite { terms, signing_key, sealing_key_hash } => {
                terms.write(writer);
                writer.raw(&signing_key.0).raw(sealing_key_hash.as_ref().map_or(&[], |hash| &hash.0));
            }
            Self::Revoke(id) | Self::Transfer(id) => _ = writer.id(id),
            Self::Admit(request) => _ = writer.raw(request.bytes()),
            Self::ChangeRole(member, role) => _ = writer.id(member).u8(*role as u8),
            Self::Remove(member, _, rotation) | Self::TakeOver(member, rotation) => {
                rotation.write(writer.id(member))
            }
            Self::Leave => {}
            Self::Rotate(revoked, rotation) => rotation.write(write_ids(revoked, writer)),
        }
    }

    /// The second version of a removal or rotation adds a list to the first. An empty one is written as the first.
    fn has_addition(&self) -> bool {
        match self {
            Self::Remove(_, revoked, _) => !revoked.is_empty(),
            Self::Rotate(_, rotation) => !rotation.lost.is_empty(),
            _ => false,
        }
    }

    fn read_addition(&mut self, reader: &mut Reader) -> Result<()> {
        match self {
            Self::Remove(_, revoked, _) => *revoked = reader.list(Reader::id)?,
            Self::Rotate(_, rotation) => rotation.lost = reader.list(LostKey::read)?,
            _ => {}
        }
        if self.has_addition() { Ok(()) } else { Err(reader.malformed()) }
    }

    fn write_addition(&self, writer: &mut Writer) {
        match self {
            Self::Remove(_, revoked, _) => _ = write_ids(revoked, writer),
            Self::Rotate(_, rotation) => {
                writer.u32(rotation.lost.len() as u32);
                for LostKey { key_commitment, link } in &rotation.lost {
                    writer.id(key_commitment).u32(link.epoch).raw(&link.wrapped);
                }
            }
            _ => {}
        }
    }
}

fn write_ids<'a>(ids: &[Id], writer: &'a mut Writer) -> &'a mut Writer {
    ids.iter().fold(writer.u32(ids.len() as u32), Writer::id)
}

impl Terms {
    /// Whether its time has passed at `time`.
    pub fn expired_at(&self, time: u64) -> bool {
        self.expires_at.is_some_and(|end| end <= time)
    }

    /// Decodes terms, as they stand in an entry and in a preview.
    pub fn read(reader: &mut Reader) -> Result<Self> {
        let terms = Self {
            role: Role::read(reader)?,
            expires_at: Some(reader.u53()?).filter(|time| *time != 0),
            max_uses: reader.u32()?,
            approval: reader.flag()?,
            bound: reader.flag()?,
        };
        if terms.max_uses == 0 { Err(reader.malformed()) } else { Ok(terms) }
    }

    /// Encodes terms.
    pub fn write(&self, writer: &mut Writer) {
        writer.u8(self.role as u8).u53(self.expires_at.unwrap_or(0)).u32(self.max_uses);
        writer.u8(self.approval.into()).u8(self.bound.into());
    }
}

impl Rotation {
    fn read(reader: &mut Reader) -> Result<Self> {
        Ok(Self {
            key_commitment: reader.id()?,
            manifest_digest: reader.id()?,
            links: reader.list(KeyLink::read)?,
            lost: Vec::new(),
        })
    }

    fn write(&self, writer: &mut Writer) {
        writer.id(&self.key_commitment).id(&self.manifest_digest).u32(self.links.len() as u32);
        for link in &self.links {
            writer.u32(link.epoch).raw(&link.wrapped);
        }
    }
}

impl KeyLink {
    fn read(reader: &mut Reader) -> Result<Self> {
        Ok(Self { epoch: reader.u32()?, wrapped: reader.array()? })
    }
}
