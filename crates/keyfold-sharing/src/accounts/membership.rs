//! Who is asking about which account, found with one query.

use std::cmp::Reverse;

use axum::{extract::FromRequestParts, http::request::Parts};
use keyfold_platform::{
    db::Row,
    error::{ApiError, Result},
    http::{Bearer, Caller, Documented, Operation, Path},
    sql,
    state::AppState,
};
use keyfold_protocol::{
    Id, Role,
    wire::{ErrorCode, Heads},
};

/// A member of the account in the path, and that account as it stood at the same moment.
#[derive(Clone)]
pub struct Membership {
    /// Who asks.
    pub caller: Caller,
    /// The account.
    pub account: Id,
    /// Of several identities of one user in one account, a retired one acts first, so that it is replaced. Then
    /// the one with the highest role.
    pub(crate) identity: Id,
    /// The user has gone on with new keys, and this identity has yet to hand its place over.
    pub(crate) retired: bool,
    pub(crate) role: Role,
    pub(crate) heads: Heads,
    pub(crate) epoch: u32,
    pub(crate) rotation_asked: bool,
    /// The first commit of the newest snapshot, or 1.
    pub(crate) first_body: u64,
    pub(crate) renames: u32,
    /// The name that it was made with, and the newest signed one.
    pub(crate) name: Vec<u8>,
    pub(crate) naming: Option<Vec<u8>>,
    bearer: Bearer,
}

/// The owner or an admin. Anyone else is refused before the body is read.
pub(crate) struct Admin(pub Membership);

/// Someone who is signed in, whether or not they are in the account.
pub(crate) enum Standing {
    Member(Box<Membership>),
    Outsider { caller: Caller, account: Id },
}

/// Whether an identity is a retired member, its role in the account, and how early it came in.
type Rank = (bool, Option<Role>, Reverse<Option<u32>>);

impl Membership {
    /// Refuses a lower role.
    pub fn require(&self, role: Role) -> Result<()> {
        if self.role >= role { Ok(()) } else { Err(ApiError::forbidden()) }
    }

    /// Refuses to write under, or hand out, a key that a lost device holds.
    pub fn require_present_keys(&self) -> Result<()> {
        let detail = "This {account} still has your keys from before you reported a lost device. Open it in an \
                      up-to-date app, which replaces them.";
        if self.retired { Err(ApiError::new(ErrorCode::Forbidden, detail)) } else { Ok(()) }
    }

    /// Looks again: the sign-in or the membership may have ended since.
    pub async fn refresh(&self, state: &AppState) -> Result<Self> {
        Standing::find(state, self.bearer, self.account).await?.member(state).await
    }
}

impl Standing {
    async fn find(state: &AppState, bearer: Bearer, account: Id) -> Result<Self> {
        let text = format!(
            "SELECT m.role IS NOT NULL AND i.retired = 1 AS retired, m.role, m.position, s.*,
                    m.identity_id AS member, a.log_length, a.log_head, a.commit_seq, a.commit_head, a.epoch,
                    a.rotation_asked, a.first_body, a.renames, a.name, a.naming
             FROM ({}) s
             LEFT JOIN identities i ON i.user_id = s.user_id AND i.active = 1
             LEFT JOIN accounts a ON a.id = $2 AND a.deleted = 0
             LEFT JOIN members m ON m.account_id = a.id AND m.identity_id = i.id AND m.vacated < 2
             WHERE s.token_hash = $1",
            state.people.sign_ins()
        );
        // There is a row for each identity. Sorting them would take SQLite longer than finding them.
        let rows = sql!(text, bearer.0, account).all::<Row>(&state.db).await?.into_iter();
        let ranked = rows
            .map(|mut row| Ok(((row.get("retired")?, row.get("role")?, Reverse(row.get("position")?)), row)));
        let ranked: Vec<(Rank, Row)> = ranked.collect::<Result<_>>()?;
        let mut best = ranked.into_iter().max_by_key(|(rank, _)| *rank);
        let caller = bearer.caller(state, best.as_mut().map(|(_, row)| row)).await?;
        let Some(((retired, Some(role), _), mut row)) = best else {
            return Ok(Self::Outsider { caller, account });
        };
        Ok(Self::Member(Box::new(Membership {
            caller,
            account,
            identity: row.get("member")?,
            retired,
            role,
            heads: super::lifecycle::heads(&mut row)?,
            epoch: row.get("epoch")?,
            rotation_asked: row.get("rotation_asked")?,
            first_body: row.get("first_body")?,
            renames: row.get("renames")?,
            name: row.get("name")?,
            naming: row.get("naming")?,
            bearer,
        })))
    }

    async fn member(self, state: &AppState) -> Result<Membership> {
        let (caller, account) = match self {
            Self::Member(membership) => return Ok(*membership),
            Self::Outsider { caller, account } => (caller, account),
        };
        let unseated = sql!(
            "SELECT 1 FROM identities i JOIN former_members f ON f.identity_id = i.id AND f.unseated = 1
             WHERE i.user_id = $1 AND i.active = 1 AND f.account_id = $2",
            caller.user,
            account
        );
        if !unseated.exists(&state.db).await? {
            return Err(ApiError::no_member());
        }
        let detail = "A member has replaced your keys in this {account} with new ones, after a reset of your login. If \
                      you did not ask for that, someone else has your place: tell the other members at once.";
        Err(ApiError::new(ErrorCode::Forbidden, detail))
    }
}

impl FromRequestParts<AppState> for Standing {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, state: &AppState) -> Result<Self> {
        let standing = Self::find(state, Bearer::of(parts)?, Path::first(parts).await?).await?;
        match &standing {
            Self::Member(member) => member.caller.claim_body(parts),
            Self::Outsider { caller, .. } => caller.claim_body(parts),
        }
        Ok(standing)
    }
}

impl FromRequestParts<AppState> for Membership {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, state: &AppState) -> Result<Self> {
        Standing::from_request_parts(parts, state).await?.member(state).await
    }
}

impl FromRequestParts<AppState> for Admin {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, state: &AppState) -> Result<Self> {
        let member = Membership::from_request_parts(parts, state).await?;
        member.require(Role::Admin).map(|()| Self(member))
    }
}

impl Documented for Admin {
    fn document(operation: &mut Operation) {
        Caller::document(operation);
    }
}

impl Documented for Standing {
    fn document(operation: &mut Operation) {
        Caller::document(operation);
    }
}

impl Documented for Membership {
    fn document(operation: &mut Operation) {
        Caller::document(operation);
    }
}
