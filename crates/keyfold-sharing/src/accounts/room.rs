//! How full an account is. Only what a snapshot frees counts, so compacting always makes room. That is then history,
//! which has a bound of its own. Entries and headers stay for good, and are bounded by rates for each user instead.

use keyfold_platform::{
    db::Tx,
    error::{ApiError, Result},
    limits::Limits,
    sql,
};
use keyfold_protocol::{Id, Role, wire::ErrorCode};

use super::{Writer, writer::AccountRow};

/// What each commit counts for beside its body. A snapshot needs up to this much more to name its author.
pub(super) const COMMIT_SHARE: u64 = 64;

/// History may be so many times an account's largest size, or all of one owner's.
const HISTORY: u64 = 4;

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
    /// An undo may have to bring back all that an account held, so each role has that much more again. A fresh sign-in
    /// has one such share more than a stolen device of the same person.
    Undo {
        role: Role,
        fresh: bool,
    },
    /// For what takes access away, which can happen only once for each time that it was given.
    Always,
}

/// Why a commit is written. The server cannot check that, so each has its bound.
#[derive(Clone, Copy, PartialEq, serde::Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Purpose {
    /// The write only deletes.
    Delete,
    /// The write takes others back.
    Undo,
    /// Nobody has asked for this snapshot.
    Upkeep,
}

impl AccountRow {
    /// What the records take up.
    pub fn record_bytes(&self) -> u64 {
        self.body_bytes + (self.commits.seq + 1 - self.first_body) * COMMIT_SHARE
    }
}

impl Writer<'_> {
    pub(super) fn room_for(&self, purpose: Option<Purpose>, role: Role, fresh: bool) -> Room {
        let Limits { account_bytes, reserve_bytes, .. } = self.state.config.limits;
        // Where an undo has gone past every reserve, deleting must still be the way out.
        let is_overfull = self.row.record_bytes() + self.row.grant_bytes > account_bytes + 3 * reserve_bytes;
        match purpose {
            Some(Purpose::Delete) if !is_overfull => Room::Reserve(role),
            Some(Purpose::Delete | Purpose::Undo) => Room::Undo { role, fresh },
            _ => Room::Ordinary,
        }
    }

    /// Refuses a write that would add `bytes` to a full account, or to those of an owner who has too much.
    pub(crate) async fn check_room(&mut self, bytes: u64, room: Room) -> Result<()> {
        let limits = &self.state.config.limits;
        let used = self.row.record_bytes() + self.row.grant_bytes;
        let (full, reserve) = (limits.account_bytes, limits.reserve_bytes);
        let limit = match room {
            Room::Ordinary => full,
            Room::Reserve(role) => full + reserve * (role as u64 - 1),
            Room::Undo { role, fresh } => full + (full + reserve) * (role as u64 - 1 + u64::from(fresh)),
            Room::Always => return Ok(()),
        };
        if used + bytes > limit {
            if matches!(room, Room::Undo { fresh: false, .. }) && used + bytes <= limit + full + reserve {
                let detail = "The {account} is full. To go on all the same, confirm your password, passkey or \
                              recovery key first.";
                return Err(ApiError::new(ErrorCode::ConfirmationRequired, detail));
            }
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

    /// Refuses a snapshot once the history is full, since none of it may be pushed out. One that nobody has asked for
    /// leaves half of the room to invitations.
    pub(super) async fn check_history_room(&mut self, is_asked: bool) -> Result<()> {
        let limits = &self.state.config.limits;
        let times = if is_asked { HISTORY } else { HISTORY / 2 };
        let own = self.row.history_bytes;
        // With no history there is always room, so that compacting can free an account whatever its owner's others hold.
        if own == 0
            || own < limits.account_bytes * times
                && self.owners_total("a.history_bytes").await? < limits.user_bytes * times
        {
            return Ok(());
        }
        let detail = "This {account}'s history is full, so what was deleted cannot be set aside. Erase the history by \
                      compacting the {account}, or wait until some of it has expired.";
        Err(ApiError::new(ErrorCode::TooLarge, detail))
    }

    async fn owners_total(&mut self, size: &str) -> Result<u64> {
        let owner = self.log()?.members().find(|(_, member)| member.role == Role::Owner).map(|(id, _)| *id);
        let user = sql!("SELECT user_id FROM identities WHERE id = $1", owner);
        let user: Option<Id> = user.optional(&mut self.tx).await?.flatten();
        let text = format!("SELECT CAST(COALESCE(SUM({size}), 0) AS BIGINT) FROM {OWNED}");
        Ok(sql!(text, user).one(&mut self.tx).await?)
    }

    async fn check_owner(&mut self, bytes: u64, reserve: u64) -> Result<()> {
        let total = self.owners_total("a.body_bytes + a.grant_bytes").await?;
        let limit = self.state.config.limits.user_bytes;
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
