//! Provisional changes. Each is a numbered row, and whatever it made or displaced names that number. Settling
//! it erases what it displaced; undoing it erases what it made.

use keyfold_platform::{
    db::{DbError, FromRow, Row, from_row},
    error::{ApiError, Result},
    sql,
    state::AppState,
};
use keyfold_protocol::{
    Id,
    wire::{ChangeKind, ErrorCode},
};
use keyfold_sharing::accounts;
use serde::{Deserialize, de::IntoDeserializer};

use super::{Device, User};

/// Enough to delete a thousand accounts one by one.
const PER_USER: i64 = 2_000;

pub(super) struct Change {
    pub number: i64,
    pub kind: ChangeKind,
    pub identity: Id,
    pub session_id: String,
    pub device: String,
    pub created_at: i64,
    pub settles_at: i64,
    pub account: Option<Id>,
    /// Encrypted, and whether it was proved.
    pub address: Option<(Vec<u8>, bool)>,
}

/// A change that has just been made.
#[derive(Clone, Copy, Default)]
pub(super) struct Pending {
    pub number: i64,
    pub settles_at: i64,
}

from_row!(Pending { number, settles_at });

/// Settles what is due for every user. No answer waits for this: locking a user does the same.
pub(crate) async fn settle_due(state: &AppState, now: i64) -> Result<()> {
    let due = || sql!("SELECT user_id FROM changes WHERE settles_at <= $1 LIMIT 1", now);
    while let Some(id) = due().optional(&state.db).await? {
        if let Some(user) = User::lock(state, id, Device::default()).await? {
            user.commit().await?;
        }
    }
    Ok(())
}

impl User<'_> {
    /// Records a provisional change, unless the sign-in is fresh.
    pub async fn begin_change(&mut self, kind: ChangeKind) -> Result<Option<Pending>> {
        if self.is_fresh().await? {
            return Ok(None);
        }
        if sql!("SELECT count(*) FROM changes WHERE user_id = $1", self.id).one::<i64>(&mut self.tx).await?
            >= PER_USER
        {
            let detail = format!(
                "Your login has {PER_USER} recent changes that can still be undone, which is the \
                 limit. Confirm your password, then try again."
            );
            return Err(ApiError::new(ErrorCode::TooLarge, detail));
        }
        self.record(kind).await.map(Some)
    }

    /// Records a provisional change. None settles before an earlier one, even if the period was shortened.
    pub async fn record(&mut self, kind: ChangeKind) -> Result<Pending> {
        let last = sql!(
            "SELECT number, settles_at FROM changes WHERE user_id = $1 ORDER BY number DESC LIMIT 1",
            self.id
        );
        let last: Pending = last.optional(&mut self.tx).await?.unwrap_or_default();
        let change = Pending {
            number: last.number + 1,
            settles_at: last.settles_at.max(self.now + self.state.config.waiting_period),
        };
        let insert = sql!(
            "INSERT INTO changes (user_id, number, kind, identity_id, session_id, device, created_at, settles_at)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8)",
            self.id,
            change.number,
            serde_json::json!(kind).as_str(),
            self.identity,
            self.session_id,
            self.device.name,
            self.now,
            change.settles_at
        );
        insert.run(&mut self.tx).await?;
        Ok(change)
    }

    /// The provisional changes that are younger than change `after`, oldest first. All are younger than what
    /// is settled.
    pub async fn changes(&mut self, after: Option<i64>) -> Result<Vec<Change>> {
        let rows = sql!(
            "SELECT number, kind, identity_id, session_id, device, created_at, settles_at, account_id, address, verified
             FROM changes WHERE user_id = $1 AND number > $2 ORDER BY number",
            self.id,
            after.unwrap_or(0)
        );
        Ok(rows.all(&mut self.tx).await?)
    }

    /// When the change with this number settles.
    pub async fn settles_at(&mut self, number: Option<i64>) -> Result<Option<i64>> {
        let time = sql!("SELECT settles_at FROM changes WHERE user_id = $1 AND number = $2", self.id, number);
        Ok(time.optional(&mut self.tx).await?)
    }

    /// Says whether anything was due.
    pub async fn settle_due(&mut self) -> Result<bool> {
        let now = self.now;
        let due: Vec<_> =
            self.changes(None).await?.into_iter().filter(|change| change.settles_at <= now).collect();
        for change in &due {
            self.settle(change).await?;
        }
        Ok(!due.is_empty())
    }

    pub async fn settle(&mut self, change: &Change) -> Result<()> {
        for statement in [
            "DELETE FROM credentials WHERE user_id = $1 AND displaced_by = $2",
            "UPDATE credentials SET made_by = NULL WHERE user_id = $1 AND made_by = $2",
            "DELETE FROM changes WHERE user_id = $1 AND number = $2",
        ] {
            sql!(statement, self.id, change.number).run(&mut self.tx).await?;
        }
        if let Some(account) = change.account {
            accounts::erase(account, &mut self.tx).await?;
        }
        if let Some((address, _)) = &change.address {
            self.forget_address(address).await?;
        }
        if change.kind == ChangeKind::UserDeleted { self.erase().await } else { Ok(()) }
    }

    /// Undoes these changes on the word of a credential of `identity`.
    ///
    /// A key or passkey that comes back is doubted, since it may have been displaced for leaking. What was made
    /// for another identity is doubted and not erased: it may be all that opens that identity.
    pub async fn undo(&mut self, changes: &[Change], identity: Id) -> Result<()> {
        for change in changes.iter().rev() {
            let made = "DELETE FROM credentials WHERE user_id = $1 AND made_by = $2 AND identity_id = $3";
            sql!(made, self.id, change.number, identity).run(&mut self.tx).await?;
            for statement in [
                "UPDATE credentials SET made_by = NULL, doubted = 1 WHERE user_id = $1 AND made_by = $2",
                "UPDATE credentials SET displaced_by = NULL, saved = 0,
                   doubted = CASE WHEN kind = 'password' THEN doubted ELSE 1 END
                 WHERE user_id = $1 AND displaced_by = $2",
                "DELETE FROM changes WHERE user_id = $1 AND number = $2",
            ] {
                sql!(statement, self.id, change.number).run(&mut self.tx).await?;
            }
            if let Some(account) = change.account {
                accounts::set_hidden(account, false, &mut self.tx).await?;
            }
            if let Some((address, verified)) = &change.address {
                self.reclaim_address(address, *verified).await?;
            }
            match change.kind {
                ChangeKind::Reset => self.overrule(change.identity).await?,
                ChangeKind::UserDeleted => self.revive().await?,
                _ => {}
            }
        }
        Ok(())
    }
}

impl FromRow for Change {
    fn from_row(mut row: Row) -> Result<Self, DbError> {
        let (number, kind) = (row.get("number")?, row.get::<String>("kind")?);
        let kind: Result<_, serde::de::value::Error> = ChangeKind::deserialize(kind.into_deserializer());
        Ok(Self {
            number,
            kind: kind.map_err(|_| DbError::Shape("a kind of change"))?,
            identity: row.get("identity_id")?,
            session_id: row.get("session_id")?,
            device: row.get("device")?,
            created_at: row.get("created_at")?,
            settles_at: row.get("settles_at")?,
            account: row.get("account_id")?,
            address: row.get::<Option<_>>("address")?.zip(row.get("verified")?),
        })
    }
}
