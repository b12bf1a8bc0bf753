//! Whether an entry may be appended, and what follows from it. Nothing here changes the log.

use super::{Invitation, Log, Member, holds};
use crate::{
    Action, Change, Cover, Entry, Error, GRANT_LEN, Id, IdMap, LostKey, Result, Role, Rotation, SignedEntry,
    Verifier, Violation, label, manifest, signature::split_signature, wire::Grant,
};

/// An entry that passed the rules.
#[derive(Debug)]
pub struct Checked {
    /// The head of the log after it.
    pub head: Id,
    /// What follows from it.
    pub effects: Effects,
}

/// What an entry does to the members and to earlier invitations.
#[derive(Debug, Default)]
pub struct Effects {
    /// Who comes in.
    pub joined: Option<(Id, Member)>,
    /// Who goes.
    pub departed: Option<Id>,
    /// Who gets which role.
    pub roles: Vec<(Id, Role)>,
    /// Invitations that it withdraws, by name or because the wrong person knows their token. In order.
    pub revoked: Vec<Id>,
    /// Expired invitations that get no key of the new epoch, and so close for good. In order.
    pub lapsed: Vec<Id>,
}

impl Log {
    /// Checks an entry against the present state. The log cannot judge a change's commit pin: the server
    /// compares it with its commit head, and a reader's [`crate::Chain`] with the commits.
    pub fn check(&self, entry: &SignedEntry, verifier: &mut dyn Verifier) -> Result<Checked> {
        let effects = match entry.entry() {
            Entry::Create(_) => return Err(Error::WrongHead("a second create entry")),
            Entry::Join(_) => self.entrance(entry, false, verifier)?,
            Entry::Change(change) => self.change(entry, change, verifier)?,
        };
        Ok(Checked { head: Id::labelled(label::LOG_HEAD, &[&self.head().0, &entry.hash().0]), effects })
    }

    /// Checks a join that is to wait for approval.
    pub fn check_request(&self, request: &SignedEntry, verifier: &mut dyn Verifier) -> Result<()> {
        self.requested(request, verifier).map(drop)
    }

    /// The member that approving this join would make: by the invitation that it is signed for.
    pub fn requested(&self, request: &SignedEntry, verifier: &mut dyn Verifier) -> Result<Member> {
        let joined = self.entrance(request, true, verifier)?.joined;
        joined.map(|(_, member)| member).ok_or(Error::Malformed("request: not a join"))
    }

    /// Checks that `grants` are what a checked entry calls for. Only their recipients can check their contents.
    pub fn check_grants(&self, entry: &SignedEntry, effects: &Effects, grants: &[Grant]) -> Result<()> {
        let recipients = grants.iter().map(|grant| grant.recipient);
        let matches = match entry.entry() {
            Entry::Change(Change { action: Action::Admit(_) | Action::Leave, .. }) => {
                recipients.eq(effects.joined.iter().map(|(id, _)| *id))
            }
            Entry::Change(Change {
                action: Action::Remove(.., new) | Action::Rotate(_, new) | Action::TakeOver(_, new),
                ..
            }) => {
                recipients.eq(self.recipients(effects).iter().map(|recipient| recipient.id))
                    && manifest::digest(&manifest::of(grants)) == new.manifest_digest
            }
            _ => grants.is_empty(),
        };
        let sized = grants.iter().all(|grant| [0, GRANT_LEN].contains(&grant.sealed.len()));
        require(matches && sized, Violation::WrongGrants)
    }

    /// What follows when `author` removes `member` and withdraws `invitations` at `time`.
    pub fn removal(&self, author: &Id, member: &Id, invitations: &[Id], time: u64) -> Result<Effects> {
        let (removed, role) = (self.subject(member)?, self.role_of(author)?);
        require(role.manages(removed.role), Violation::NotAllowed)?;
        let (effects, named) = (self.departure(member, removed), self.revocation(role, invitations)?);
        let revoked = self.open_where(&|id, _| holds(&effects.revoked, id) || holds(&named.revoked, id));
        Ok(self.with_lapses(Effects { revoked, ..effects }, time))
    }

    /// What follows when `author` withdraws `invitations` and rotates at `time`.
    pub fn rotation(&self, author: &Id, invitations: &[Id], time: u64) -> Result<Effects> {
        let role = self.role_of(author)?;
        require(role >= Role::Member, Violation::NotAllowed)?;
        Ok(self.with_lapses(self.revocation(role, invitations)?, time))
    }

    /// What follows when `author` takes the account over from `owner` at `time`. Whether the owner has gone is the
    /// server's word, since the log knows no persons.
    pub fn taking_over(&self, author: &Id, owner: &Id, time: u64) -> Result<Effects> {
        let removed = self.subject(owner)?;
        require(self.role_of(author)? == Role::Admin && removed.role == Role::Owner, Violation::NotAllowed)?;
        let effects = self.departure(owner, removed);
        let revoked = self.open_where(&|id, Invitation { terms, .. }| {
            holds(&effects.revoked, id) || !terms.approval && !terms.expired_at(time)
        });
        Ok(self.with_lapses(Effects { revoked, roles: vec![(*author, Role::Owner)], ..effects }, time))
    }

    fn change(&self, entry: &SignedEntry, change: &Change, verifier: &mut dyn Verifier) -> Result<Effects> {
        if change.previous != self.head() {
            return Err(Error::WrongHead("a log entry"));
        }
        let author = self.member(&change.author).ok_or(Violation::NotAMember)?;
        let (signed, signature) = split_signature(entry.bytes())?;
        verifier.verify_covered(
            Cover::Author(change.author),
            &author.identity.signing_key,
            &[label::SIGN_CHANGE, &self.account.0, signed],
            signature,
        )?;

        if let Some(succession) = entry.succession() {
            return self.replace(change, succession, verifier);
        }
        match &change.action {
            Action::Invite { terms, .. } => {
                require(author.role.manages(terms.role), Violation::NotAllowed)?;
                Ok(Effects::default())
            }
            Action::Revoke(invitation) => self.revocation(author.role, &[*invitation]),
            Action::Admit(request) => {
                let effects = self.entrance(request, true, verifier)?;
                let allowed = effects.joined.as_ref().is_some_and(|(_, new)| author.role.manages(new.role));
                require(allowed, Violation::NotAllowed)?;
                Ok(effects)
            }
            Action::ChangeRole(member, role) => {
                let old = self.subject(member)?.role;
                require(author.role.manages(old) && author.role.manages(*role), Violation::NotAllowed)?;
                Ok(self.new_roles(vec![(*member, *role)]))
            }
            Action::Transfer(member) => {
                require(author.role == Role::Owner && *member != change.author, Violation::NotAllowed)?;
                self.subject(member)?;
                Ok(self.new_roles(vec![(change.author, Role::Admin), (*member, Role::Owner)]))
            }
            Action::Remove(member, invitations, rotation) => {
                self.check_links(rotation)?;
                self.removal(&change.author, member, invitations, change.time)
            }
            Action::Leave => {
                require(author.role != Role::Owner, Violation::OwnerNeeded)?;
                Ok(self.departure(&change.author, author))
            }
            Action::Rotate(invitations, rotation) => {
                self.check_links(rotation)?;
                self.rotation(&change.author, invitations, change.time)
            }
            Action::TakeOver(owner, rotation) => {
                self.check_links(rotation)?;
                self.taking_over(&change.author, owner, change.time)
            }
        }
    }

    fn entrance(&self, entry: &SignedEntry, approved: bool, verifier: &mut dyn Verifier) -> Result<Effects> {
        let Entry::Join(join) = entry.entry() else {
            return Err(Error::Malformed("request: not a join"));
        };
        require(join.account == self.account, Violation::WrongAccount)?;
        let id = join.joiner.id();
        require(self.member(&id).is_none(), Violation::AlreadyMember)?;
        let invitation = self.invitation(&join.invitation).ok_or(Violation::UnknownInvitation)?;
        require(invitation.terms.approval == approved, Violation::WrongWayIn)?;
        require(invitation.uses < invitation.terms.max_uses, Violation::InvitationUsed)?;
        // Whoever has gone needs a newer invitation, so a server cannot replay a join that it held back.
        let gone_at = self.people.get(&id).and_then(|person| person.roles.last()).map_or(0, |(at, _)| *at);
        require(
            invitation.revoked_by.is_none() && invitation.index >= gone_at,
            Violation::InvitationRevoked,
        )?;
        require(!self.is_retired(&id), Violation::InvitationRevoked)?;
        require(holds(&self.open, &join.invitation), Violation::InvitationExpired)?;

        let (by_joiner, token_signature) = split_signature(entry.bytes())?;
        let (signed, signature) = split_signature(by_joiner)?;
        verifier.verify(&join.joiner.signing_key, &[label::SIGN_JOIN, signed], signature)?;
        verifier.verify_covered(
            Cover::Inviter(invitation.author),
            &invitation.signing_key,
            &[label::SIGN_JOIN_TOKEN, by_joiner],
            token_signature,
        )?;

        let role = invitation.terms.role;
        let member = Member { identity: join.joiner, role, since: join.time, came_by: Some(join.invitation) };
        Ok(Effects { joined: Some((id, member)), ..Effects::default() })
    }

    /// Naming a closed invitation is allowed and does nothing, so that withdrawing a leaked link and
    /// rotating works whatever has become of the link meanwhile.
    fn revocation(&self, role: Role, invitations: &[Id]) -> Result<Effects> {
        for id in invitations {
            require(role >= Role::Admin, Violation::NotAllowed)?;
            let invitation = self.invitation(id).ok_or(Violation::UnknownInvitation)?;
            require(role.manages(invitation.terms.role), Violation::NotAllowed)?;
        }
        let named: IdMap<()> = invitations.iter().map(|id| (*id, ())).collect();
        let revoked = named.iter().map(|(id, ())| *id).filter(|id| holds(&self.open, id)).collect();
        Ok(Effects { revoked, ..Effects::default() })
    }

    pub(super) fn departure(&self, id: &Id, member: &Member) -> Effects {
        let revoked =
            self.open_where(&|key, invitation| invitation.author == *id || member.came_by == Some(*key));
        Effects { departed: Some(*id), revoked, ..Effects::default() }
    }

    /// An invitation falls with its author's right to make it, and when someone who came by it is put
    /// below the role that it gives: they know its token, and could come back as a new user.
    pub(super) fn new_roles(&self, roles: Vec<(Id, Role)>) -> Effects {
        let revoked = self.open_where(&|key, Invitation { author, terms, .. }| {
            roles.iter().any(|(id, role)| {
                let came_by_it = self.member(id).is_some_and(|member| member.came_by == Some(*key));
                author == id && !role.manages(terms.role) || came_by_it && *role < terms.role
            })
        });
        Effects { roles, revoked, ..Effects::default() }
    }

    /// One with approval holds no key and stays open: a request made in time can still be admitted.
    pub(super) fn with_lapses(&self, effects: Effects, time: u64) -> Effects {
        let lapsed = self.open_where(&|id, Invitation { terms, .. }| {
            !terms.approval && terms.expired_at(time) && !holds(&effects.revoked, id)
        });
        Effects { lapsed, ..effects }
    }

    pub(super) fn check_links(&self, rotation: &Rotation) -> Result<()> {
        let ascending = rotation.links.is_sorted_by(|a, b| a.epoch < b.epoch);
        let earlier = rotation.links.iter().all(|link| link.epoch <= self.epoch());
        let lost = &rotation.lost;
        let is_bounded = lost.len() <= LostKey::PER_ENTRY
            && lost.is_sorted_by_key(|key| key.link.epoch)
            && lost
                .iter()
                .zip(lost.iter().skip(LostKey::PER_EPOCH))
                .all(|(a, b)| a.link.epoch < b.link.epoch);
        require(ascending && earlier && is_bounded, Violation::WrongEpoch)
    }

    pub(super) fn open_where(&self, test: &dyn Fn(&Id, &Invitation) -> bool) -> Vec<Id> {
        self.open_invitations().filter(|(id, invitation)| test(id, invitation)).map(|(id, _)| *id).collect()
    }

    pub(super) fn role_of(&self, author: &Id) -> Result<Role> {
        Ok(self.member(author).ok_or(Violation::NotAMember)?.role)
    }

    pub(super) fn subject(&self, id: &Id) -> Result<&Member> {
        Ok(self.member(id).ok_or(Violation::UnknownMember)?)
    }
}

pub(super) fn require(met: bool, otherwise: Violation) -> Result<()> {
    if met { Ok(()) } else { Err(otherwise.into()) }
}
