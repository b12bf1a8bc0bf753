//! The rules of the `replace` entry, which puts a new identity in an old one's place.

use super::{Effects, Log, Member, rules::require};
use crate::{Action, Change, Id, Result, Role, SignedSuccession, Verifier, Violation};

/// A `replace` entry that the log has taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Replacement {
    /// The identity that went.
    pub old: Id,
    /// The identity that took its place.
    pub new: Id,
    /// Who signed the entry: the old identity itself, or a member who vouched for the new one.
    pub author: Id,
}

impl Replacement {
    /// Whether the old identity signed it. Only then is the new one the same person by proof, not by a
    /// member's word.
    pub fn is_own(&self) -> bool {
        self.author == self.old
    }
}

impl Log {
    /// Every replacement, oldest first.
    pub fn replacements(&self) -> &[Replacement] {
        &self.replacements
    }

    /// The identity that stands for `id` today: the end of the replacements that its holder signed.
    pub fn heir(&self, id: &Id) -> Id {
        let own = self.replacements.iter().filter(|replacement| replacement.is_own());
        own.fold(*id, |id, replacement| if replacement.old == id { replacement.new } else { id })
    }

    /// Whether `author` may put `successor` in the place of the member `old`.
    pub fn may_replace(&self, author: &Id, old: &Id, successor: &Id) -> bool {
        let (Some(signer), Some(subject)) = (self.member(author), self.member(old)) else { return false };
        let no_admin = || self.members().all(|(id, member)| member.role != Role::Admin || id == successor);
        let vouches = match subject.role {
            Role::Owner => signer.role == Role::Admin || signer.role == Role::Member && no_admin(),
            role => signer.role.manages(role),
        };
        successor != old && successor != author && !self.is_retired(successor) && (author == old || vouches)
    }

    /// Checks a succession that is to wait for a member's approval, and gives the role at stake.
    pub fn check_succession(&self, signed: &SignedSuccession, verifier: &mut dyn Verifier) -> Result<Role> {
        require(signed.succession.account == self.account, Violation::WrongAccount)?;
        signed.verify(verifier)?;
        Ok(self.subject(&signed.succession.replaces)?.role)
    }

    /// What follows when `author` signs this succession into the log at `time`.
    pub fn replacement(
        &self,
        author: &Id,
        signed: &SignedSuccession,
        time: u64,
        verifier: &mut dyn Verifier,
    ) -> Result<Effects> {
        let role = self.check_succession(signed, verifier)?;
        let (old, identity) = (signed.succession.replaces, signed.succession.successor);
        let new = identity.id();
        self.role_of(author)?;
        require(self.may_replace(author, &old, &new), Violation::NotAllowed)?;

        let subject = self.subject(&old)?;
        let mut effects = self.departure(&old, subject);
        match self.member(&new) {
            // One person with two identities in the account keeps the higher role.
            Some(member) => effects.roles.extend((role > member.role).then_some((new, role))),
            None => {
                effects.joined = Some((new, Member { identity, role, since: subject.since, came_by: None }));
            }
        }
        Ok(if self.replacing_rotates(author) { self.with_lapses(effects, time) } else { effects })
    }

    /// A viewer cannot start an epoch, so theirs makes a rotation due instead.
    pub fn replacing_rotates(&self, author: &Id) -> bool {
        self.member(author).is_some_and(|member| member.role > Role::Viewer)
    }

    pub(super) fn replace(
        &self,
        change: &Change,
        signed: &SignedSuccession,
        verifier: &mut dyn Verifier,
    ) -> Result<Effects> {
        let rotation = if let Action::Remove(.., rotation) = &change.action { Some(rotation) } else { None };
        require(rotation.is_some() == self.replacing_rotates(&change.author), Violation::NotAllowed)?;
        rotation.map_or(Ok(()), |rotation| self.check_links(rotation))?;
        self.replacement(&change.author, signed, change.time, verifier)
    }

    /// An identity that has replaced itself may be in a thief's hands, so it never comes back.
    pub(super) fn is_retired(&self, id: &Id) -> bool {
        self.replacements.iter().any(|replacement| replacement.is_own() && replacement.old == *id)
    }
}
