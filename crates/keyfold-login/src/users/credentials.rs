//! Passwords, recovery keys and passkeys: one table, since the same rules say how far each is trusted.

use keyfold_platform::{
    db::{DbError, FromRow, Row, ToValue, Value},
    error::Result,
    sql,
    state::AppState,
};
use keyfold_protocol::{
    Bytes, Id,
    wire::{NewPassword, NewUnlock},
};

use super::{Device, User, check_wrapped_seed, if_reused, opaque};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Password,
    Recovery,
    Passkey,
}

pub(super) struct Credential {
    pub kind: Kind,
    pub lookup: Id,
    pub identity: Id,
    /// The provisional change that made it.
    pub made_by: Option<i64>,
    /// A provisional change has replaced or removed it.
    pub displaced: bool,
    pub doubted: bool,
    /// The current identity is, or holds, its identity.
    pub held: bool,
    /// The reset that made its identity was undone.
    pub overruled: bool,
    pub wrapped_seed: Bytes,
}

impl Credential {
    /// A key or passkey that release 2 has displaced may have leaked. A password is displaced only by someone
    /// who could not prove it, so it keeps its standing.
    pub fn is_settled(&self) -> bool {
        self.made_by.is_none() && !self.is_suspect()
    }

    pub fn is_suspect(&self) -> bool {
        self.doubted || self.displaced && self.kind != Kind::Password
    }
}

impl<'a> User<'a> {
    /// Locks the user whom a credential belongs to, and reads it under the lock.
    pub async fn by_credential(
        state: &'a AppState,
        kind: Kind,
        lookup: Id,
        device: Device,
    ) -> Result<Option<(Self, Credential)>> {
        let owner = sql!("SELECT user_id FROM credentials WHERE kind = $1 AND lookup = $2", kind, lookup);
        let Some(id) = owner.optional(&state.db).await? else { return Ok(None) };
        let Some(mut user) = Self::lock(state, id, device).await? else { return Ok(None) };
        Ok(user.credential(kind, lookup).await?.map(|credential| (user, credential)))
    }

    pub async fn credential(&mut self, kind: Kind, lookup: Id) -> Result<Option<Credential>> {
        self.credential_of(self.id, kind, lookup).await
    }

    /// The recovery key or passkey of `user` that has this lookup credential.
    pub async fn unlock_of(&mut self, user: Id, lookup: &[u8]) -> Result<Option<Credential>> {
        match self.credential_of(user, Kind::Recovery, Id::digest(lookup)).await? {
            None => self.credential_of(user, Kind::Passkey, Id::digest(lookup)).await,
            key => Ok(key),
        }
    }

    pub async fn credential_of(&mut self, user: Id, kind: Kind, lookup: Id) -> Result<Option<Credential>> {
        let found = sql!(
            "SELECT k.kind, k.lookup, k.identity_id, k.made_by, k.displaced_by IS NOT NULL AS displaced, k.doubted,
                    i.active, i.overruled, k.wrapped_seed
             FROM credentials k JOIN identities i ON i.id = k.identity_id
             WHERE k.kind = $1 AND k.lookup = $2 AND k.user_id = $3",
            kind,
            lookup,
            user
        );
        Ok(found.optional(&mut self.tx).await?)
    }

    /// Gives the current identity a password. It is settled unless a provisional change has `made` it.
    pub async fn add_password(&mut self, password: &NewPassword, made_by: Option<i64>) -> Result<()> {
        let record = Some(opaque::record(&password.record)?);
        self.insert(Kind::Password, password.credential_id, &password.wrapped_seed, record, made_by).await
    }

    /// The same for a recovery key or passkey.
    pub async fn add_unlock(&mut self, kind: Kind, unlock: &NewUnlock, made_by: Option<i64>) -> Result<()> {
        self.insert(kind, unlock.lookup_hash, &unlock.wrapped_seed, None, made_by).await
    }

    /// Erases the credentials of one kind of the current identity and of those that it holds, since each opens some
    /// of the user's accounts. It is for a settled proof only.
    pub async fn erase_all(&mut self, kind: Kind, except: Option<Id>) -> Result<()> {
        let erase = sql!(
            "DELETE FROM credentials WHERE user_id = $1 AND kind = $2 AND (lookup = $3) IS NOT TRUE
             AND identity_id IN (SELECT id FROM identities WHERE user_id = $1 AND active = 1)",
            self.id,
            kind,
            except
        );
        erase.run(&mut self.tx).await?;
        Ok(())
    }

    /// Keeps the current identity's password for as long as the change that replaces it can be undone.
    pub async fn displace_password(&mut self, change: i64) -> Result<()> {
        let text = "UPDATE credentials SET displaced_by = $3
                    WHERE user_id = $1 AND identity_id = $2 AND kind = 'password' AND displaced_by IS NULL";
        sql!(text, self.id, self.identity, change).run(&mut self.tx).await?;
        Ok(())
    }

    /// Keeps time from settling what provisional changes have made so far.
    pub async fn doubt_provisional(&mut self) -> Result<()> {
        let text = "UPDATE credentials SET doubted = 1 WHERE user_id = $1 AND made_by IS NOT NULL";
        sql!(text, self.id).run(&mut self.tx).await?;
        Ok(())
    }

    async fn insert(
        &mut self,
        kind: Kind,
        lookup: Id,
        wrapped_seed: &Bytes,
        record: Option<Vec<u8>>,
        made_by: Option<i64>,
    ) -> Result<()> {
        check_wrapped_seed(wrapped_seed)?;
        let insert = sql!(
            "INSERT INTO credentials (kind, lookup, user_id, identity_id, created_at, made_by, record, wrapped_seed)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8)",
            kind,
            lookup,
            self.id,
            self.identity,
            self.now,
            made_by,
            record,
            wrapped_seed
        );
        let field = if kind == Kind::Password { "credentialId" } else { "lookupHash" };
        insert.run(&mut self.tx).await.map(drop).map_err(if_reused(field))
    }
}

impl Kind {
    const ALL: [Self; 3] = [Self::Password, Self::Recovery, Self::Passkey];

    fn name(self) -> &'static str {
        match self {
            Self::Password => "password",
            Self::Recovery => "recovery",
            Self::Passkey => "passkey",
        }
    }
}

impl ToValue for Kind {
    const NULL: Value = Value::Text(None);

    fn to_value(&self) -> Value {
        self.name().to_value()
    }
}

impl FromRow for Credential {
    fn from_row(mut row: Row) -> Result<Self, DbError> {
        let name: String = row.get("kind")?;
        let kind = Kind::ALL.into_iter().find(|kind| kind.name() == name);
        Ok(Self {
            kind: kind.ok_or(DbError::Shape("a kind of credential"))?,
            lookup: row.get("lookup")?,
            identity: row.get("identity_id")?,
            made_by: row.get("made_by")?,
            displaced: row.get("displaced")?,
            doubted: row.get("doubted")?,
            held: row.get("active")?,
            overruled: row.get("overruled")?,
            wrapped_seed: row.get("wrapped_seed")?,
        })
    }
}
