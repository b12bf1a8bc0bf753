//! All that the sharing core asks of a login.

use futures_util::future::BoxFuture;
use keyfold_protocol::Id;

use crate::{
    address::Address,
    db::{Executor, Query, Row, Tx},
    error::Result,
    http::{Caller, signed_out},
    mail::Letter,
    sql,
    state::AppState,
    vault::column,
};

/// Says who is calling and what people are called, and sends them notices.
///
/// The first two answers are subqueries, so that a caller and their membership are read at one moment, by one query.
pub trait People: Send + Sync {
    /// A row for each sign-in: `token_hash, session_id, last_used_at, ends_at, secret_hash, fresh_until`, and its
    /// user's `user_id, identity_id, address_hash, verified`.
    fn sign_ins(&self) -> &str;

    /// A row for each user: `id, address_hash, verified, deleted`, and `address, name, external_id` as the vault
    /// has sealed them.
    fn persons(&self) -> &str;

    /// The statement which notes that a sign-in is in use.
    fn note_use(&self, token_hash: Id, now: i64) -> Query;

    /// Refuses a caller who is not fresh, and says what would make them so.
    fn require_fresh<'a>(&self, state: &'a AppState, caller: &'a Caller) -> BoxFuture<'a, Result<()>>;

    /// Queues a notice to a user.
    fn tell<'a>(
        &self,
        state: &'a AppState,
        tx: &'a mut Tx,
        user: Id,
        letter: &'a Letter,
    ) -> BoxFuture<'a, Result<()>>;
}

/// A user's address and name, decrypted.
pub async fn address_and_name(state: &AppState, on: impl Executor, user: Id) -> Result<(Address, String)> {
    let row = sql!(format!("SELECT address, name FROM ({}) p WHERE id = $1", state.people.persons()), user);
    let mut row: Row = row.optional(on).await?.ok_or_else(signed_out)?;
    let address = state.vault.open_text(column::USER_ADDRESS, &user, &row.get::<Vec<u8>>("address")?)?;
    let name = state.vault.open_text(column::USER_NAME, &user, &row.get::<Vec<u8>>("name")?)?;
    Ok((Address::parse(&address)?, name))
}
