//! How full an account is. Only what a snapshot frees counts, so compacting always makes room. Entries and
//! headers stay for good, and are bounded by rates for each user instead.

use keyfold_protocol::{Id, Role, wire::ErrorCode};

use super::{Writer, writer::AccountRow};
use crate::{
    platform::{
        db::Tx,
        error::{ApiError, Result},
        limits::Limits,
    },
    sql,
};

/// What each commit counts for beside its body. A snapshot needs up to this much more to name its author.
pub(super) const COMMIT_SHARE: u64 = 64;

/// The accounts that the user `$1` owns, as `a`, also those whose deletion is provisional. A lost identity's
/// do not count, since their user cannot delete them.
const OWNED: &str = "identities i JOIN members m ON m.identity_id = i.id AND m.role = 4
    JOIN accounts a ON a.id = m.account_id WHERE i.user_id = $1 AND i.active = 1";

/// How full the account may be for a write.
#[derive(Clone, Copy)]
pub(crate) enum Room {
    Ordinary,
    /// Each role has more of the reserve than the one below, so nobody can use up that of whoever removes them.
    Reserve(Role),
    /// For what takes access away, which can happen only once for each time that it was given.
    Always,
}

impl AccountRow {
    /// What the records take up.
    pub fn record_bytes(&self) -> u64 {
        self.body_bytes + (self.commits.seq + 1 - self.first_body) * COMMIT_SHARE
    }
}

impl Writer<'_> {
    /// Refuses a write that would add `bytes` to a full account, or to those of an owner who has too much.
    pub(crate) async fn check_room(&mut self, bytes: u64, room: Room) -> Result<()> {
        let limits = &self.state.config.limits;
        let limit = match room {
            Room::Ordinary => limits.account_bytes,
            Room::Reserve(role) => limits.account_bytes + limits.reserve_bytes * (role as u64 - 1),
            Room::Always => return Ok(()),
        };
        let used = self.row.record_bytes() + self.row.grant_bytes;
        if used + bytes > limit {
            let detail = format!(
                "The {{account}} is full: the limit is {} bytes. Delete records, then compact it to free \
                 their space.",
                limits.account_bytes
            );
            return Err(ApiError::new(ErrorCode::TooLarge, detail));
        }
        // Adding up an owner's accounts costs a query, so it is done only at each step of growth.
        let step = (self.state.config.limits.user_bytes / 1024).clamp(1, 1 << 20);
        if used / step == (used + bytes) / step {
            Ok(())
        } else {
            self.check_owner(bytes, limit - limits.account_bytes).await
        }
    }

    async fn check_owner(&mut self, bytes: u64, reserve: u64) -> Result<()> {
        let owner = self.log()?.members().find(|(_, member)| member.role == Role::Owner).map(|(id, _)| *id);
        let user = sql!("SELECT user_id FROM identities WHERE id = $1", owner);
        let user: Option<Id> = user.optional(&mut self.tx).await?.flatten();
        let text =
            format!("SELECT CAST(COALESCE(SUM(a.body_bytes + a.grant_bytes), 0) AS BIGINT) FROM {OWNED}");
        let (total, limit): (u64, u64) =
            (sql!(text, user).one(&mut self.tx).await?, self.state.config.limits.user_bytes);
        // Deleting must stay possible where the total is far over, as after taking over a large account.
        let own = self.row.body_bytes + self.row.grant_bytes;
        if total + bytes <= limit + reserve || reserve > 0 && own + bytes <= limit + reserve {
            return Ok(());
        }
        let detail = format!(
            "The {{accounts}} of this {{account}}'s owner are full: the limit is {limit} bytes together. Delete records or \
             {{accounts}}, then compact."
        );
        Err(ApiError::new(ErrorCode::TooLarge, detail))
    }
}

/// Refuses one more account.
pub(super) async fn check_count(limits: &Limits, user: Id, tx: &mut Tx) -> Result<()> {
    let owned: usize = sql!(format!("SELECT count(*) FROM {OWNED}"), user).one(tx).await?;
    if owned < limits.user_accounts {
        return Ok(());
    }
    let limit = limits.user_accounts;
    let detail = format!("One person may own at most {limit} {{accounts}}. Delete or hand over one first.");
    Err(ApiError::new(ErrorCode::TooLarge, detail))
}
