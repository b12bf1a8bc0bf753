//! Making, listing and deleting accounts.

use axum::extract::State;
use keyfold_platform::{
    clock,
    db::{DbError, Row, Topic, Tx},
    error::{ApiError, Result},
    http::{Caller, Json, NoContent, Page},
    limits::{self, NAME_BYTES},
    rate, sql,
    state::AppState,
};
use keyfold_protocol::{
    Id, Immediate, Log, Role, SignedEntry,
    wire::{AccountHeads, AccountPage, ErrorCode, Heads, NewAccount},
};

use super::{Membership, check_time, effects, grants, lock, room, writer};
use crate::{
    events::Event,
    identities::{holds, set_gone},
    shares,
};

/// The columns of `accounts a` that [`account_heads`] reads.
pub(super) const HEADS: &str = "a.log_length, a.log_head, a.commit_seq, a.commit_head, a.renames";

/// The accounts that any identity of the user `$1` is in.
const THEIRS: &str =
    "SELECT m.account_id FROM identities i JOIN members m ON m.identity_id = i.id WHERE i.user_id = $1";

pub(crate) async fn create(
    State(state): State<AppState>,
    caller: Caller,
    Json(new): Json<NewAccount>,
) -> Result<NoContent> {
    let entry = SignedEntry::parse(&new.entry).map_err(|why| ApiError::invalid("entry", why))?;
    let log = Log::create(&entry, &mut Immediate).map_err(|why| ApiError::invalid("entry", why))?;
    let (account, owner, now) = (log.account(), entry.signer(), clock::now());
    if !holds(&caller, &owner, &state.db).await? {
        return Err(ApiError::not_yours("entry"));
    }
    grants::check_sealed("grant", &new.grant)?;
    limits::check_size("name", &new.name, NAME_BYTES)?;

    let mut tx = state.db.begin().await?;
    let inserted = sql!(
        "INSERT INTO accounts (id, log_length, log_head, commit_seq, commit_head, epoch, first_body, stored_bytes,
                               body_bytes, name)
         VALUES ($1, 1, $1, 0, $1, 0, 1, $2, 0, $3) ON CONFLICT DO NOTHING",
        account,
        entry.bytes().len(),
        new.name,
    );
    if inserted.run(&mut tx).await? == 0 {
        return Ok(NoContent);
    }
    check_time("entry", &entry, now)?;
    rate::take_in(&state, &mut tx, rate::ACCOUNT, caller.user).await?;
    // Locked, so that accounts which are made at once are counted in turn.
    let text = format!("SELECT 1 FROM ({}) p WHERE id = $1", state.people.persons());
    sql!(text, caller.user).for_update().exists(&mut tx).await?;
    room::check_count(&state.config.limits, caller.user, &mut tx).await?;
    writer::store_entry(account, 1, log.head(), &entry, &mut tx);
    effects::add_member(account, owner, Role::Owner, 1, now, &mut tx);
    grants::store(account, 0, vec![(owner, new.grant)], &mut tx).await?;
    Event::AccountCreated(owner).announce(&state, account, &mut tx).await?;
    tx.commit().await?;
    Ok(NoContent)
}

pub(crate) async fn list(
    State(state): State<AppState>,
    caller: Caller,
    page: Page,
) -> Result<Json<AccountPage>> {
    let (since, id): (i64, Id) = page.after_pair()?.unwrap_or_default();
    let text = format!(
        "SELECT MIN(m.since) AS since, a.id, {HEADS} FROM identities i JOIN members m ON m.identity_id = i.id
         JOIN accounts a ON a.id = m.account_id AND a.deleted = 0 WHERE i.user_id = $1 AND i.active = 1 AND m.vacated < 2
         GROUP BY a.id HAVING (MIN(m.since), a.id) > ($2, $3) ORDER BY 1, 2 LIMIT $4"
    );
    let mut rows: Vec<(i64, AccountHeads)> = Vec::new();
    for mut row in sql!(text, caller.user, since, id, page.rows()).all::<Row>(&state.db).await? {
        rows.push((row.get("since")?, account_heads(row.get("id")?, &mut row)?));
    }
    let next = page.cut(&mut rows, |(since, account)| format!("{since}.{}", account.id));
    Ok(Json(AccountPage { items: rows.into_iter().map(|(_, account)| account).collect(), next }))
}

pub(super) fn account_heads(id: Id, row: &mut Row) -> Result<AccountHeads, DbError> {
    Ok(AccountHeads { id, heads: heads(row)?, renames: row.get("renames")? })
}

pub(super) fn heads(row: &mut Row) -> Result<Heads, DbError> {
    Ok(Heads {
        log_length: row.get("log_length")?,
        log_head: row.get("log_head")?,
        commit_seq: row.get("commit_seq")?,
        commit_head: row.get("commit_head")?,
    })
}

/// Locks an account for its owner, who may have handed it over a moment ago.
pub async fn lock_as_owner(member: &Membership, tx: &mut Tx) -> Result<()> {
    if lock("SELECT id FROM accounts WHERE id = $1 AND deleted = 0", member.account, tx).await?.is_empty() {
        return Err(ApiError::no_member());
    }
    let role = sql!(
        "SELECT role FROM members WHERE account_id = $1 AND identity_id = $2",
        member.account,
        member.identity
    );
    if role.optional(tx).await? == Some(Role::Owner) { Ok(()) } else { Err(ApiError::forbidden()) }
}

/// Hides an account from everyone while its deletion is provisional, or shows it again.
pub async fn set_hidden(account: Id, hidden: bool, tx: &mut Tx) -> Result<()> {
    sql!("UPDATE accounts SET deleted = $2 WHERE id = $1", account, hidden).run(&mut *tx).await?;
    tx.notify(Topic::Account(account));
    Ok(())
}

/// Refuses to delete a user who is still in an account by an identity that they hold.
pub async fn require_none(tx: &mut Tx, user: &Id) -> Result<()> {
    let text = format!(
        "{THEIRS} AND i.active = 1 AND m.vacated < 2 AND (SELECT deleted FROM accounts WHERE id = m.account_id) = 0 LIMIT 1"
    );
    if sql!(text, user).exists(tx).await? {
        let detail = "You are still in one or more {accounts}. Leave, hand over or delete each first.";
        return Err(ApiError::new(ErrorCode::AccountsRemain, detail));
    }
    Ok(())
}

/// Prepares for erasing a user, who must have left their accounts. Only an identity that is set aside may still
/// be a member; an account that has nobody else goes too, since nobody could ever delete it.
pub async fn release_user(tx: &mut Tx, user: &Id) -> Result<()> {
    for account in lock(THEIRS, user, tx).await? {
        let others = sql!(
            "SELECT 1 FROM members WHERE account_id = $1
             AND identity_id NOT IN (SELECT id FROM identities WHERE user_id = $2) LIMIT 1",
            account,
            user,
        );
        if !others.exists(&mut *tx).await? {
            erase(account, tx).await?;
        }
    }
    set_gone(*user, true, tx).await?;
    release_requests(tx, user).await
}

/// For a user who goes on with other keys, or not at all. It withdraws their requests, so that no admin admits an identity
/// that nobody can use, and ends their shares and what waits in their inbox.
pub async fn release_requests(tx: &mut Tx, user: &Id) -> Result<()> {
    let accounts: Vec<Id> = sql!(
        "DELETE FROM requests WHERE identity_id IN (SELECT id FROM identities WHERE user_id = $1) RETURNING account_id",
        user,
    )
    .all(&mut *tx)
    .await?;
    accounts.into_iter().for_each(|account| tx.notify(Topic::Account(account)));
    shares::rows::end_of_user(*user, tx).await
}

/// Deletes an account with everything in it, and notes that this was meant.
pub async fn erase(account: Id, tx: &mut Tx) -> Result<()> {
    sql!("DELETE FROM accounts WHERE id = $1", account).run(&mut *tx).await?;
    let note = sql!("INSERT INTO erased_accounts VALUES ($1) ON CONFLICT DO NOTHING", Id::digest(&account.0));
    note.run(&mut *tx).await?;
    tx.notify(Topic::Account(account));
    Ok(())
}
