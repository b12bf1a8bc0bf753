//! Keeping a user out, for `keyfold user` and for the app's back end. Each call takes a transaction from [`lock`].

use keyfold_platform::{
    clock,
    db::{Db, Topic, Tx},
    error::Result,
    sql,
    state::AppState,
};
use keyfold_protocol::Id;
use keyfold_sharing::{accounts, identities::set_gone};

use crate::users::deletion::erase_user;

/// Locks a user's row as a request does, unless they have just been erased. Their devices are woken by the commit.
pub async fn lock(db: &Db, user: Id) -> Result<Option<Tx>> {
    let mut tx = db.begin().await?;
    let exists = sql!("SELECT 1 FROM users WHERE id = $1", user).for_update().exists(&mut tx).await?;
    tx.notify(Topic::User(user));
    Ok(exists.then_some(tx))
}

/// Ends their sign-ins and refuses new ones. Says how many there were.
pub async fn disable(user: Id, tx: &mut Tx) -> Result<u64> {
    sql!("UPDATE users SET disabled = 1 WHERE id = $1", user).run(&mut *tx).await?;
    stop_invitations(user, tx).await?;
    set_gone(user, true, tx).await?;
    sign_out(user, tx).await
}

/// Lets them sign in again, and calls off an erasure that waits.
pub async fn enable(user: Id, tx: &mut Tx) -> Result<()> {
    sql!("UPDATE users SET disabled = 0, erasure_asked_at = NULL WHERE id = $1", user).run(&mut *tx).await?;
    set_gone(user, false, tx).await
}

/// Erases them for good, with the accounts that nobody else is in.
pub async fn erase(user: Id, tx: &mut Tx) -> Result<()> {
    let seats =
        "SELECT m.account_id FROM identities i JOIN members m ON m.identity_id = i.id WHERE i.user_id = $1";
    for account in sql!(seats, user).all(&mut *tx).await? {
        tx.notify(Topic::Account(account));
    }
    // An account that they have deleted would stay hidden for ever, with nobody left to settle or undo that.
    let hidden = sql!("SELECT account_id FROM changes WHERE user_id = $1 AND account_id IS NOT NULL", user);
    for account in hidden.all(&mut *tx).await? {
        accounts::erase(account, tx).await?;
    }
    stop_invitations(user, tx).await?;
    erase_user(user, tx).await
}

/// Erases those whom the back end has asked to erase, and whom nobody has enabled within the waiting period.
pub(crate) async fn erase_due(state: &AppState) -> Result<()> {
    const DUE: &str = "SELECT id FROM users WHERE erasure_asked_at IS NOT NULL AND erasure_asked_at <= $1";
    let asked_by = clock::now() - state.config.waiting_period;
    for user in sql!(DUE, asked_by).all(&state.db).await? {
        if let Some(mut tx) = lock(&state.db, user).await?
            && sql!(format!("{DUE} AND id = $2"), asked_by, user).exists(&mut tx).await?
        {
            erase(user, &mut tx).await?;
            tx.commit().await?;
        }
    }
    Ok(())
}

/// Says how many sign-ins it has ended. No device can take these up again by itself.
pub async fn sign_out(user: Id, tx: &mut Tx) -> Result<u64> {
    sql!("DELETE FROM suspended_sessions WHERE user_id = $1", user).run(&mut *tx).await?;
    Ok(sql!("DELETE FROM sessions WHERE user_id = $1", user).run(tx).await?)
}

/// Pauses the links by which the user could come back under another login, and withdraws the mails that still wait to
/// go out in their name.
async fn stop_invitations(user: Id, tx: &mut Tx) -> Result<()> {
    const WAITING: &str = "SELECT v.id FROM mail JOIN invitations v ON v.id = mail.invitation_id
        JOIN identities i ON i.id = v.author WHERE i.user_id = $1";
    let failed = "delivery_state = 'failed', delivery_detail = 'Whoever runs this server has stopped it.'";
    sql!(format!("UPDATE invitations SET {failed} WHERE id IN ({WAITING})"), user).run(&mut *tx).await?;
    sql!(format!("DELETE FROM mail WHERE invitation_id IN ({WAITING})"), user).run(&mut *tx).await?;
    accounts::pause_known_to(user, tx).await
}
