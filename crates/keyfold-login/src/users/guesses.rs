//! Limits password guesses without letting a stranger lock the user out.
//!
//! In OPAQUE the client learns from the server's first answer whether its guess was right. So every start
//! counts as a wrong password until it is finished.

use keyfold_platform::{
    clock::{self, DAY},
    db::Tx,
    error::Result,
    http::Client,
    rate::{PASSWORD, PASSWORD_BY_CLIENT, bucket, take},
    sql,
    state::AppState,
};
use keyfold_protocol::Id;
use serde::{Deserialize, Serialize};

/// For this long after a sign-in, a network is spared the limit that everyone's guesses fill.
const FAMILIAR_FOR: i64 = 90 * DAY;

/// The buckets that a right password sets back.
#[derive(Serialize, Deserialize)]
pub struct Guess {
    own: Id,
    familiar: Id,
}

impl Guess {
    /// Counts a guess, or refuses it. `login` stands for the address or subject that was named, whether or
    /// not it leads to a user.
    pub async fn begin(state: &AppState, login: Id, user: Option<Id>, client: Client) -> Result<Self> {
        take(state, PASSWORD_BY_CLIENT, (login, client)).await?;
        let familiar = familiar(state, user.unwrap_or(login), client);
        if !sql!("SELECT 1 FROM attempts WHERE bucket = $1", familiar).exists(&state.db).await? {
            take(state, PASSWORD, login).await?;
        }
        Ok(Self { own: bucket(state, PASSWORD_BY_CLIENT.name, (login, client).into()), familiar })
    }

    /// The password was right.
    pub async fn succeed(&self, state: &AppState, tx: &mut Tx) -> Result<()> {
        sql!("DELETE FROM attempts WHERE bucket = $1", self.own).run(&mut *tx).await?;
        remember(state, tx, self.familiar).await
    }
}

/// Makes the network that a user signs up from familiar.
pub async fn welcome(state: &AppState, tx: &mut Tx, user: Id, client: Client) -> Result<()> {
    remember(state, tx, familiar(state, user, client)).await
}

/// By user, so that it does not pass to the next holder of an address.
fn familiar(state: &AppState, user: Id, client: Client) -> Id {
    bucket(state, "familiar", (user, client).into())
}

async fn remember(state: &AppState, tx: &mut Tx, familiar: Id) -> Result<()> {
    if state.config.rate_limit {
        let text = "INSERT INTO attempts VALUES ($1, $2) ON CONFLICT (bucket) DO UPDATE SET expires_at = $2";
        sql!(text, familiar, clock::now() + FAMILIAR_FOR).run(tx).await?;
    }
    Ok(())
}
