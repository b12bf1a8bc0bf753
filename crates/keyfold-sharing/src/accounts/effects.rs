//! Keeps the tables that reads use in step with the log.

use keyfold_platform::{
    db::{Topic, Tx},
    error::{ApiError, Result},
    sql,
};
use keyfold_protocol::{Effects, Id, Role, wire::ErrorCode};

use super::{Writer, invitation_rows, seats};
use crate::{events::Event, shares};

impl Writer<'_> {
    pub(super) async fn store_effects(&mut self, signer: Id, effects: &Effects) -> Result<()> {
        let account = self.account;
        match (&effects.joined, effects.departed) {
            (Some((who, member)), None) => {
                self.announce(Event::Joined(*who, member.role, member.came_by)).await?
            }
            (None, Some(who)) if seats::is_last(self, who).await? => {
                self.announce(Event::Removed(who, who == signer)).await?;
            }
            // With both, a person has new keys and stays.
            _ => {}
        }
        if let Some((identity, member)) = &effects.joined {
            if effects.departed.is_none() {
                self.check_room_for_member()?;
            }
            add_member(account, *identity, member.role, self.position(), self.now, &mut self.tx);
        }
        if let Some(identity) = effects.departed {
            shares::rows::end_of_member(account, identity, self.now, &mut self.tx);
            for statement in [
                "DELETE FROM members WHERE account_id = $1 AND identity_id = $2",
                "DELETE FROM grants WHERE account_id = $1 AND identity_id = $2",
                "INSERT INTO former_members (account_id, identity_id) VALUES ($1, $2)
                 ON CONFLICT (account_id, identity_id) DO UPDATE SET unseated = 0",
            ] {
                self.tx.queue(sql!(statement, account, identity));
            }
        }
        for (identity, role) in &effects.roles {
            let text = "UPDATE members SET role = $3 WHERE account_id = $1 AND identity_id = $2";
            self.tx.queue(sql!(text, account, identity, role));
            self.announce(Event::RoleChanged(*identity, *role)).await?;
        }
        for invitation in &effects.revoked {
            invitation_rows::revoke(self, *invitation).await?;
        }
        for invitation in &effects.lapsed {
            invitation_rows::lapse(self, *invitation).await?;
        }
        Ok(())
    }

    fn check_room_for_member(&self) -> Result<()> {
        let limit = self.state.config.limits.members;
        if self.log()?.member_count() < limit {
            return Ok(());
        }
        let detail = format!(
            "The {{account}} is full: the limit is {limit} members. Its owner or an admin must remove \
             someone first."
        );
        Err(ApiError::new(ErrorCode::TooLarge, detail))
    }
}

pub(super) fn add_member(account: Id, identity: Id, role: Role, position: u32, now: i64, tx: &mut Tx) {
    let text =
        "INSERT INTO members (account_id, identity_id, role, position, since) VALUES ($1, $2, $3, $4, $5)";
    tx.queue(sql!(text, account, identity, role, position, now));
    tx.notify(Topic::Identity(identity));
}
