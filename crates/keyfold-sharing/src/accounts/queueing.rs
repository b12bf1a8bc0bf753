//! Waiting in line for a turn. The request stays open meanwhile, so that its answer comes when it is of use.

use std::time::Duration;

use axum::extract::State;
use keyfold_platform::{
    clock::{self, SECOND},
    db::Topic,
    error::{ApiError, Result},
    http::NoContent,
    sql,
    state::AppState,
};
use keyfold_protocol::wire::ErrorCode;

use super::{
    Admin, Contender, Writer,
    turns::{Turns, Wait},
};

/// Well within any client's time-out. Whoever is still waiting then is refused, and keeps their place.
const PATIENCE: i64 = 8 * SECOND;

/// A write that was refused, and whether the next turn is kept for its sender.
pub(crate) struct Refused {
    pub error: ApiError,
    pub has_turn: bool,
}

/// Runs a write that calls [`Writer::spend_turn`]. If it meets a conflict, it is run once more when the
/// contender's turn has come. Should it be stale by then, the turn is kept for the one that they make next.
pub(crate) async fn in_turn<T, F>(
    state: &AppState,
    contender: Contender,
    write: impl Fn() -> F,
) -> Result<T, Refused>
where
    F: Future<Output = Result<T>>,
{
    let lost = match write().await {
        Err(error) if error.code == ErrorCode::Conflict => error,
        outcome => return Ok(outcome?),
    };
    if !line_up(state, &contender).await? || !wait(state, &contender).await? {
        return Err(lost.into());
    }
    write().await.map_err(|error| Refused { has_turn: error.code == ErrorCode::Conflict, error })
}

/// `POST /accounts/{id}/hold`
pub(crate) async fn hold(State(state): State<AppState>, Admin(member): Admin) -> Result<NoContent> {
    let (mut writer, role) = Writer::open_as(&state, &member, None).await?;
    writer.row.turns.hold(member.identity, role, writer.now)?;
    writer.finish().await?;
    Ok(NoContent)
}

async fn line_up(state: &AppState, contender: &Contender) -> Result<bool> {
    let Some(mut writer) = Writer::open(state, contender.account, None).await? else { return Ok(false) };
    if !writer.row.turns.line_up(contender, writer.now) {
        return Ok(false);
    }
    writer.finish().await?;
    Ok(true)
}

/// False if the turn has not come in time.
async fn wait(state: &AppState, contender: &Contender) -> Result<bool> {
    let mut notices = state.db.subscribe(Topic::Account(contender.account));
    let deadline = clock::now() + PATIENCE;
    loop {
        let stored = sql!("SELECT turns FROM accounts WHERE id = $1", contender.account);
        let (stored, now): (Option<String>, _) = (stored.optional(&state.db).await?.flatten(), clock::now());
        let Some(until) = Turns::read(stored.as_deref(), now).wait_until(contender) else { return Ok(true) };
        if now >= deadline {
            return Ok(false);
        }
        tokio::select! {
            () = notices.changed() => {}
            () = tokio::time::sleep(Duration::from_millis((until.min(deadline) - now).unsigned_abs())) => {}
            () = state.services.shutdown.cancelled() => return Ok(false),
        }
    }
}

impl Writer<'_> {
    /// Refuses a write while it is another's turn.
    pub fn spend_turn(&mut self, contender: &Contender) -> Result<()> {
        Ok(self.row.turns.spend(contender, self.now)?)
    }

    /// The same for a part that more will follow.
    pub fn keep_turn(&mut self, contender: &Contender) -> Result<()> {
        Ok(self.row.turns.keep(contender, self.now)?)
    }
}

impl From<Wait> for ApiError {
    fn from(wait: Wait) -> Self {
        let detail = match wait {
            Wait::Role => return Self::forbidden(),
            Wait::Turn => "It is another device's turn to write to this {account}. Try again.",
            Wait::Hold => {
                "An admin has paused other writes to this {account} for a few seconds, to finish a change. Try again."
            }
            Wait::Rest => {
                "Other members' writes to this {account} have been paused too long to pause them again. Try again \
                 shortly."
            }
        };
        Self::new(ErrorCode::Conflict, detail)
    }
}

impl From<ApiError> for Refused {
    fn from(error: ApiError) -> Self {
        Self { error, has_turn: false }
    }
}

impl From<Refused> for ApiError {
    fn from(refused: Refused) -> Self {
        refused.error
    }
}
