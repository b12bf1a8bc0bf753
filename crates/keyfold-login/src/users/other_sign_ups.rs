//! Sign-ups that name one address, of which at most one has proved it.
//!
//! Naming an address gives nobody anything of another's. But one person may have signed up twice. Whoever
//! proves a credential of both can make them one.

use keyfold_platform::{
    address::Address,
    db::{Row, Topic},
    error::{ApiError, Result},
    sql,
    state::AppState,
    vault::column,
};
use keyfold_protocol::{Id, wire::ErrorCode};
use keyfold_sharing::accounts;

use super::{User, credentials::Credential, notices::Notice};

/// A user `o` who can be joined to another. A provider, the operator and a credential from before a reset each have
/// a say in a login, which joining it would take away.
macro_rules! unproved {
    () => {
        "o.verified = 0 AND o.deleted = 0 AND o.disabled = 0 AND o.provider IS NULL
         AND NOT EXISTS (SELECT 1 FROM identities WHERE user_id = o.id AND active = 0)"
    };
}

/// The sign-ups that name the address `$2`. Anyone can add one, and each costs a wrong password one more try, so it is
/// only the oldest few.
pub(super) const NAMING: &str = "(SELECT id FROM users WHERE named_hash = $2 AND verified = 0 AND deleted = 0
    AND provider IS NULL ORDER BY created_at LIMIT 4) AS naming";

/// The ids of those that the user `$1` could join to their own.
pub(super) const OTHERS: &str = concat!(
    "SELECT o.id FROM users own JOIN users o ON o.named_hash = own.named_hash AND o.id <> own.id
     WHERE own.id = $1 AND ",
    unproved!()
);

/// Finds the user `$1` as `o` if a `holder` has proved their address. One who has a former login may be coming back
/// after a theft.
const LOST: &str = "SELECT 1 FROM users o JOIN users holder ON holder.address_hash = o.named_hash AND holder.id <> o.id
    WHERE o.id = $1 AND holder.verified = 1 AND NOT EXISTS (SELECT 1 FROM former_logins WHERE user_id = o.id)";

/// Earlier releases kept no hash of an address that a user had lost.
pub(crate) async fn hash_named_addresses(state: &AppState) -> Result<()> {
    for mut row in
        sql!("SELECT id, address FROM users WHERE named_hash IS NULL").all::<Row>(&state.db).await?
    {
        let id: Id = row.get("id")?;
        let written = state.vault.open_text(column::USER_ADDRESS, &id, &row.get::<Vec<u8>>("address")?)?;
        // One that is no longer an address is named by nobody else.
        let hash = Address::parse(&written).map_or(id, |address| state.vault.address_hash(&address));
        sql!("UPDATE users SET named_hash = $2 WHERE id = $1 AND named_hash IS NULL", id, hash)
            .run(&state.db)
            .await?;
    }
    Ok(())
}

impl User<'_> {
    /// Whether a login with a password has proved this user's address, and could take this one in.
    pub(super) async fn is_outrun(&mut self) -> Result<bool> {
        let text = format!("{LOST} AND holder.provider IS NULL AND {}", unproved!());
        Ok(sql!(text, self.id).exists(&mut self.tx).await?)
    }

    /// An address that another has proved no longer signs this user in. Their password only shows whose the sign-up is.
    pub(super) async fn require_own_address(&mut self) -> Result<()> {
        if !sql!(LOST, self.id).exists(&mut self.tx).await? {
            return Ok(());
        }
        let detail = "This password is from a sign-up whose address another login has confirmed since. If that one is \
                      yours too, sign in to it and restore this one. Otherwise use this one's recovery key.";
        Err(ApiError::new(ErrorCode::InvalidCredentials, detail))
    }

    /// Locks another user, and says whether theirs is a sign-up that this one could take in.
    pub(super) async fn lock_other(&mut self, other: Id) -> Result<bool> {
        let is_other = || sql!(format!("{OTHERS} AND o.id = $2"), self.id, other);
        let (before, after) = (is_other(), is_other());
        Ok(before.exists(&mut self.tx).await?
            && sql!("SELECT 1 FROM users WHERE id = $1", other).for_update().exists(&mut self.tx).await?
            && after.exists(&mut self.tx).await?)
    }

    /// Takes over the identities of the locked user `other`, on the word of their credential, and erases that user.
    /// None of their credentials or sign-ins is kept, since each would now open this login too.
    pub(super) async fn take_in(&mut self, other: Id, credential: &Credential, seed: &[u8]) -> Result<()> {
        // A stolen device can make a provisional one.
        if !credential.is_settled() || credential.displaced {
            let detail =
                "This came with a change that can still be undone. Use the password of that sign-up.";
            return Err(ApiError::new(ErrorCode::InvalidCredentials, detail));
        }
        // Undoing a reset takes away what its identity holds, and nothing else will open these.
        self.require_fresh(ErrorCode::ConfirmationRequired).await?;

        let hidden =
            sql!("SELECT account_id FROM changes WHERE user_id = $1 AND account_id IS NOT NULL", other);
        for account in hidden.all(&mut self.tx).await? {
            accounts::set_hidden(account, false, &mut self.tx).await?;
        }
        accounts::release_requests(&mut self.tx, &other).await?;
        // They count as new here, or securing would take an older identity of this user's for a thief's.
        let text = "UPDATE identities SET user_id = $1, created_at = $3 WHERE user_id = $2";
        sql!(text, self.id, other, self.now).run(&mut self.tx).await?;
        sql!("UPDATE restored_seeds SET user_id = $1 WHERE user_id = $2", self.id, other)
            .run(&mut self.tx)
            .await?;
        let erase = sql!("DELETE FROM users WHERE id = $1 RETURNING address_hash", other);
        let held: Option<Id> = erase.one::<Row>(&mut self.tx).await?.get("address_hash")?;
        let text = "UPDATE users SET address_hash = COALESCE(address_hash, $2) WHERE id = $1";
        sql!(text, self.id, held).run(&mut self.tx).await?;
        self.tx.notify(Topic::User(other));

        self.hold(credential.identity, seed).await?;
        self.make_current(self.identity).await?;
        self.tell(Notice::SignUpsJoined, None).await
    }
}
