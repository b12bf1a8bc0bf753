//! Sealed account keys, and the public keys that they are sealed to.

use axum::extract::State;
use keyfold_platform::{
    db::{Db, Query, Row, ToValue, Tx, Value},
    error::{ApiError, Result},
    http::{Json, NoContent, Page},
    sql,
    state::AppState,
};
use keyfold_protocol::{
    Bytes, GRANT_LEN, Id,
    wire::{GrantPage, HeldGrant, RecipientKey, RecipientPage, SealedKey, Vacancy},
};

use super::{Membership, seats::SUPERSEDED};

pub(crate) async fn list(
    State(state): State<AppState>,
    member: Membership,
    page: Page,
) -> Result<Json<GrantPage>> {
    let before: Option<u32> = page.after()?;
    let mut tx = state.db.begin_read().await?;
    let rows = sql!(
        "SELECT epoch, recipient, claim, sealed FROM grants
         WHERE account_id = $1 AND identity_id = $2 AND epoch < $3 ORDER BY epoch DESC LIMIT $4",
        member.account,
        member.identity,
        before.unwrap_or(u32::MAX),
        page.rows(),
    )
    .all(&mut tx)
    .await?;
    let mut items = rows.into_iter().map(held_grant).collect::<Result<Vec<_>>>()?;
    let manifest = match before {
        None => {
            sql!("SELECT manifest FROM manifests WHERE account_id = $1", member.account)
                .optional(&mut tx)
                .await?
        }
        Some(_) => None,
    };
    let next = page.cut(&mut items, |grant| grant.epoch.to_string());
    Ok(Json(GrantPage { items, next, manifest: manifest.unwrap_or_default() }))
}

/// Only a grant that came by invitation is replaced, so no request can spoil a member's other keys.
pub(crate) async fn reseal(
    State(state): State<AppState>,
    member: Membership,
    Json(key): Json<SealedKey>,
) -> Result<NoContent> {
    check_sealed("sealed", &key.sealed)?;
    let Membership { account, identity, .. } = member;
    let replace = sql!(
        "UPDATE grants SET recipient = identity_id, claim = NULL, sealed = $4, repaired = NULL
         WHERE account_id = $1 AND identity_id = $2 AND epoch = $3 AND claim IS NOT NULL",
        account,
        identity,
        key.epoch,
        key.sealed,
    );
    let held = sql!(
        "SELECT 1 FROM grants WHERE account_id = $1 AND identity_id = $2 AND epoch = $3",
        account,
        identity,
        key.epoch
    );
    if replace.run(&state.db).await? == 1 || held.exists(&state.db).await? {
        return Ok(NoContent);
    }
    Err(ApiError::not_found("grant"))
}

pub(crate) async fn recipients(
    State(state): State<AppState>,
    member: Membership,
    page: Page,
) -> Result<Json<RecipientPage>> {
    let text = "SELECT * FROM (SELECT i.id, i.sealing_key, CASE WHEN m.vacated > i.active THEN m.vacated ELSE 0 END AS vacated
                        FROM members m JOIN identities i ON i.id = m.identity_id
                        WHERE m.account_id = $1 AND m.identity_id > $2 ORDER BY m.identity_id LIMIT $3) AS people
         UNION ALL
         SELECT * FROM (SELECT k.id, k.sealing_key, COALESCE(v.unconfirmed, 0) * 2 AS vacated
                        FROM invitation_keys k LEFT JOIN invitations v ON v.id = k.id
                        WHERE k.account_id = $1 AND k.id > $2 ORDER BY k.id LIMIT $3) AS invited
         ORDER BY 1 LIMIT $3";
    let after = page.after::<Id>()?.unwrap_or_default();
    let rows = sql!(text, member.account, after, page.rows()).all(&state.db).await?;
    let mut items = rows.into_iter().map(recipient_key).collect::<Result<Vec<_>>>()?;
    let next = page.cut(&mut items, |last| last.id.to_string());
    Ok(Json(RecipientPage { items, next }))
}

/// Refuses what cannot be a sealed key.
pub(crate) fn check_sealed(field: &str, sealed: &[u8]) -> Result<()> {
    if sealed.len() == GRANT_LEN {
        return Ok(());
    }
    Err(ApiError::invalid(field, format_args!("a sealed key has {GRANT_LEN} bytes")))
}

/// Hands a joiner the key that was sealed to their invitation, and its repair if there is one.
pub(crate) fn hand_over(account: Id, identity: Id, epoch: u32, invitation: Id, claim: &[u8], tx: &mut Tx) {
    let text = "INSERT INTO grants (account_id, identity_id, epoch, recipient, claim, sealed, repaired)
                SELECT $1, $2, $3, id, $5, sealed_key, repaired_key FROM invitations WHERE id = $4";
    tx.queue(sql!(text, account, identity, epoch, invitation, claim));
}

/// Stores one epoch's key for each of these members.
pub(super) async fn store(account: Id, epoch: u32, sealed: Vec<(Id, Bytes)>, tx: &mut Tx) -> Result<()> {
    let row = |(id, Bytes(sealed)): (Id, Bytes)| {
        vec![account.to_value(), id.to_value(), epoch.to_value(), id.to_value(), Value::Blob(Some(sealed))]
    };
    let rows = sealed.into_iter().map(row).collect();
    let text = "INSERT INTO grants (account_id, identity_id, epoch, recipient, sealed) VALUES {rows}";
    for insert in Query::batches(text, rows) {
        insert.run(&mut *tx).await?;
    }
    Ok(())
}

/// The member's newest grant, and the one with a claim, which can only be their first. A repair comes
/// as one more grant: the server cannot tell which of the two is sound.
pub(super) async fn for_sync(member: &Membership, db: &Db) -> Result<Vec<HeldGrant>> {
    let rows = sql!(
        "SELECT repaired, epoch, recipient, claim, sealed FROM grants
         WHERE account_id = $1 AND identity_id = $2
           AND epoch IN ($3, (SELECT MIN(epoch) FROM grants WHERE account_id = $1 AND identity_id = $2))
           AND (epoch = $3 OR (epoch < $3 AND claim IS NOT NULL))
         ORDER BY epoch DESC",
        member.account,
        member.identity,
        member.epoch,
    );
    let mut grants = Vec::new();
    for mut row in rows.all::<Row>(db).await? {
        let (repaired, grant): (Option<Bytes>, _) = (row.get("repaired")?, held_grant(row)?);
        grants.extend(repaired.map(|sealed| HeldGrant { sealed, ..grant.clone() }));
        grants.push(grant);
    }
    Ok(grants)
}

fn held_grant(mut row: Row) -> Result<HeldGrant> {
    let (epoch, recipient) = (row.get("epoch")?, row.get("recipient")?);
    Ok(HeldGrant { epoch, recipient, claim: row.get("claim")?, sealed: row.get("sealed")? })
}

fn recipient_key(mut row: Row) -> Result<RecipientKey> {
    let vacancy = match row.get("vacated")? {
        0 => None,
        SUPERSEDED => Some(Vacancy::Superseded),
        _ => Some(Vacancy::Withheld),
    };
    Ok(RecipientKey { id: row.get("id")?, sealing_key: row.get("sealing_key")?, vacancy })
}
