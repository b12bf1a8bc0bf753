//! Where an invitation stands: by the verified log first, and by the server's word only where the log allows.

use super::{Invitation, Log, holds};
use crate::{Error, Id, Result, wire::InvitationStatus};

/// How far a device's idea of the server's clock may lag.
const CLOCK_SLACK: u64 = 60_000;

impl Invitation {
    /// Its state at `now`, by the log alone.
    pub fn status(&self, now: u64) -> InvitationStatus {
        if self.uses >= self.terms.max_uses {
            InvitationStatus::Accepted
        } else if self.revoked_by.is_some() {
            InvitationStatus::Revoked
        } else if self.terms.expired_at(now) {
            InvitationStatus::Expired
        } else {
            InvitationStatus::Pending
        }
    }
}

impl Log {
    /// The state to show of an invitation, of which the server has `claimed` one before this log was read.
    /// The server may not call a link dead that the log still lets someone in by.
    pub fn invitation_status(
        &self,
        id: &Id,
        claimed: Option<InvitationStatus>,
        now: u64,
    ) -> Result<InvitationStatus> {
        let invitation = self.invitation(id).ok_or(Error::Malformed("list: the log lacks an invitation"))?;
        let logged = |time| match invitation.status(time) {
            // It has lapsed, whatever the clock says now.
            InvitationStatus::Pending if !holds(&self.open, id) => InvitationStatus::Expired,
            status => status,
        };
        let soon = now.saturating_add(CLOCK_SLACK);
        match (claimed, logged(soon)) {
            (None | Some(InvitationStatus::Pending), _) => Ok(logged(now)),
            // Requests use an invitation up before the log hears of them.
            (Some(InvitationStatus::Waiting), InvitationStatus::Pending | InvitationStatus::Expired)
                if invitation.terms.approval =>
            {
                Ok(InvitationStatus::Waiting)
            }
            (Some(InvitationStatus::Accepted), _) if invitation.terms.approval => {
                Ok(if invitation.uses > 0 { InvitationStatus::Accepted } else { InvitationStatus::Declined })
            }
            (_, InvitationStatus::Pending) => {
                Err(Error::Malformed("list: it calls an invitation closed that the log has open"))
            }
            // The log has only the revocation that followed.
            (Some(InvitationStatus::Declined), InvitationStatus::Revoked) => Ok(InvitationStatus::Declined),
            // It may have expired before its author went.
            (Some(InvitationStatus::Expired), InvitationStatus::Revoked)
                if invitation.terms.expired_at(soon) =>
            {
                Ok(InvitationStatus::Expired)
            }
            // How it ended is the log's to say: a link that was used must not pass for withdrawn.
            (_, status) => Ok(status),
        }
    }

    /// Whether the current key is sealed to this invitation. That depends on no clock: an expired link holds
    /// the key until a rotation passes it over, so a list must not leave it out.
    pub fn holds_key(&self, invitation: &Id) -> bool {
        holds(&self.open, invitation) && self.invitation(invitation).is_some_and(|open| !open.terms.approval)
    }
}
