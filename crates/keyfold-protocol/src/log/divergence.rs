//! Comparing the log that a device has verified with the one that a server has after losing history.

use super::{Epoch, Log, holds, rights::Rights};
use crate::{Id, LostKey, Role};

/// Who has access in the server's log that they have no right to by the device's.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Divergence {
    /// Members who had gone.
    pub undone_removals: Vec<Id>,
    /// Members whose role was lower, with that lower role.
    pub undone_demotions: Vec<(Id, Role)>,
    /// Invitations that had closed and are open.
    pub reopened_invitations: Vec<Id>,
    /// Other members who did not rightly come in.
    pub unknown_members: Vec<Id>,
    /// Open invitations that only the server's log has, and that are not sound.
    pub unknown_invitations: Vec<Id>,
    /// Members whom only the device's log has. They must be invited again.
    pub missing_members: Vec<Id>,
    /// The members and invitations through which someone may read who was shut out.
    pub unsafe_access: Vec<Id>,
    /// The last commit that the entries common to both logs pin, which both histories therefore hold.
    pub common_commit: u64,
}

/// One entry that takes back access which the loss of history gave.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mend {
    /// Remove this member.
    Remove(Id),
    /// Give this member their lower role again.
    Demote(Id, Role),
    /// Withdraw this invitation.
    Revoke(Id),
}

impl Log {
    /// What `theirs`, a log of the same account, has undone or added. All in `keep` is left out, and so is
    /// `me`, unless this log has retired it. `insider` has proved to hold the key that [`Log::first_saved`] names.
    pub fn divergence(&self, theirs: &Log, me: &Id, insider: Option<Id>, keep: &[Id]) -> Divergence {
        let common =
            (1..=self.length()).take_while(|at| self.head_at(*at) == theirs.head_at(*at)).count() as u32;
        let mut found = Divergence {
            common_commit: self.pins(0..common).last().map_or(0, |pin| pin.seq),
            ..Divergence::default()
        };
        // No entry was lost, so whatever the server has beyond was done in full knowledge.
        if common == self.length() {
            return found;
        }
        let believed = [*me, insider.unwrap_or(*me)];
        let rights = Rights::new(self, theirs, common, keep, &believed);
        for (id, member) in theirs.members().filter(|(id, _)| *id != me) {
            match rights.role(id) {
                Some(role) if role < member.role => found.undone_demotions.push((*id, role)),
                Some(_) => {}
                None if self.departure_of(id).is_some() => found.undone_removals.push(*id),
                None => found.unknown_members.push(*id),
            }
            found.unsafe_access.extend(rights.role(id).is_none().then_some(*id));
        }
        // The keys of a lost device are no safer for being one's own.
        found.unsafe_access.extend((self.is_retired(me) && theirs.member(me).is_some()).then_some(*me));
        for (id, invitation) in theirs.open_invitations() {
            // One that is open in both logs falls with whoever wrongly came by it.
            if keep.contains(id) || holds(&self.open, id) || rights.is_sound(id) {
                continue;
            }
            match self.invitation(id) {
                Some(_) => found.reopened_invitations.push(*id),
                None => found.unknown_invitations.push(*id),
            }
            found.unsafe_access.extend((!invitation.terms.approval).then_some(*id));
        }
        let is_missing = |id: &&Id| theirs.member(&theirs.heir(id)).is_none() && !rights.has_successor(id);
        found.missing_members = self.members().map(|(id, _)| id).filter(is_missing).copied().collect();
        found
    }

    /// The first time that `theirs` saves a key of this log which no former member ever had. If that link opens, its
    /// author had the key from this history, and so is no thief of keys that were replaced in it.
    pub fn first_saved<'a>(&self, theirs: &'a Log) -> Option<(&'a Epoch, &'a LostKey)> {
        let exposed = self.epoch_at(self.steps.iter().rfind(|step| step.departed().is_some())?.index);
        let is_private = |key: &&LostKey| key.link.epoch > exposed && self.commits_to(key);
        theirs.epochs.iter().find_map(|epoch| Some((epoch, epoch.lost.iter().find(is_private)?)))
    }

    pub(super) fn commits_to(&self, key: &LostKey) -> bool {
        self.epoch_numbered(key.link.epoch).is_some_and(|epoch| epoch.key_commitment == key.key_commitment)
    }
}

impl Divergence {
    /// The entries that `me` may sign in `theirs`, most urgent first. Each changes what is left to do.
    pub fn mends(&self, theirs: &Log, me: &Id) -> Vec<Mend> {
        let manages = |role| theirs.member(me).is_some_and(|own| own.role.manages(role));
        let over_member = |id: &Id| theirs.member(id).is_some_and(|member| manages(member.role));
        let over_invitation = |id: &&Id| theirs.invitation(id).is_some_and(|open| manages(open.terms.role));
        let mut mends = Vec::new();
        for id in self.undone_removals.iter().chain(&self.unknown_members) {
            mends.extend(over_member(id).then_some(Mend::Remove(*id)));
        }
        for (id, role) in &self.undone_demotions {
            mends.extend(over_member(id).then_some(Mend::Demote(*id, *role)));
        }
        let invitations = self.reopened_invitations.iter().chain(&self.unknown_invitations);
        mends.extend(invitations.filter(over_invitation).map(|id| Mend::Revoke(*id)));
        mends
    }

    /// The unsafe access that `me` cannot take back. While there is any, nothing may be written.
    pub fn blockers(&self, theirs: &Log, me: &Id) -> Vec<Id> {
        let mends = self.mends(theirs, me);
        let mended = |id: &Id| mends.contains(&Mend::Remove(*id)) || mends.contains(&Mend::Revoke(*id));
        self.unsafe_access.iter().filter(|id| !mended(id)).copied().collect()
    }
}
