//! Telling members of the requests that they may answer. The log decides whose answer counts.

use axum::extract::State;
use keyfold_platform::{
    db::{Executor, Row, Tx},
    error::Result,
    http::{Caller, Json, Page},
    mail::Letter,
    rate, sql,
    state::AppState,
    vault::column,
};
use keyfold_protocol::{
    Id, Role,
    wire::{Approvals, ApprovalsPage},
};

/// How many approvers are named to someone who asks to return.
const NAMED: usize = 3;

/// Whether the member `m` may answer a request for the role `wanted`. An owner is let back in by an admin, or where
/// there is none by any writer.
fn may_answer(wanted: &str) -> String {
    format!(
        "m.vacated = 0 AND (m.role >= 3 AND m.role > {wanted} OR {wanted} = 4 AND (m.role = 3 OR m.role = 2
           AND NOT EXISTS (SELECT 1 FROM members WHERE account_id = m.account_id AND role = 3)))"
    )
}

/// `GET /me/approvals`
pub(crate) async fn list(
    State(state): State<AppState>,
    caller: Caller,
    page: Page,
) -> Result<Json<ApprovalsPage>> {
    let text = format!(
        "SELECT account_id, count(*) AS count FROM
           (SELECT m.account_id, r.identity_id FROM {{seats}}
            JOIN requests r ON r.account_id = m.account_id AND r.declined_at IS NULL
            JOIN invitations v ON v.id = r.invitation_id WHERE {}
            UNION SELECT m.account_id, t.identity_id FROM {{seats}}
            JOIN returns t ON t.account_id = m.account_id AND t.declined = 0 AND t.user_id <> $1
            JOIN members lost ON lost.account_id = m.account_id AND lost.identity_id = t.replaces WHERE {}) AS waiting
         GROUP BY 1 ORDER BY 1 LIMIT $3",
        may_answer("v.role"),
        may_answer("lost.role")
    );
    let seats = "identities i JOIN members m ON m.identity_id = i.id AND i.user_id = $1 AND i.active = 1
                 JOIN accounts a ON a.id = m.account_id AND a.deleted = 0 AND a.id > $2";
    let rows = sql!(
        text.replace("{seats}", seats),
        caller.user,
        page.after::<Id>()?.unwrap_or_default(),
        page.rows()
    );
    let mut items = Vec::new();
    for mut row in rows.all::<Row>(&state.db).await? {
        items.push(Approvals { account_id: row.get("account_id")?, count: row.get("count")? });
    }
    let next = page.cut(&mut items, |last| last.account_id.to_string());
    Ok(Json(ApprovalsPage { items, next }))
}

/// What someone asks for.
#[derive(Clone, Copy)]
pub struct Wish {
    /// The user who asks.
    pub user: Id,
    /// Where.
    pub account: Id,
    /// The role at stake.
    pub role: Role,
}

impl Wish {
    /// Mails each member who may answer. Past the limits on mail, the request is still marked in the app.
    pub async fn tell_approvers(self, state: &AppState, is_return: bool, tx: &mut Tx) -> Result<()> {
        let letter = Letter::approval(&state.config.product_name, is_return, state.config.app_url.clone());
        let mut users = Vec::new();
        for mut row in self.approvers(state, &mut *tx).await? {
            users.push(row.get::<Id>("id")?);
        }
        // In one order, so that two requests cannot each wait for a bucket that the other holds.
        users.sort();
        for user in users {
            let pair = rate::Key([user.0, self.user.0].concat());
            if rate::allows(state, tx, rate::APPROVAL_MAIL_BY_USER, pair).await?
                && rate::allows(state, tx, rate::APPROVAL_MAIL, user).await?
            {
                state.people.tell(state, tx, user, &letter).await?;
            }
        }
        Ok(())
    }

    /// The names of the first few who may answer.
    pub async fn name_approvers(self, state: &AppState) -> Result<Vec<String>> {
        let name = |mut row: Row| {
            Ok(state.vault.open_text(
                column::USER_NAME,
                &row.get::<Id>("id")?,
                &row.get::<Vec<u8>>("name")?,
            )?)
        };
        self.approvers(state, &state.db).await?.into_iter().take(NAMED).map(name).collect()
    }

    async fn approvers(self, state: &AppState, on: impl Executor) -> Result<Vec<Row>> {
        let text = format!(
            "SELECT u.id, u.name FROM members m JOIN identities i ON i.id = m.identity_id AND i.active = 1
             JOIN ({}) u ON u.id = i.user_id AND u.deleted = 0 AND u.id <> $2
             WHERE m.account_id = $1 AND {} ORDER BY m.role DESC, m.position",
            state.people.persons(),
            may_answer("$3")
        );
        Ok(sql!(text, self.account, self.user, self.role).all(on).await?)
    }
}
