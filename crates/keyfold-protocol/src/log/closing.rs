//! What writers must do about links, so that access ends when it is ended. The fold accepts a log that does less.

use super::{Log, holds};
use crate::{Id, Result, Role, Violation};

/// What a removal does to the links that hold the key. An expired one is in no list, since the same entry passes it over.
#[derive(Debug)]
pub struct Closing {
    /// Those that its entry must name.
    pub named: Vec<Id>,
    /// Those, and the invitations that fall with the member.
    pub revoked: Vec<Id>,
    /// Those that its author may not withdraw, and did not ask to keep.
    pub still_open: Vec<Id>,
}

impl Log {
    /// Whether a link that is used up, withdrawn or expired at `now` could open the current key. Whoever has it and a
    /// backup could then read what is written, so the key must be replaced first.
    pub fn is_exposed(&self, now: u64) -> bool {
        self.exposed
            || self.open_invitations().any(|(_, open)| !open.terms.approval && open.terms.expired_at(now))
    }

    /// Nobody can tell which links a member has seen, so removing them withdraws all but those in `keep`.
    pub fn closing(&self, author: &Id, member: &Id, keep: &[Id], now: u64) -> Result<Closing> {
        if keep.iter().any(|id| self.invitation(id).is_none()) {
            return Err(Violation::UnknownInvitation.into());
        }
        let (fallen, role) = (self.removal(author, member, &[], now)?.revoked, self.role_of(author)?);
        let spare = |is_managed: bool| {
            self.open_where(&|id, link| {
                let is_left = link.terms.approval || link.terms.expired_at(now) || holds(&fallen, id);
                !is_left && !keep.contains(id) && role.manages(link.terms.role) == is_managed
            })
        };
        let named = spare(true);
        let revoked = self
            .open_where(&|id, link| holds(&named, id) || holds(&fallen, id) && !link.terms.expired_at(now));
        Ok(Closing { named, revoked, still_open: spare(false) })
    }

    /// The invitations that fall when `author` gives `member` this role, or with `None` when `member` leaves.
    pub fn falling(&self, author: &Id, member: &Id, role: Option<Role>) -> Result<Vec<Id>> {
        let subject = self.subject(member)?;
        let effects = match role {
            None => self.departure(member, subject),
            Some(Role::Owner) => self.new_roles(vec![(*author, Role::Admin), (*member, Role::Owner)]),
            Some(role) => self.new_roles(vec![(*member, role)]),
        };
        Ok(effects.revoked)
    }

    /// Whether this identity left or was removed after the invitation was made. The fold refuses it that invitation, and
    /// a server refuses the same person's other identities too.
    pub fn went_after(&self, id: &Id, invitation: &Id) -> bool {
        let gone = self.departure_of(id).filter(|step| !step.is_replacement());
        gone.zip(self.invitation(invitation)).is_some_and(|(gone, invitation)| invitation.index < gone.index)
    }
}
