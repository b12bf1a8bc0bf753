//! Shutting what a restored database would open again.

use keyfold_platform::{
    clock,
    db::Db,
    error::Result,
    settings::{Refusal, Storage},
    sql,
};
use keyfold_sharing::accounts;

use super::{installation, stale_log};

/// Beside running servers, the transaction may meet one that takes its locks in another order.
const TRIES: u32 = 3;

/// What the server cannot know of, and so cannot put right.
const STILL_UNDONE: &str = "\
Whatever else happened after the backup is undone, and the server cannot know of it:
- Members who were removed or demoted are back, until a device that saw it merges its history. Such devices report \
history_rewritten; docs/recovery.md says how they go on.
- Earlier passwords, recovery keys, passkeys and ended sign-ins work again, and so do the keys of a device that was \
reported lost. Deleted accounts and logins are back, and a change that was undone waits to settle again. Tell your \
users the backup's date, so that they can do these again.
- If you have disabled, enabled, signed out or erased a user, or replaced the secret or the token key, do that again.";

/// For a database that other tools have restored. Servers may be running on it, and a second run does no harm.
pub async fn after_restore(storage: &Storage) -> Result<String, Refusal> {
    // Only where no server runs: that has looked already.
    if let Ok(_claim) = installation::claim(storage) {
        stale_log::examine(storage).await?;
    }
    let db = installation::open_existing(storage).await?;
    // Or a backup of an earlier release would have to be served before it could be made safe.
    db.migrate().await.map_err(|error| storage.db_fault(error))?;
    let report = make_safe(&db).await;
    db.close().await;
    report
}

/// All of it or nothing. Gives what to tell the operator.
pub(super) async fn make_safe(db: &Db) -> Result<String, Refusal> {
    let mut outcome = shut(db).await;
    for _ in 1..TRIES {
        if outcome.is_err() {
            outcome = shut(db).await;
        }
    }
    let invitations = outcome.map_err(|error| Refusal::of("its old links could not be shut", error))?;
    Ok(format!(
        "Open invitations ({invitations}) admit nobody until an admin's device has confirmed them. Shares, mailed codes, \
         reset links and half-finished sign-ins are void.\n{STILL_UNDONE}"
    ))
}

/// Sign-ins stay: devices need them to merge what the restore has lost.
async fn shut(db: &Db) -> Result<u64> {
    let mut tx = db.begin().await?;
    let invitations = accounts::after_restore(&mut tx).await?;
    for statement in [
        "UPDATE invitations SET delivery_state = 'failed',
            delivery_detail = 'The server was restored from a backup. If the mail has not arrived, send it again.'
         WHERE id IN (SELECT invitation_id FROM mail)",
        // The rest are notices and events, which carry no link.
        "DELETE FROM mail WHERE invitation_id IS NOT NULL OR user_id IS NOT NULL",
        "DELETE FROM mailed_tokens",
        "DELETE FROM steps",
    ] {
        sql!(statement).run(&mut tx).await?;
    }
    // An erasure may have been called off since, so its wait begins again.
    let text = "UPDATE users SET erasure_asked_at = $1 WHERE erasure_asked_at IS NOT NULL";
    sql!(text, clock::now()).run(&mut tx).await?;
    tx.commit().await?;
    Ok(invitations)
}
