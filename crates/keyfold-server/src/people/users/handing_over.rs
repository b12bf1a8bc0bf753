//! Handing an account over. Its next owner could erase it at once, so this needs as much as erasing does.

use axum::extract::State;
use keyfold_protocol::wire::{ErrorCode, NewEntry};

use super::{Device, User};
use crate::{
    http::{Json, NoContent, Unread},
    platform::{error::Result, state::AppState},
    sharing::accounts::{Admin, entries},
};

/// `POST /accounts/{id}/owner`. Whoever never saw the answer is an admin when they ask again.
pub(crate) async fn transfer(
    State(state): State<AppState>,
    Admin(member): Admin,
    device: Device,
    body: Unread<Json<NewEntry>>,
) -> Result<NoContent> {
    let mut user = User::signed_in(&state, &member.caller, device).await?;
    user.require_fresh(ErrorCode::ConfirmationRequired).await?;
    user.commit().await?;
    entries::transfer(&state, &member, body).await
}
