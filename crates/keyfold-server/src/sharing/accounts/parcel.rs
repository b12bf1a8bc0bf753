//! A parcel: an account's first commits, which a newcomer downloads while their password is being stretched.
//!
//! They are no member yet, so it is locked with a key of its own, and only a member's sync gives that key. The key
//! travels in a ticket that the vault has sealed, so nothing is stored.

use axum::body::Bytes;
use keyfold_protocol::{Id, codec::Writer};
use zeroize::Zeroizing;

use super::{
    Membership,
    span::{Span, lay_out},
};
use crate::{
    http::Binary,
    platform::{
        db::Row,
        error::{ApiError, Result},
        limits::PARCEL_BYTES,
        state::AppState,
        vault,
    },
    sql,
};

const PURPOSE: &str = "parcel ticket";

pub(super) struct Ticket {
    pub key: Zeroizing<[u8; 32]>,
    pub last_commit: u64,
}

/// `None` if there is nothing to send ahead, or no memory to spare for it. A sync then brings everything.
pub(crate) async fn pack(state: &AppState, account: Id) -> Result<Option<Binary>> {
    let row = sql!("SELECT first_body, commit_seq FROM accounts WHERE id = $1", account);
    let Some(mut row) = row.optional::<Row>(&state.db).await? else { return Ok(None) };
    let wanted = row.get("first_body")?..row.get::<u64>("commit_seq")? + 1;
    let span = Span::of_commits(state, account, wanted, PARCEL_BYTES).await?;
    // Nobody is signed in to ask for one, so they all count as one holder's.
    let mut share = state.page_budget.share(Id::default());
    if span.items.is_empty() || span.bytes > PARCEL_BYTES || !share.try_grow(span.bytes) {
        return Ok(None);
    }
    let commits = span.commits(state, account).await?;
    // A snapshot may have dropped bodies meanwhile.
    if commits.iter().filter(|commit| commit.body.is_some()).count() != span.items.clone().count() {
        return Ok(None);
    }

    let ticket = Ticket { key: vault::random()?.into(), last_commit: span.items.end - 1 };
    let (headers, bodies) = lay_out(&commits, true)?;
    let (mut contents, mut parcel) = (Writer::default(), Writer::default());
    contents.run(&headers).raw(&bodies.concat());
    parcel.run(&ticket.seal(state, account)?).raw(&vault::lock(&ticket.key, &contents.0)?);
    Ok(Some(Binary(Bytes::from_owner(share.charge(parcel.0)))))
}

impl Ticket {
    fn seal(&self, state: &AppState, account: Id) -> Result<Vec<u8>> {
        let plain = Zeroizing::new([self.key.as_slice(), &self.last_commit.to_be_bytes()].concat());
        Ok(state.vault.seal(PURPOSE, &account, plain)?)
    }

    /// Only for a member of the account that it was made for.
    pub fn open(state: &AppState, member: &Membership, sealed: &[u8]) -> Result<Self> {
        let plain = state.vault.open(PURPOSE, &member.account, sealed).map(Zeroizing::new);
        let plain = plain.map_err(|_| ApiError::invalid("parcel", "it is not a ticket for this account"))?;
        let (key, number) = plain.split_first_chunk().ok_or(vault::VaultError::Damaged)?;
        let number = number.try_into().map_err(ApiError::internal)?;
        Ok(Self { key: Zeroizing::new(*key), last_commit: u64::from_be_bytes(number) })
    }
}
