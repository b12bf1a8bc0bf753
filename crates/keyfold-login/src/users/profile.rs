//! The signed-in user's own row.

use axum::extract::State;
use keyfold_platform::{
    db::{Row, Tx},
    error::{ApiError, Result},
    http::{Caller, Json, signed_out},
    sql,
    state::AppState,
    vault::column,
};
use keyfold_protocol::{
    Id,
    wire::{Me, MeChange},
};
use serde::de::IgnoredAny;
use utoipa::{PartialSchema, ToSchema};

use super::{Device, User, clean_name, other_sign_ups::OTHERS};

/// A [`MeChange`], and the field that callers expect it to have.
#[derive(serde::Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Change {
    name: Option<String>,
    recovery_key_saved: Option<bool>,
    email: Option<IgnoredAny>,
}

/// `GET /me`
pub async fn show(State(state): State<AppState>, caller: Caller) -> Result<Json<Me>> {
    let mut tx = state.db.begin_read().await?;
    let me = describe(&state, &mut tx, caller.user, caller.session_id).await?;
    tx.commit().await?;
    Ok(Json(me))
}

/// `PATCH /me`
pub async fn change(
    State(state): State<AppState>,
    caller: Caller,
    Json(body): Json<Change>,
) -> Result<Json<Me>> {
    if body.email.is_some() {
        return Err(ApiError::invalid("email", "an address is changed by `PUT /me/address`"));
    }
    let mut user = User::signed_in(&state, &caller, Device::default()).await?;
    if let Some(name) = &body.name {
        let sealed = state.vault.seal(column::USER_NAME, &user.id, clean_name("name", name)?)?;
        sql!("UPDATE users SET name = $2 WHERE id = $1", user.id, sealed).run(&mut user.tx).await?;
    }
    if let Some(saved) = body.recovery_key_saved {
        let text =
            "UPDATE credentials SET saved = $3 WHERE user_id = $1 AND identity_id = $2 AND kind = 'recovery'";
        sql!(text, user.id, user.identity, saved).run(&mut user.tx).await?;
    }
    commit(user).await
}

/// Ends a transaction, and answers with the user as it left them.
pub(super) async fn commit(mut user: User<'_>) -> Result<Json<Me>> {
    let me = describe(user.state, &mut user.tx, user.id, user.session_id.clone()).await?;
    user.commit().await?;
    Ok(Json(me))
}

pub(super) async fn describe(state: &AppState, tx: &mut Tx, user: Id, session_id: String) -> Result<Me> {
    let row = sql!(
        "SELECT u.identity_id, u.address, u.name, u.verified, u.external_id,
           COALESCE((SELECT MIN(saved) FROM credentials WHERE user_id = u.id AND identity_id = u.identity_id
                     AND kind = 'recovery' AND displaced_by IS NULL), 0) AS saved,
           EXISTS (SELECT 1 FROM credentials WHERE user_id = u.id AND identity_id = u.identity_id
                   AND kind = 'password') AS has_password,
           u.provider, EXISTS (SELECT 1 FROM identities i WHERE i.user_id = u.id AND i.active = 0) AS has_earlier
         FROM users u WHERE u.id = $1",
        user
    );
    let mut row: Row = row.optional(&mut *tx).await?.ok_or_else(signed_out)?;
    let id: Id = row.get("identity_id")?;
    let seeds = "SELECT wrapped_seed FROM restored_seeds WHERE user_id = $1 AND wrapped_under = $2
                 ORDER BY identity_id";
    Ok(Me {
        id,
        session_id,
        email: state.vault.open_text(column::USER_ADDRESS, &user, &row.get::<Vec<u8>>("address")?)?,
        name: state.vault.open_text(column::USER_NAME, &user, &row.get::<Vec<u8>>("name")?)?,
        email_verified: row.get("verified")?,
        recovery_key_saved: row.get("saved")?,
        has_password: row.get("has_password")?,
        provider: row.get("provider")?,
        external_id: state.vault.open_optional(
            column::USER_EXTERNAL_ID,
            Some(user),
            row.get("external_id")?,
        )?,
        has_earlier_identity: row.get("has_earlier")?,
        has_other_sign_up: sql!(format!("{OTHERS} LIMIT 1"), user).exists(&mut *tx).await?,
        restored_seeds: sql!(seeds, user, id).all(tx).await?,
    })
}

impl PartialSchema for Change {
    fn schema() -> utoipa::openapi::RefOr<utoipa::openapi::Schema> {
        MeChange::schema()
    }
}

impl ToSchema for Change {
    fn name() -> std::borrow::Cow<'static, str> {
        MeChange::name()
    }
}
