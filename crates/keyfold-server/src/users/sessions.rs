//! Sign-ins: bearer tokens, stored as hashes.

use std::convert::Infallible;

use axum::{
    extract::{FromRequestParts, State},
    http::{header::USER_AGENT, request::Parts},
};
use keyfold_protocol::{
    Bytes, Id,
    wire::{SessionPage, SessionRow, SignedIn},
};

use super::profile;
use crate::{
    api::{Caller, Documented, Json, NoContent, Page, Path},
    clock::{self, DAY},
    db::{Topic, Tx},
    error::{ApiError, Result},
    sql,
    state::AppState,
    tokens,
};

/// One more ends the one that has gone unused the longest.
const PER_USER: usize = 200;

/// Each browser names those that it descends from, so the order matters.
const BROWSERS: [(&str, &str); 9] = [
    ("Edg", "Edge"),
    ("OPR/", "Opera"),
    ("SamsungBrowser/", "Samsung Internet"),
    ("Firefox/", "Firefox"),
    ("FxiOS/", "Firefox"),
    ("Chrome/", "Chrome"),
    ("CriOS/", "Chrome"),
    ("Safari/", "Safari"),
    ("node", "Node"),
];
const SYSTEMS: [(&str, &str); 7] = [
    ("iPhone", "iPhone"),
    ("iPad", "iPad"),
    ("Android", "Android"),
    ("Windows", "Windows"),
    ("CrOS", "ChromeOS"),
    ("Mac OS X", "macOS"),
    ("Linux", "Linux"),
];

/// Browser and system, in words from a fixed list.
pub struct Device(String);

/// `GET /me/sessions`
pub async fn list(State(state): State<AppState>, caller: Caller, page: Page) -> Result<Json<SessionPage>> {
    let (created_at, id) = page.after_pair::<i64, String>()?.unwrap_or((i64::MAX, String::new()));
    let rows = sql!(
        "SELECT id, device, created_at, last_used_at FROM sessions
         WHERE user_id = $1 AND last_used_at >= $2 AND (created_at, id) < ($3, $4)
         ORDER BY created_at DESC, id DESC LIMIT $5",
        caller.user,
        unused_since(&state),
        created_at,
        id,
        page.rows()
    );
    let row = |(id, device, created_at, last_used_at)| SessionRow { id, device, created_at, last_used_at };
    let mut items: Vec<_> = rows.all(&state.db).await?.into_iter().map(row).collect();
    let next = page.cut(&mut items, |last| format!("{}.{}", last.created_at, last.id));
    Ok(Json(SessionPage { items, next }))
}

/// `DELETE /me/sessions/{id}`
pub async fn end(State(state): State<AppState>, caller: Caller, Path(id): Path<String>) -> Result<NoContent> {
    let mut tx = state.db.begin().await?;
    if sql!("DELETE FROM sessions WHERE id = $1 AND user_id = $2", id, caller.user).run(&mut tx).await? == 0 {
        return Err(ApiError::not_found("sign-in"));
    }
    tx.notify(Topic::User(caller.user));
    tx.commit().await?;
    Ok(NoContent)
}

/// A sign-in that was last used before this time has ended.
pub(crate) fn unused_since(state: &AppState) -> i64 {
    clock::now() - i64::from(state.config.session_days) * DAY
}

/// The last step of every way in.
pub(super) async fn sign_in(
    state: &AppState,
    mut tx: Tx,
    user: Id,
    Device(device): Device,
    wrapped_seed: Bytes,
) -> Result<Json<SignedIn>> {
    let surplus = sql!(
        "DELETE FROM sessions WHERE user_id = $1 AND id NOT IN
         (SELECT id FROM sessions WHERE user_id = $1 ORDER BY last_used_at DESC LIMIT $2)",
        user,
        PER_USER - 1
    );
    if surplus.run(&mut tx).await? > 0 {
        tx.notify(Topic::User(user));
    }
    let ((token, hash), id) = (tokens::generate()?, tokens::public_name()?);
    let text = "INSERT INTO sessions (token_hash, id, user_id, created_at, last_used_at, device)
                VALUES ($1, $2, $3, $4, $4, $5)";
    sql!(text, hash, id, user, clock::now(), device).run(&mut tx).await?;
    let me = profile::describe(state, &mut tx, user, id).await?;
    tx.commit().await?;
    Ok(Json(SignedIn { token, wrapped_seed, me }))
}

pub(super) async fn end_all_but(tx: &mut Tx, user: Id, kept: Option<&str>) -> Result<()> {
    let end = sql!("DELETE FROM sessions WHERE user_id = $1 AND id <> $2", user, kept.unwrap_or_default());
    end.run(&mut *tx).await?;
    tx.notify(Topic::User(user));
    Ok(())
}

impl Device {
    fn of(agent: &str) -> Self {
        let first = |names: &[(&str, &'static str)]| {
            names.iter().find(|(mark, _)| agent.contains(mark)).map(|(_, name)| *name)
        };
        Self(match (first(&BROWSERS), first(&SYSTEMS)) {
            (Some(browser), Some(system)) => format!("{browser} on {system}"),
            (browser, system) => browser.or(system).unwrap_or("Unknown device").to_owned(),
        })
    }
}

impl FromRequestParts<AppState> for Device {
    type Rejection = Infallible;

    async fn from_request_parts(parts: &mut Parts, _: &AppState) -> Result<Self, Infallible> {
        Ok(Self::of(parts.headers.get(USER_AGENT).and_then(|value| value.to_str().ok()).unwrap_or_default()))
    }
}

impl Documented for Device {}

#[test]
fn a_device_is_named_from_the_list_alone() {
    for (agent, name) in [
        ("Mozilla/5.0 (Windows NT 10.0) Chrome/140.0 Safari/537.36 Edg/140.0", "Edge on Windows"),
        ("Mozilla/5.0 (iPhone; CPU iPhone OS 18_0 like Mac OS X) Safari/604.1", "Safari on iPhone"),
        ("Mozilla/5.0 (Linux; Android 10; K) Chrome/140.0 Mobile Safari/537.36", "Chrome on Android"),
        ("<b>ann@example.com</b>", "Unknown device"),
    ] {
        assert_eq!(Device::of(agent).0, name);
    }
}
