//! The rows of shares and bundles: storing, using and ending them.

use keyfold_platform::{
    clock,
    db::{Executor, Row, ToValue, Topic, Tx},
    error::{ApiError, Result},
    http::{Caller, Client},
    limits::{self, NAME_BYTES, SHARE_BYTES, USER_SHARES},
    rate, sql,
    state::AppState,
};
use keyfold_protocol::{
    Id,
    wire::{Addressee, ErrorCode, InvitationStatus, OpenedShare, SealedShare},
};

use crate::accounts::{
    invitation_rows::{self, EXPIRED, REVOKED, USED_UP},
    lock,
};

/// A request with a cover and contents of the largest size.
pub(super) const BODY_BYTES: usize = 3 * SHARE_BYTES;

const ERASE: &str = "note = NULL, envelope = NULL, cover = NULL, contents = NULL, erase_at = NULL, bytes = 0";

pub(super) struct New<'a> {
    pub sealed: &'a SealedShare,
    pub account: Option<Id>,
    pub author: Id,
    pub to: Option<&'a Addressee>,
    pub expires_at: Option<u64>,
    pub max_uses: u32,
}

/// Refuses what is too large or comes too often, before any lock.
pub(super) async fn admit(
    state: &AppState,
    caller: &Caller,
    client: Client,
    sealed: &SealedShare,
) -> Result<()> {
    limits::check_size("cover", &sealed.cover, SHARE_BYTES)?;
    limits::check_size("contents", &sealed.contents, SHARE_BYTES)?;
    limits::check_size("note", &sealed.note, NAME_BYTES)?;
    rate::take(state, rate::INVITE, caller.user).await?;
    rate::take(state, rate::INVITE_BY_CLIENT, client).await
}

/// False if its author has stored it already.
pub(super) async fn store(caller: &Caller, new: New<'_>, tx: &mut Tx) -> Result<bool> {
    let New { sealed, account, author, to, expires_at, max_uses } = new;
    let insert = sql!(
        "INSERT INTO shares (id, account_id, author, recipient, state, created_at, expires_at, max_uses, uses, erase_at,
                             bytes, note, envelope, cover, contents)
         VALUES ($1, $2, $3, $4, 0, $5, $6, $7, 0, $6, $8, $9, $10, $11, $12) ON CONFLICT DO NOTHING",
        sealed.id,
        account,
        author,
        to.map(|to| to.id),
        clock::now(),
        expires_at,
        max_uses,
        sealed.cover.len() + sealed.contents.len(),
        sealed.note,
        to.map(|to| to.envelope.clone()),
        sealed.cover,
        sealed.contents
    );
    if insert.run(&mut *tx).await? == 0 {
        let own =
            sql!("SELECT 1 FROM shares WHERE id = $1 AND author = $2", sealed.id, author).exists(tx).await?;
        return if own { Ok(false) } else { Err(ApiError::invalid("id", "each needs a token of its own")) };
    }
    let held = sql!(
        "SELECT count(*) AS open, CAST(SUM(s.bytes) AS BIGINT) AS bytes FROM identities i
         JOIN shares s ON s.author = i.id AND s.bytes > 0 WHERE i.user_id = $1",
        caller.user
    );
    let (mut held, (most, bytes)): (Row, _) = (held.one(tx).await?, USER_SHARES);
    if held.get::<u64>("open")? > most || held.get::<Option<u64>>("bytes")? > Some(bytes) {
        let detail = format!(
            "You have reached the limit of {most} open shares and invitations to several {{accounts}}, or {} MiB of \
             them. Revoke some first.",
            bytes >> 20
        );
        return Err(ApiError::new(ErrorCode::TooLarge, detail));
    }
    Ok(true)
}

/// Counts a use, unless this taker has one that they may repeat. `repeat_for` is how long a new one can be.
pub(super) async fn use_once(id: Id, taker: Id, repeat_for: i64, tx: &mut Tx) -> Result<OpenedShare> {
    let now = clock::now();
    let row = sql!("SELECT state, expires_at, cover, contents FROM shares WHERE id = $1", id).for_update();
    let mut row: Row =
        row.optional(&mut *tx).await?.ok_or_else(|| ApiError::invitation(ErrorCode::InviteNotFound))?;
    let (status, _) = invitation_rows::status(&mut row, now)?;
    let repeats = "SELECT 1 FROM share_uses WHERE share_id = $1 AND taker = $2 AND repeat_until > $3";
    if status == InvitationStatus::Expired || !sql!(repeats, id, taker, now).exists(&mut *tx).await? {
        invitation_rows::require_pending(status)?;
        let note = "INSERT INTO share_uses VALUES ($1, $2, $3) ON CONFLICT (share_id, taker) DO UPDATE SET repeat_until = $3";
        sql!(note, id, taker, now + repeat_for).run(&mut *tx).await?;
        sql!("UPDATE shares SET uses = uses + 1 WHERE id = $1", id).run(&mut *tx).await?;
        let close = format!(
            "UPDATE shares SET state = {USED_UP}, closed_at = $2, erase_at = $3 WHERE id = $1 AND uses >= max_uses"
        );
        sql!(close, id, now, now + repeat_for).run(&mut *tx).await?;
    }
    match row.get::<Option<_>>("cover")?.zip(row.get("contents")?) {
        Some((cover, contents)) => Ok(OpenedShare { cover, contents }),
        None => {
            invitation_rows::require_pending(status).and(Err(ApiError::invitation(ErrorCode::InviteUsed)))
        }
    }
}

/// Withdraws those that `which` selects. A bundle's parts then admit nobody and get no new key, and an admin's device
/// revokes them in their logs.
pub(crate) async fn end(which: &str, parameter: impl ToValue + Copy, tx: &mut Tx) -> Result<()> {
    let parts = format!(
        "state = 0 AND id IN (SELECT invitation_id FROM bundle_parts WHERE share_id IN (SELECT id FROM shares WHERE {which}))"
    );
    for account in lock(&format!("SELECT account_id FROM invitations WHERE {parts}"), parameter, tx).await? {
        sql!("UPDATE accounts SET rotation_asked = 1 WHERE id = $1", account).run(&mut *tx).await?;
        tx.notify(Topic::Account(account));
    }
    sql!(format!("UPDATE invitations SET unconfirmed = 1 WHERE {parts}"), parameter).run(&mut *tx).await?;
    // A share that was used up stays so.
    let text = format!(
        "UPDATE shares SET {ERASE}, closed_at = COALESCE(closed_at, $2),
                state = CASE WHEN state = 0 OR account_id IS NULL THEN {REVOKED} ELSE state END
         WHERE ({which}) AND (bytes > 0 OR account_id IS NULL AND state = {USED_UP}) RETURNING recipient"
    );
    let recipients: Vec<Option<Id>> = sql!(text, parameter, clock::now()).all(&mut *tx).await?;
    recipients.into_iter().flatten().for_each(|recipient| tx.notify(Topic::Identity(recipient)));
    Ok(())
}

/// Ends what a member has shared from an account that they have gone from. Its lock is held.
pub(crate) fn end_of_member(account: Id, author: Id, now: i64, tx: &mut Tx) {
    let text = format!(
        "UPDATE shares SET {ERASE}, closed_at = COALESCE(closed_at, $3),
                state = CASE WHEN state = 0 THEN {REVOKED} ELSE state END
         WHERE account_id = $1 AND author = $2 AND bytes > 0"
    );
    tx.queue(sql!(text, account, author, now));
}

/// Ends a user's shares and what waits in their inbox, when they get new keys or are shut out.
pub(crate) async fn end_of_user(user: Id, tx: &mut Tx) -> Result<()> {
    const THEIRS: &str = "(SELECT id FROM identities WHERE user_id = $1)";
    end(&format!("author IN {THEIRS} AND account_id IS NOT NULL OR recipient IN {THEIRS}"), user, tx).await
}

/// Erases what can no longer be opened, and deletes the rows that were closed before `retained`. A bundle stays for
/// as long as a part is open, since that would otherwise admit anyone.
pub(crate) async fn sweep(now: i64, retained: i64, on: impl Executor + Copy) -> Result<()> {
    let erase = format!(
        "UPDATE shares SET {ERASE}, closed_at = COALESCE(closed_at, expires_at),
                state = CASE WHEN state = 0 THEN {EXPIRED} ELSE state END WHERE erase_at <= $1"
    );
    let delete = "DELETE FROM shares WHERE closed_at <= $1 AND bytes = 0 AND NOT EXISTS
        (SELECT 1 FROM bundle_parts p JOIN invitations v ON v.id = p.invitation_id AND v.state = 0
         WHERE p.share_id = shares.id)";
    // Looked at first, so that an idle server writes nothing.
    if sql!("SELECT 1 FROM shares WHERE erase_at <= $1 OR closed_at <= $2 LIMIT 1", now, retained)
        .exists(on)
        .await?
    {
        sql!(erase, now).run(on).await?;
        sql!(delete, retained).run(on).await?;
    }
    Ok(())
}
