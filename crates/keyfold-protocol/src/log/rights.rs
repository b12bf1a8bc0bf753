//! Who has a right to what in the server's log, by the word of the one that a device has verified.
//!
//! Everyone starts with the role that the device's log gives them. The server's entries since the two parted are then
//! taken in order, and each counts only as far as its signer had the right to it.

use super::{
    Log, holds,
    steps::{Deed, Step},
};
use crate::{Id, IdMap, Role};

pub(super) struct Rights<'a> {
    ours: &'a Log,
    theirs: &'a Log,
    /// How many entries the two have in common.
    common: u32,
    keep: &'a [Id],
    /// Identities that are known not to be a thief's, whichever keys named them as successors.
    believed: &'a [Id],
    /// Invitations whose token is known to someone who is shut out.
    leaked: Vec<Id>,
    found: Findings,
}

#[derive(Default)]
struct Findings {
    /// The rights that the server's entries have changed.
    roles: IdMap<Option<Role>>,
    /// The new invitations that were rightly made, each with `heard` as it was then.
    invitations: IdMap<u32>,
    /// The latest epoch of the device's log whose key was rightly saved. What came before it is known there too.
    heard: u32,
    /// Those whom someone has rightly removed.
    removed: Vec<Id>,
    /// Those whose place has rightly gone to other keys.
    succeeded: Vec<Id>,
}

impl<'a> Rights<'a> {
    pub fn new(ours: &'a Log, theirs: &'a Log, common: u32, keep: &'a [Id], believed: &'a [Id]) -> Self {
        let mut rights =
            Self { ours, theirs, common, keep, believed, leaked: Vec::new(), found: Findings::default() };
        // A leak also puts in doubt those who came by that invitation earlier.
        loop {
            let leaks = rights.leaked.len();
            theirs.steps.iter().filter(|step| step.index >= common).for_each(|step| _ = rights.take(step));
            if rights.leaked.len() == leaks {
                return rights;
            }
            rights.found = Findings::default();
        }
    }

    /// The highest role that this identity has a right to.
    pub fn role(&self, id: &Id) -> Option<Role> {
        if self.keep.contains(id) {
            return Some(Role::Owner);
        }
        self.found.roles.get(id).copied().unwrap_or_else(|| Some(self.ours.member(id)?.role))
    }

    /// Whether, as far as the logs show, nobody who is shut out knows this invitation's token. Removing someone
    /// leaves no mark on a link that had closed, so no closed link is sound.
    pub fn is_sound(&self, invitation: &Id) -> bool {
        (holds(&self.ours.open, invitation) || self.found.invitations.get(invitation).is_some())
            && !self.leaked.contains(invitation)
    }

    pub fn has_successor(&self, id: &Id) -> bool {
        self.found.succeeded.contains(id)
    }

    /// Gives `None` as soon as the step turns out to count for nothing.
    fn take(&mut self, step: &Step) -> Option<()> {
        let authority = self.authority(step);
        let manages = |role| authority.filter(|own| own.manages(role));
        match step.deed {
            Deed::Invited(id) => {
                manages(self.theirs.invitation(&id)?.terms.role)?;
                self.found.invitations.insert(id, self.found.heard);
            }
            Deed::Arrived { who, invitation } if self.is_shut_out(&who, &invitation) => {
                self.leaked.extend((!self.leaked.contains(&invitation)).then_some(invitation));
            }
            Deed::Arrived { who, invitation } => {
                let role = self.theirs.invitation(&invitation)?.terms.role;
                if self.is_sound(&invitation) && (step.by == who || manages(role).is_some()) {
                    self.raise(who, role);
                }
            }
            Deed::Appointed(who, Role::Owner) => {
                authority.filter(|own| *own == Role::Owner).and(self.role(&who))?;
                self.raise(who, Role::Owner);
                self.found.roles.insert(step.by, Some(Role::Admin));
            }
            Deed::Appointed(who, role) => {
                let right = manages(role).and(self.role(&who))?;
                // Whoever finds them above their right has not heard of their demotion, and so does not overrule it.
                let is_unaware = self.actual(&who, step) > Some(right);
                self.found.roles.insert(who, Some(if is_unaware { role.min(right) } else { role }));
            }
            Deed::Departed(who) => {
                if step.by != who {
                    manages(Role::Member)?;
                    self.found.removed.push(who);
                }
                self.found.roles.insert(who, None);
            }
            Deed::Unseated(owner) => {
                manages(Role::Member)?;
                self.found.removed.push(owner);
                self.found.roles.insert(owner, None);
                self.raise(step.by, Role::Owner);
            }
            Deed::Replaced { old, new } => self.replace(step, old, new)?,
            Deed::SavedKeys => self.hear(step, authority?)?,
        }
        Some(())
    }

    /// Another device has merged. If it knew of a removal and could have redone it, the person was left there on
    /// purpose: its user chose to, or it had seen them come back.
    fn hear(&mut self, step: &Step, authority: Role) -> Option<()> {
        let Self { ours, theirs, .. } = *self;
        let saved = &theirs.epoch_numbered(theirs.epoch_at(step.index + 1))?.lost;
        let heard = saved.iter().rfind(|key| ours.commits_to(key))?.link.epoch;
        self.found.heard = self.found.heard.max(heard);
        for id in ours.former_members() {
            if let Some(role) = self.actual(id, step).filter(|role| authority.manages(*role))
                && ours.departure_of(id).is_some_and(|gone| heard > ours.epoch_at(gone.index))
                && !ours.is_retired(id)
            {
                self.raise(*id, role);
            }
        }
        Some(())
    }

    fn replace(&mut self, step: &Step, old: Id, new: Id) -> Option<()> {
        let is_own = step.by == old;
        let is_believed = self.believed.iter().any(|id| self.theirs.heir(id) == self.theirs.heir(&new));
        // If the device's log has replaced these keys already, their signature alone could be a thief's.
        let holder = match self.role(&old) {
            None if !is_own || is_believed => {
                self.ours.replacements.iter().fold(old, |id, each| if each.old == id { each.new } else { id })
            }
            _ => old,
        };
        let role = self.role(&holder)?;
        let may_vouch = |own: Role| {
            own.manages(role)
                || role == Role::Owner && Some(own) >= self.actual(&step.by, step).min(Some(Role::Admin))
        };
        let is_suspect = self.role(&new).is_none()
            && (self.ours.departure_of(&new).is_some() || self.actual(&new, step).is_some());
        if (is_own || self.authority(step).is_some_and(may_vouch)) && !is_suspect {
            self.found.roles.insert(old, None);
            self.found.succeeded.push(holder);
            self.raise(new, role);
        }
        Some(())
    }

    /// Whether the device's log has shut this person out, and this invitation was not made in that knowledge.
    fn is_shut_out(&self, who: &Id, invitation: &Id) -> bool {
        let Some(gone) = self.ours.departure_of(who).filter(|_| !self.keep.contains(who)) else {
            return false;
        };
        let is_knowing = |heard: &u32| {
            let is_later = self.theirs.invitation(invitation).is_some_and(|new| new.created_at >= gone.time);
            is_later
                && (gone.by == *who
                    || self.found.removed.contains(who)
                    || *heard > self.ours.epoch_at(gone.index))
        };
        self.ours.is_retired(who)
            || gone.index >= self.common && !self.found.invitations.get(invitation).is_some_and(is_knowing)
    }

    /// The role that a step's signer rightly acts in. An owner who is only an admin by right shuts nobody out, and
    /// nobody else could do an owner's work.
    fn authority(&self, step: &Step) -> Option<Role> {
        let right = self.role(&step.by)?;
        if right == Role::Admin { self.actual(&step.by, step).max(Some(right)) } else { Some(right) }
    }

    /// Someone's role in the server's log, just before a step.
    fn actual(&self, id: &Id, step: &Step) -> Option<Role> {
        Some(self.theirs.standing(id, step.index)?.1)
    }

    fn raise(&mut self, id: Id, role: Role) {
        self.found.roles.insert(id, self.role(&id).max(Some(role)));
    }
}
