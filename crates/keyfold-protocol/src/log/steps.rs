//! Who did what to whose access. The fold needs none of this; comparing two histories does.

use super::{Effects, Log};
use crate::{Action, Entry, Id, Role, SignedEntry};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Step {
    /// The entry's place in the log, from 0.
    pub(super) index: u32,
    pub(super) time: u64,
    /// The entry's signer.
    pub(super) by: Id,
    pub(super) deed: Deed,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Deed {
    Invited(Id),
    Arrived {
        who: Id,
        invitation: Id,
    },
    /// By a change of role, or as the owner by a transfer.
    Appointed(Id, Role),
    /// Was removed, or left.
    Departed(Id),
    /// This owner was removed, and the signer became the owner.
    Unseated(Id),
    Replaced {
        old: Id,
        new: Id,
    },
    SavedKeys,
}

impl Step {
    pub(super) fn of(entry: &SignedEntry, index: u32, effects: &Effects) -> Option<Self> {
        let action = if let Entry::Change(change) = entry.entry() { Some(&change.action) } else { None };
        let deed = match (entry.succession(), action, &effects.joined) {
            (Some(signed), ..) => {
                Deed::Replaced { old: signed.succession.replaces, new: signed.succession.successor.id() }
            }
            (_, _, Some((who, member))) => Deed::Arrived { who: *who, invitation: member.came_by? },
            (_, Some(Action::Invite { .. }), _) => Deed::Invited(entry.hash()),
            (_, Some(Action::ChangeRole(who, role)), _) => Deed::Appointed(*who, *role),
            (_, Some(Action::Transfer(who)), _) => Deed::Appointed(*who, Role::Owner),
            (_, Some(Action::TakeOver(owner, _)), _) => Deed::Unseated(*owner),
            (_, Some(Action::Rotate(_, rotation)), _) if !rotation.lost.is_empty() => Deed::SavedKeys,
            _ => Deed::Departed(effects.departed?),
        };
        Some(Self { index, time: entry.time(), by: entry.signer(), deed })
    }

    pub(crate) fn is_replacement(&self) -> bool {
        matches!(self.deed, Deed::Replaced { .. })
    }

    /// Who went by this step.
    pub(super) fn departed(&self) -> Option<Id> {
        match self.deed {
            Deed::Departed(who) | Deed::Unseated(who) | Deed::Replaced { old: who, .. } => Some(who),
            _ => None,
        }
    }
}

impl Log {
    /// The step by which a former member last went.
    pub(crate) fn departure_of(&self, id: &Id) -> Option<&Step> {
        let (from, role) = self.people.get(id)?.roles.last()?;
        self.steps.get(self.steps.partition_point(|step| step.index + 1 < *from)).filter(|_| role.is_none())
    }

    /// The first epoch to begin since anyone last left, was removed or was replaced. While their going still awaits
    /// its rotation, this is above the current epoch.
    pub fn min_epoch(&self) -> u32 {
        let Some(last) = self.steps.iter().rfind(|step| step.departed().is_some()) else { return 0 };
        let theirs = self.epoch_at(last.index);
        let next = self.epochs.get(self.epochs.partition_point(|epoch| epoch.number <= theirs));
        next.map_or(theirs.saturating_add(1), |epoch| epoch.number)
    }

    /// The epoch in force when the log had this length.
    pub(super) fn epoch_at(&self, length: u32) -> u32 {
        self.moment(length).map_or(0, |moment| moment.epoch)
    }
}
