//! Renaming an account. Only its newest name is kept.

use axum::extract::State;
use keyfold_platform::{
    error::{ApiError, Result},
    http::{Json, NoContent},
    limits::{self, NAME_BYTES},
    rate, sql,
    state::AppState,
};
use keyfold_protocol::{Immediate, SignedNaming, wire::NewName};

use super::{Admin, Writer};

/// `PUT /accounts/{id}/name`
pub(crate) async fn rename(
    State(state): State<AppState>,
    Admin(member): Admin,
    Json(new): Json<NewName>,
) -> Result<NoContent> {
    limits::check_size("naming", &new.naming, NAME_BYTES)?;
    let signed = SignedNaming::parse(&new.naming).map_err(|why| ApiError::invalid("naming", why))?;
    if signed.naming.author != member.identity {
        return Err(ApiError::not_yours("naming"));
    }
    member.require_present_keys()?;
    let (mut writer, _) = Writer::open_as(&state, &member, None).await?;
    let stored = sql!("SELECT naming FROM accounts WHERE id = $1", member.account);
    let stored: Option<Vec<u8>> = stored.one(&mut writer.tx).await?;
    if stored.as_deref() == Some(&new.naming) {
        return Ok(NoContent);
    }
    if signed.naming.rank.log_length != writer.position() {
        return Err(ApiError::head_moved());
    }
    writer.log()?.check_naming(&signed, &mut Immediate).map_err(|why| ApiError::refused("naming", why))?;
    // One that later names have overtaken counts as given before them.
    let stored = stored.as_deref().map(SignedNaming::parse).transpose().map_err(ApiError::internal)?;
    if stored.is_some_and(|stored| stored.naming.rank > signed.naming.rank) {
        return Ok(NoContent);
    }
    rate::take_in(&state, &mut writer.tx, rate::RENAME, member.caller.user).await?;
    sql!("UPDATE accounts SET naming = $2, renames = renames + 1 WHERE id = $1", member.account, new.naming)
        .run(&mut writer.tx)
        .await?;
    writer.notify();
    writer.finish().await?;
    Ok(NoContent)
}
