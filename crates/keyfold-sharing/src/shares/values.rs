//! Shares: one value for whoever has the token, with no login.

use axum::extract::State;
use keyfold_platform::{
    clock::{self, MINUTE},
    db::Row,
    error::{ApiError, Result},
    http::{Client, Json, NoContent, Page, Path, Unread},
    rate, sql,
    state::AppState,
};
use keyfold_protocol::{
    Id, Role,
    wire::{
        ErrorCode, InvitationLookup, InvitationPreview, InvitationStatus, NewShare, OpenedShare,
        ShareOpening, SharePage, ShareRow,
    },
};

use super::rows::{self, New};
use crate::accounts::{Membership, Writer, invitation_rows};

/// How long an opener whose answer was lost can ask again.
const REPEAT: i64 = 10 * MINUTE;

/// `POST /accounts/{id}/shares`
pub(crate) async fn create(
    State(state): State<AppState>,
    member: Membership,
    client: Client,
    mut body: Unread<Json<NewShare>>,
) -> Result<NoContent> {
    member.require(Role::Member)?;
    member.require_present_keys()?;
    let NewShare { sealed, expires_at, max_uses } =
        body.json(&state, &member.caller, rows::BODY_BYTES).await?;
    if max_uses == 0 || expires_at >= Some(1 << 53) {
        return Err(ApiError::invalid("request", "`maxUses` must be at least 1, and `expiresAt` a time"));
    }
    if max_uses as usize > state.config.limits.uses {
        return Err(ApiError::too_large("maxUses", state.config.limits.uses, "uses"));
    }
    rows::admit(&state, &member.caller, client, &sealed).await?;
    // Under the account's lock, so that no share outlasts the removal of its author.
    let (mut writer, _) = Writer::open_as(&state, &member, None).await?;
    let (account, author) = (Some(member.account), member.identity);
    let new = New { sealed: &sealed, account, author, to: None, expires_at, max_uses };
    rows::store(&member.caller, new, &mut writer.tx).await?;
    writer.tx.commit().await?;
    Ok(NoContent)
}

/// `GET /accounts/{id}/shares`: one's own, or for an admin all.
pub(crate) async fn list(
    State(state): State<AppState>,
    member: Membership,
    page: Page,
) -> Result<Json<SharePage>> {
    let (time, id): (i64, Id) = page.after_pair()?.unwrap_or((i64::MAX, Id::default()));
    let rows = sql!(
        "SELECT id, state, author, created_at, expires_at, max_uses, uses, note FROM shares
         WHERE account_id = $1 AND (author = $2 OR $3 = 1) AND (created_at, id) < ($4, $5)
         ORDER BY created_at DESC, id DESC LIMIT $6",
        member.account,
        member.identity,
        member.role >= Role::Admin,
        time,
        id,
        page.rows()
    );
    let mut items = Vec::new();
    for mut row in rows.all::<Row>(&state.db).await? {
        let ((status, expires_at), author) =
            (invitation_rows::status(&mut row, clock::now())?, row.get("author")?);
        let is_shown = status == InvitationStatus::Pending && author == member.identity;
        items.push(ShareRow {
            id: row.get("id")?,
            status,
            author,
            created_at: row.get("created_at")?,
            expires_at,
            max_uses: row.get("max_uses")?,
            uses: row.get("uses")?,
            note: row.get::<Option<_>>("note")?.filter(|_| is_shown),
        });
    }
    let next = page.cut(&mut items, |last| format!("{}.{}", last.created_at, last.id));
    Ok(Json(SharePage { items, next }))
}

/// `DELETE /accounts/{id}/shares/{share}`, by its author or an admin.
pub(crate) async fn revoke(
    State(state): State<AppState>,
    member: Membership,
    Path(id): Path<Id>,
) -> Result<NoContent> {
    let author = sql!("SELECT author FROM shares WHERE id = $1 AND account_id = $2", id, member.account);
    let author: Id = author.optional(&state.db).await?.ok_or_else(unknown)?;
    member.require(if author == member.identity { Role::Viewer } else { Role::Admin })?;
    let mut tx = state.db.begin().await?;
    rows::end("id = $1", id, &mut tx).await?;
    tx.commit().await?;
    Ok(NoContent)
}

/// `POST /shares/preview`, which uses nothing up.
pub(crate) async fn preview(
    State(state): State<AppState>,
    client: Client,
    Json(body): Json<InvitationLookup>,
) -> Result<Json<InvitationPreview>> {
    let mut row = find(&state, client, &body.lookup, "cover").await?;
    invitation_rows::require_pending(invitation_rows::status(&mut row, clock::now())?.0).map_err(reworded)?;
    Ok(Json(InvitationPreview {
        preview: row.get("cover")?,
        now: clock::now().unsigned_abs(),
        bundle: false,
    }))
}

/// `POST /shares/open`
pub(crate) async fn open(
    State(state): State<AppState>,
    client: Client,
    Json(body): Json<ShareOpening>,
) -> Result<Json<OpenedShare>> {
    if body.opener.len() != 32 {
        return Err(ApiError::invalid("opener", "32 random bytes are needed"));
    }
    let id = find(&state, client, &body.lookup, "id").await?.get("id")?;
    let mut tx = state.db.begin().await?;
    let opened = rows::use_once(id, Id::digest(&body.opener), REPEAT, &mut tx).await.map_err(reworded)?;
    tx.commit().await?;
    Ok(Json(opened))
}

async fn find(state: &AppState, client: Client, lookup: &[u8], column: &str) -> Result<Row> {
    rate::take(state, rate::PREVIEW, client).await?;
    let text = format!(
        "SELECT state, expires_at, {column} FROM shares WHERE id = $1
         AND (SELECT deleted FROM accounts WHERE id = account_id) = 0"
    );
    sql!(text, Id::digest(lookup)).optional(&state.db).await?.ok_or_else(unknown)
}

fn unknown() -> ApiError {
    ApiError::new(
        ErrorCode::InviteNotFound,
        "Nothing is shared under this link. Check it, or ask for a new one.",
    )
}

fn reworded(error: ApiError) -> ApiError {
    let detail = match error.code {
        ErrorCode::InviteUsed => "This link has been opened as often as it may be. Ask for a new one.",
        ErrorCode::InviteExpired => "This link has expired. Ask for a new one.",
        ErrorCode::InviteRevoked => "This link was withdrawn. Ask for a new one.",
        _ => return error,
    };
    ApiError::new(error.code, detail)
}
