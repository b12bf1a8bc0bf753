//! What a device holds that this server could not give back. It needs no sign-in, which a restore may have lost.

use axum::extract::State;
use keyfold_platform::{
    db::{Db, Query, ToValue, from_row},
    error::{ApiError, Result},
    http::{Client, Json},
    rate, sql,
    state::AppState,
};
use keyfold_protocol::{
    Attestation, Id, SignedHeader, SigningKey,
    wire::{HeldCopy, HeldIdentity, Missing, MissingQuery},
};

/// As many as always fit a JSON body.
const COPIES: usize = 200;

/// What is stored where a copy ends.
struct Stored {
    /// Of the copy, in the request.
    place: usize,
    deleted: bool,
    log_head: Option<Id>,
    header: Option<Vec<u8>>,
}

from_row!(Stored { place, deleted, log_head, header });

/// `POST /missing`
pub(crate) async fn find(
    State(state): State<AppState>,
    client: Client,
    Json(MissingQuery { identity, copies }): Json<MissingQuery>,
) -> Result<Json<Missing>> {
    if copies.len() > COPIES {
        return Err(ApiError::too_large("copies", COPIES, "copies"));
    }
    copies.iter().try_for_each(|copy| super::sync::check_number("commitSeq", copy.heads.commit_seq))?;
    rate::take(&state, rate::MISSING, client).await?;
    let keys = match identity {
        Some(identity) => !is_kept(&identity, &state.db).await?,
        None => false,
    };
    Ok(Json(Missing { keys, accounts: accounts(&copies, &state.db).await? }))
}

/// Whether a login's present credentials lead to this identity. One with no user was deleted on purpose.
async fn is_kept(HeldIdentity { id, proof }: &HeldIdentity, db: &Db) -> Result<bool> {
    let key =
        sql!("SELECT signing_key FROM identities WHERE id = $1 AND (active = 1 OR user_id IS NULL)", id);
    let proves = |Id(key)| SigningKey(key).verify_attestation(Attestation::AskMissing, "", proof).is_ok();
    Ok(key.optional(db).await?.is_some_and(proves))
}

async fn accounts(copies: &[HeldCopy], db: &Db) -> Result<Vec<Id>> {
    let text = "SELECT q.column1 AS place, COALESCE(a.deleted = 1, gone.id_hash IS NOT NULL) AS deleted,
                       e.head AS log_head, c.header
                FROM (VALUES {rows}) AS q
                LEFT JOIN accounts a ON a.id = q.column2
                LEFT JOIN erased_accounts gone ON gone.id_hash = q.column3
                LEFT JOIN entries e ON e.account_id = a.id AND e.position = q.column4
                LEFT JOIN commits c ON c.account_id = a.id AND c.seq = q.column5";
    let rows = copies.iter().enumerate().map(|(place, HeldCopy { id, heads })| {
        let [id, hash] = [*id, Id::digest(&id.0)].map(|id| id.to_value());
        vec![place.to_value(), id, hash, heads.log_length.to_value(), heads.commit_seq.to_value()]
    });
    let mut stored: Vec<Stored> = Vec::new();
    for batch in Query::batches(text, rows.collect()) {
        stored.extend(batch.all(db).await?);
    }
    stored.sort_unstable_by_key(|stored| stored.place);
    Ok(copies
        .iter()
        .zip(stored)
        .filter(|(copy, stored)| stored.lacks(copy))
        .map(|(copy, _)| copy.id)
        .collect())
}

impl Stored {
    fn lacks(&self, HeldCopy { id, heads }: &HeldCopy) -> bool {
        let commit_head = match &self.header {
            Some(header) => SignedHeader::parse(header).ok().map(|(signed, _)| signed.hash()),
            None => (heads.commit_seq == 0).then_some(*id),
        };
        !self.deleted && (self.log_head, commit_head) != (Some(heads.log_head), Some(heads.commit_head))
    }
}
