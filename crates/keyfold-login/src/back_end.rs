//! The routes for the app's own back end. Its token can end access and list ids. It admits nobody to an account,
//! signs nobody in and reads no record. Since it may leak, nothing that it does is final before the waiting period.

use axum::{
    extract::{FromRequestParts, State},
    http::request::Parts,
};
use keyfold_platform::{
    address::Address,
    clock,
    db::{Row, Tx},
    error::{ApiError, Result},
    http::{Documented, Json, NoContent, Operation, Page, Path, bearer_token},
    settings::JWT_PROVIDER,
    sql,
    state::AppState,
    vault::column,
};
use keyfold_protocol::{
    Id,
    wire::{AccountUser, AccountUserPage, Erasure, ErrorCode, NamedUser, UserAccount, UserAccountPage},
};

use crate::{operator, sso::tickets::subject_hash};

/// The seats `m` that still stand for their person `u`.
const SEATS: &str = "members m JOIN accounts a ON a.id = m.account_id AND a.deleted = 0
    JOIN identities i ON i.id = m.identity_id AND m.vacated <= i.active JOIN users u ON u.id = i.user_id";

/// A request that has the server's admin token.
pub struct BackEnd;

/// `POST /admin/users/disable`
pub async fn disable(
    State(state): State<AppState>,
    _: BackEnd,
    Json(who): Json<NamedUser>,
) -> Result<NoContent> {
    let (user, mut tx) = lock(&state, &who).await?;
    operator::disable(user, &mut tx).await?;
    tx.commit().await?;
    Ok(NoContent)
}

/// `POST /admin/users/enable`
pub async fn enable(
    State(state): State<AppState>,
    _: BackEnd,
    Json(who): Json<NamedUser>,
) -> Result<NoContent> {
    let (user, mut tx) = lock(&state, &who).await?;
    operator::enable(user, &mut tx).await?;
    tx.commit().await?;
    Ok(NoContent)
}

/// `POST /admin/users/sign-out`
pub async fn sign_out(
    State(state): State<AppState>,
    _: BackEnd,
    Json(who): Json<NamedUser>,
) -> Result<NoContent> {
    let (user, mut tx) = lock(&state, &who).await?;
    operator::sign_out(user, &mut tx).await?;
    tx.commit().await?;
    Ok(NoContent)
}

/// `POST /admin/users/erase`. Asking again does not move the time.
pub async fn erase(
    State(state): State<AppState>,
    _: BackEnd,
    Json(who): Json<NamedUser>,
) -> Result<Json<Erasure>> {
    let (user, mut tx) = lock(&state, &who).await?;
    operator::disable(user, &mut tx).await?;
    let ask = "UPDATE users SET erasure_asked_at = COALESCE(erasure_asked_at, $2) WHERE id = $1 RETURNING erasure_asked_at";
    let asked_at: i64 = sql!(ask, user, clock::now()).one(&mut tx).await?;
    tx.commit().await?;
    Ok(Json(Erasure { erases_at: (asked_at + state.config.waiting_period).unsigned_abs() }))
}

/// `POST /admin/users/accounts`. It is a POST so that no address is in a URL.
pub async fn accounts(
    State(state): State<AppState>,
    _: BackEnd,
    page: Page,
    Json(who): Json<NamedUser>,
) -> Result<Json<UserAccountPage>> {
    let text = format!(
        "SELECT a.id, MAX(m.role) AS role FROM {SEATS} WHERE u.id = $1 AND a.id > $2 GROUP BY a.id ORDER BY 1 LIMIT $3"
    );
    let rows = sql!(text, find(&state, &who).await?, page.after::<Id>()?.unwrap_or_default(), page.rows());
    let mut items = Vec::new();
    for mut row in rows.all::<Row>(&state.db).await? {
        items.push(UserAccount { account_id: row.get("id")?, role: row.get("role")? });
    }
    let next = page.cut(&mut items, |last| last.account_id.to_string());
    Ok(Json(UserAccountPage { items, next }))
}

/// `GET /admin/accounts/{id}/members`, in the order in which they came.
pub async fn members(
    State(state): State<AppState>,
    _: BackEnd,
    Path(account): Path<Id>,
    page: Page,
) -> Result<Json<AccountUserPage>> {
    if !sql!("SELECT 1 FROM accounts WHERE id = $1 AND deleted = 0", account).exists(&state.db).await? {
        return Err(ApiError::not_found("{account}"));
    }
    let text = format!(
        "SELECT MIN(m.position) AS place, MAX(m.role) AS role, u.id, u.external_id, u.disabled FROM {SEATS}
         WHERE m.account_id = $1 GROUP BY u.id HAVING MIN(m.position) > $2 ORDER BY 1 LIMIT $3"
    );
    let rows = sql!(text, account, page.after::<u32>()?.unwrap_or_default(), page.rows());
    let mut found: Vec<(u32, AccountUser)> = Vec::new();
    for mut row in rows.all::<Row>(&state.db).await? {
        let user = row.get("id")?;
        let external_id =
            state.vault.open_optional(column::USER_EXTERNAL_ID, Some(user), row.get("external_id")?)?;
        let (user_id, role, disabled) = (state.vault.public_id(user), row.get("role")?, row.get("disabled")?);
        found.push((row.get("place")?, AccountUser { user_id, external_id, role, disabled }));
    }
    let next = page.cut(&mut found, |(place, _)| place.to_string());
    Ok(Json(AccountUserPage { items: found.into_iter().map(|(_, item)| item).collect(), next }))
}

async fn lock(state: &AppState, who: &NamedUser) -> Result<(Id, Tx)> {
    let user = find(state, who).await?;
    Ok((user, operator::lock(&state.db, user).await?.ok_or_else(|| ApiError::not_found("user"))?))
}

async fn find(state: &AppState, who: &NamedUser) -> Result<Id> {
    let query = match (&who.external_id, &who.email) {
        (Some(subject), None) => {
            let jwt = state.config.jwt.as_ref();
            let jwt =
                jwt.ok_or_else(|| ApiError::invalid("externalId", "this server has no --jwt-issuer"))?;
            let hash = subject_hash(state, JWT_PROVIDER, &jwt.issuer, subject);
            // A subject is a former login of a user who is deleted in part, and whose earlier keys can still sign in.
            sql!(
                "SELECT user_id, 0 FROM provider_links WHERE subject_hash = $1
                 UNION ALL SELECT user_id, 1 FROM former_logins WHERE login_hash = $1 ORDER BY 2",
                hash
            )
        }
        (None, Some(email)) => {
            sql!(
                "SELECT id FROM users WHERE address_hash = $1",
                state.vault.address_hash(&Address::parse(email)?)
            )
        }
        _ => return Err(ApiError::invalid("request", "name the user by either `externalId` or `email`")),
    };
    query.optional(&state.db).await?.ok_or_else(|| ApiError::not_found("user"))
}

impl FromRequestParts<AppState> for BackEnd {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, state: &AppState) -> Result<Self> {
        let off = "The routes for a back end are off. Start the server with KEYFOLD_ADMIN_TOKEN.";
        let wanted = state.config.admin_token.ok_or_else(|| ApiError::new(ErrorCode::NotFound, off))?;
        // Hashes are compared, so the time that it takes tells nothing of the token.
        if bearer_token(parts).is_some_and(|token| Id::digest(token.as_bytes()) == wanted) {
            return Ok(Self);
        }
        Err(ApiError::new(ErrorCode::Unauthenticated, "This route needs the server's KEYFOLD_ADMIN_TOKEN."))
    }
}

impl Documented for BackEnd {
    fn document(operation: &mut Operation) {
        operation.needs_sign_in();
    }
}
