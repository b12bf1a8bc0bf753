//! `GET /readyz`: whether a write would work now.

use std::time::Duration;

use axum::extract::State;
use keyfold_platform::{
    error::{ApiError, Result},
    state::AppState,
};
use keyfold_protocol::wire::ErrorCode;
use tokio::{
    sync::Mutex,
    time::{Instant, sleep_until, timeout},
};

const PATIENCE: Duration = Duration::from_secs(3);
/// Anyone can ask, so those who ask together share one trial.
const BETWEEN_TRIALS: Duration = Duration::from_millis(250);

const FULL: &str = "The database's disk is full.";
const UNUSABLE: &str = "The server cannot write to its database.";

struct Trial {
    began: Instant,
    outcome: Result<(), &'static str>,
}

pub(super) async fn ready(State(state): State<AppState>) -> Result<&'static str> {
    let outcome = timeout(PATIENCE, next_trial(state)).await.unwrap_or(Err(UNUSABLE));
    outcome.map(|()| "ok\n").map_err(|detail| ApiError::new(ErrorCode::Unavailable, detail))
}

async fn next_trial(state: AppState) -> Result<(), &'static str> {
    let asked = Instant::now();
    let mut last = state.memory::<Mutex<Option<Trial>>>().lock_owned().await;
    match &*last {
        Some(trial) if trial.began > asked => return trial.outcome,
        Some(trial) => sleep_until(trial.began + BETWEEN_TRIALS).await,
        None => {}
    }
    // It keeps the lock when its caller gives up, so trials that hang cannot use up the connections.
    let trial = tokio::spawn(async move {
        let began = Instant::now();
        let outcome = state.db.try_writing().await.map_err(|error| {
            tracing::warn!(%error, "not ready: the database takes no write");
            if error.is_full() { FULL } else { UNUSABLE }
        });
        last.insert(Trial { began, outcome }).outcome
    });
    trial.await.unwrap_or(Err(UNUSABLE))
}
