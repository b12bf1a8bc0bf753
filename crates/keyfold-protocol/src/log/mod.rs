//! The membership log: who is in an account is a pure fold over its entries.

mod apply;
mod arrival;
mod closing;
mod divergence;
mod replace;
mod rights;
mod rules;
mod standing;
mod steps;

use std::ops::Range;

pub use arrival::Arrival;
pub use closing::Closing;
pub use divergence::{Divergence, Mend};
pub use replace::Replacement;
pub use rules::{Checked, Effects};
use steps::Step;

use crate::{
    CommitHead, Entry, Error, Id, IdMap, KeyLink, LostKey, PublicIdentity, Result, Role, SignedEntry,
    SigningKey, Terms, Verifier, label, signature::split_signature,
};

/// The state of an account after some entries.
#[derive(Clone, Debug)]
pub struct Log {
    account: Id,
    name_commitment: Option<Id>,
    /// One for each entry.
    moments: Vec<Moment>,
    now: Moment,
    /// Everyone who is or was a member.
    people: IdMap<Person>,
    member_count: usize,
    invitations: IdMap<Invitation>,
    /// The invitations that can still be used, in order, so that no rule has to walk the closed ones.
    open: Vec<Id>,
    /// An invitation that held the current key has closed.
    exposed: bool,
    epochs: Vec<Epoch>,
    replacements: Vec<Replacement>,
    /// Oldest first.
    steps: Vec<Step>,
}

/// Someone in the account.
#[derive(Clone, Debug)]
pub struct Member {
    /// Their keys.
    pub identity: PublicIdentity,
    /// Their role.
    pub role: Role,
    /// When they joined, by the signer's clock.
    pub since: u64,
    /// The invitation that they came by, whose token they know.
    pub came_by: Option<Id>,
}

/// An invitation in the log.
#[derive(Clone, Debug)]
pub struct Invitation {
    /// The inviter.
    pub author: Id,
    /// When it was made, by the inviter's clock.
    pub created_at: u64,
    /// What it offers.
    pub terms: Terms,
    /// Checks its joins.
    pub signing_key: SigningKey,
    /// Absent when it needs approval.
    pub sealing_key_hash: Option<Id>,
    /// How many have come in by it.
    pub uses: u32,
    /// If it was withdrawn: the place in the log, from 0, of the entry that did so.
    pub revoked_by: Option<u32>,
    index: u32,
}

/// The public side of an epoch's key.
#[derive(Clone, Debug)]
pub struct Epoch {
    /// One more than the last, unless it jumps past the epochs of lost keys.
    pub number: u32,
    /// Who chose the key.
    pub author: Id,
    /// Every key that is handed over is checked against this.
    pub key_commitment: Id,
    /// Absent for epoch 0.
    pub manifest_digest: Option<Id>,
    /// Earlier keys under this one.
    pub links: Vec<KeyLink>,
    /// Keys of a lost history under this one.
    pub lost: Vec<LostKey>,
}

/// A member or invitation that a new key must be sealed to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Recipient {
    /// The identity or invitation.
    pub id: Id,
    /// What its published sealing key must hash to.
    pub sealing_key_hash: Id,
}

/// What held just after one entry.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Moment {
    pub(crate) head: Id,
    pub(crate) epoch: u32,
    pub(crate) rotation_due: bool,
    pin: Option<CommitHead>,
}

#[derive(Clone, Debug)]
struct Person {
    member: Member,
    /// From each log length on, their role; none while they are out.
    roles: Vec<(u32, Option<Role>)>,
}

impl Person {
    fn current(&self) -> Option<&Member> {
        self.roles.last()?.1.map(|_| &self.member)
    }
}

impl Log {
    /// Starts from a `create` entry.
    pub fn create(first: &SignedEntry, verifier: &mut dyn Verifier) -> Result<Self> {
        let Entry::Create(create) = first.entry() else {
            return Err(Error::WrongHead("the first log entry"));
        };
        let (signed, signature) = split_signature(first.bytes())?;
        verifier.verify(&create.owner.signing_key, &[label::SIGN_CREATE, signed], signature)?;

        let now = Moment { head: first.hash(), epoch: 0, rotation_due: false, pin: None };
        let (author, key_commitment) = (create.owner.id(), create.key_commitment);
        let mut log = Self {
            account: first.hash(),
            name_commitment: create.name_commitment,
            moments: Vec::new(),
            now,
            people: IdMap::default(),
            member_count: 0,
            invitations: IdMap::default(),
            open: Vec::new(),
            exposed: false,
            epochs: vec![Epoch {
                number: 0,
                author,
                key_commitment,
                manifest_digest: None,
                links: Vec::new(),
                lost: Vec::new(),
            }],
            replacements: Vec::new(),
            steps: Vec::new(),
        };
        log.add(
            author,
            Member { identity: create.owner, role: Role::Owner, since: create.time, came_by: None },
        );
        log.moments.push(now);
        Ok(log)
    }

    /// Checks an entry and applies it. On an error the log is unchanged.
    pub fn append(&mut self, entry: &SignedEntry, verifier: &mut dyn Verifier) -> Result<()> {
        let checked = self.check(entry, verifier)?;
        self.apply(entry, checked);
        Ok(())
    }

    /// The account's id: the hash of the first entry.
    pub fn account(&self) -> Id {
        self.account
    }

    /// What the account's first name is checked against, if its `create` entry has that.
    pub fn name_commitment(&self) -> Option<Id> {
        self.name_commitment
    }

    /// The number of entries.
    pub fn length(&self) -> u32 {
        self.moments.len() as u32
    }

    /// The hash that covers every entry, in order.
    pub fn head(&self) -> Id {
        self.now.head
    }

    /// The head as it stood after this many entries.
    pub fn head_at(&self, length: u32) -> Option<Id> {
        self.moment(length).map(|moment| moment.head)
    }

    /// The current epoch.
    pub fn epoch(&self) -> u32 {
        self.now.epoch
    }

    /// Every epoch, oldest first.
    pub fn epochs(&self) -> &[Epoch] {
        &self.epochs
    }

    /// The epoch with this number, unless the log has not reached it or has jumped past it.
    pub fn epoch_numbered(&self, number: u32) -> Option<&Epoch> {
        self.epochs
            .get(self.epochs.partition_point(|epoch| epoch.number < number))
            .filter(|epoch| epoch.number == number)
    }

    /// The number of an epoch that begins now and saves lost keys of these epochs, which are in order. It jumps past
    /// them, but by no more than one for each key, so nobody can use up the numbers.
    pub fn next_epoch(&self, lost: impl ExactSizeIterator<Item = u32>) -> u32 {
        let furthest = self.epoch().saturating_add(lost.len() as u32);
        lost.last().unwrap_or(0).clamp(self.epoch(), furthest).saturating_add(1)
    }

    /// True from someone's leaving until the next rotation. No commit may be written meanwhile.
    pub fn rotation_due(&self) -> bool {
        self.now.rotation_due
    }

    /// A present member.
    pub fn member(&self, id: &Id) -> Option<&Member> {
        self.people.get(id)?.current()
    }

    /// The present members, in order of id.
    pub fn members(&self) -> impl Iterator<Item = (&Id, &Member)> {
        self.people.iter().filter_map(|(id, person)| Some((id, person.current()?)))
    }

    /// How many members there are.
    pub fn member_count(&self) -> usize {
        self.member_count
    }

    /// Those who left or were removed, and have not come back.
    pub fn former_members(&self) -> impl Iterator<Item = &Id> {
        self.people.iter().filter(|(_, person)| person.current().is_none()).map(|(id, _)| id)
    }

    /// An invitation, open or not.
    pub fn invitation(&self, id: &Id) -> Option<&Invitation> {
        self.invitations.get(id)
    }

    /// Every invitation ever made, in order of id.
    pub fn invitations(&self) -> impl Iterator<Item = (&Id, &Invitation)> {
        self.invitations.iter()
    }

    /// The invitations that the log would still let someone in by. The log has no clock, so an expired
    /// one stays open until a rotation passes it over.
    pub fn open_invitations(&self) -> impl Iterator<Item = (&Id, &Invitation)> {
        self.open.iter().filter_map(|id| Some((id, self.invitations.get(id)?)))
    }

    /// Who must get the key of an epoch that begins with these effects, in order of id.
    pub fn recipients(&self, effects: &Effects) -> Vec<Recipient> {
        let members = self.members().filter(|(id, _)| effects.departed != Some(**id));
        let members = members.chain(effects.joined.iter().map(|(id, member)| (id, member)));
        let members = members.map(|(id, member)| (*id, member.identity.sealing_key_hash));
        let invitations = self
            .open_invitations()
            .filter(|(id, _)| !holds(&effects.revoked, id) && !holds(&effects.lapsed, id))
            .filter_map(|(id, invitation)| Some((*id, invitation.sealing_key_hash?)));
        let all: IdMap<_> = members.chain(invitations).collect();
        all.iter().map(|(id, hash)| Recipient { id: *id, sealing_key_hash: *hash }).collect()
    }

    pub(crate) fn moment(&self, length: u32) -> Option<&Moment> {
        self.moments.get((length as usize).checked_sub(1)?)
    }

    /// Someone's key and role when the log had this length.
    pub(crate) fn standing(&self, id: &Id, length: u32) -> Option<(SigningKey, Role)> {
        let person = self.people.get(id)?;
        let (_, role) = person.roles.iter().rev().find(|(from, _)| *from <= length)?;
        Some((person.member.identity.signing_key, (*role)?))
    }

    /// The commit heads that these entries pin.
    pub(crate) fn pins(&self, indexes: Range<u32>) -> impl Iterator<Item = CommitHead> {
        let moments = self.moments.get(indexes.start as usize..indexes.end as usize).unwrap_or_default();
        moments.iter().filter_map(|moment| moment.pin)
    }
}

fn holds(ordered: &[Id], id: &Id) -> bool {
    ordered.binary_search(id).is_ok()
}
