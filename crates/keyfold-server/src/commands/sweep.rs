//! Housekeeping, at each interval.

use keyfold_platform::{error::Result, state::AppState};

/// Sweeps until shutdown.
pub(super) async fn run(state: AppState) {
    let pass = async || {
        // An error has been logged where it arose, and the next pass tries again.
        sweep(&state).await.ok();
        tokio::time::sleep(state.config.sweep_interval).await;
    };
    while state.services.shutdown.run_until_cancelled(pass()).await.is_some() {}
}

/// One pass. A failure of one part does not hold up the other.
pub async fn sweep(state: &AppState) -> Result<()> {
    keyfold_sharing::sweep::sweep(state).await.and(keyfold_login::sweep::sweep(state).await)?;
    Ok(state.db.scrub().await?)
}
