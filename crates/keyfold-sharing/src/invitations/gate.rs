//! Whether an invitation lets this caller in. The order of the checks is part of the API.

use keyfold_platform::{
    db::{Executor, Row},
    error::{ApiError, Result},
    http::Caller,
    mail::require_mail,
    sql,
    state::AppState,
};
use keyfold_protocol::{
    Id,
    wire::{AcceptStatus, Accepted, ErrorCode, InvitationStatus, Reason},
};

use crate::accounts::invitation_rows::{self, ABANDONED, FELL};

/// How a user's request by an invitation stands, in the query that finds it.
const DECLINED: i64 = 2;
const WAITS: i64 = 3;

/// An invitation, and what it has had to do with one user.
pub(crate) struct Gate {
    pub id: Id,
    pub account: Id,
    pub approval: bool,
    pub uses: u32,
    pub max_uses: u32,
    /// The user has a request for this account, waiting or declined.
    pub has_request: bool,
    /// The user has had other keys, which may hold a seat or have gone from one.
    pub has_other_identities: bool,
    /// With a part of a bundle: whether the user has taken that.
    pub has_taken: Option<bool>,
    status: InvitationStatus,
    unconfirmed: bool,
    address_hash: Option<Id>,
    is_member: bool,
    /// This very join was accepted before.
    repeated: bool,
    /// A request of theirs by this invitation waits.
    waiting: bool,
    /// What became of their own use of it, for when it has ended.
    own_use: Option<Reason>,
}

impl Gate {
    pub async fn find(
        lookup_hash: Id,
        caller: &Caller,
        join: Option<Id>,
        now: i64,
        on: impl Executor,
    ) -> Result<Self> {
        let mut row: Row = sql!(
            format!("SELECT v.state, v.expires_at, v.id, v.account_id, v.approval, v.uses, v.max_uses, v.address_hash,
                v.unconfirmed, (SELECT count(*) FROM identities WHERE user_id = $2) > 1 AS has_other_identities,
                EXISTS (SELECT 1 FROM members WHERE account_id = v.account_id AND vacated < 2
                        AND identity_id IN (SELECT id FROM identities WHERE user_id = $2 AND active = 1)) AS is_member,
                EXISTS (SELECT 1 FROM acceptances a JOIN identities i ON i.id = a.identity_id
                        WHERE a.invitation_id = v.id AND a.join_hash = $3 AND i.user_id = $2) AS repeated,
                v.state <> 0 AND EXISTS (SELECT 1 FROM acceptances a JOIN identities i ON i.id = a.identity_id
                        WHERE a.invitation_id = v.id AND i.user_id = $2) AS has_used,
                (SELECT MAX(CASE WHEN r.invitation_id <> v.id THEN 0 WHEN r.declined_at IS NULL THEN {WAITS}
                                 WHEN {FELL} THEN 1 ELSE {DECLINED} END)
                 FROM requests r WHERE r.account_id = v.account_id
                 AND r.identity_id IN (SELECT id FROM identities WHERE user_id = $2)) AS request,
                (SELECT CASE WHEN EXISTS (SELECT 1 FROM share_uses WHERE share_id = p.share_id AND taker = $2)
                        THEN 1 ELSE 0 END FROM bundle_parts p WHERE p.invitation_id = v.id) AS has_taken,
                {ABANDONED} AS abandoned
             FROM invitations v JOIN accounts shown ON shown.id = v.account_id AND shown.deleted = 0
             WHERE v.lookup_hash = $1"),
            lookup_hash,
            caller.user,
            join,
        )
        .optional(on)
        .await?
        .ok_or_else(not_found)?;
        let (status, _) = invitation_rows::status(&mut row, now)?;
        let request: Option<i64> = row.get("request")?;
        Ok(Self {
            id: row.get("id")?,
            account: row.get("account_id")?,
            approval: row.get("approval")?,
            uses: row.get("uses")?,
            max_uses: row.get("max_uses")?,
            has_request: request.is_some(),
            has_other_identities: row.get("has_other_identities")?,
            has_taken: row.get("has_taken")?,
            status: if row.get("abandoned")? { InvitationStatus::Revoked } else { status },
            unconfirmed: row.get("unconfirmed")?,
            address_hash: row.get("address_hash")?,
            is_member: row.get("is_member")?,
            repeated: row.get("repeated")?,
            waiting: request == Some(WAITS),
            own_use: match request {
                Some(DECLINED) => Some(Reason::Declined),
                None => row.get::<bool>("has_used")?.then_some(Reason::Former),
                Some(_) => None,
            },
        })
    }

    /// `Some` if the caller has accepted already and only needs the answer again.
    pub fn check(&self, state: &AppState, caller: &Caller) -> Result<Option<Accepted>> {
        if self.has_taken == Some(false) {
            return Err(not_found());
        }
        self.check_terms(state, caller)
    }

    /// The same for someone who may be about to take its bundle.
    pub fn check_terms(&self, state: &AppState, caller: &Caller) -> Result<Option<Accepted>> {
        if self.repeated || (self.waiting && !self.is_member) {
            return Ok(Some(self.answer()));
        }
        if self.is_member {
            return Err(ApiError::already_member(
                self.account,
                "You are a member of this {account} already.",
            ));
        }
        invitation_rows::require_pending(self.status)
            .map_err(|ended| self.own_use.into_iter().fold(ended, ApiError::because))?;
        invitation_rows::require_working(self.status, self.unconfirmed)?;
        let Some(bound) = self.address_hash else { return Ok(None) };
        // Someone whose address another user still holds has no hash until they prove it.
        if caller.address_hash.is_some_and(|own| own != bound) {
            return Err(ApiError::invitation(ErrorCode::InviteEmailMismatch));
        }
        if caller.address_hash.is_none() || (state.config.verify_email && !caller.verified) {
            require_mail(
                state,
                "it cannot confirm the address that this invitation is for. Ask for a link that names no address",
            )?;
            let detail =
                "This invitation is for one address. Confirm yours with the mailed code, then accept again.";
            return Err(ApiError::new(ErrorCode::EmailUnverified, detail));
        }
        Ok(None)
    }

    pub fn answer(&self) -> Accepted {
        let waits = self.approval && !self.is_member;
        let status = if waits { AcceptStatus::AwaitingApproval } else { AcceptStatus::Joined };
        Accepted { status, asked: self.waiting, account_id: self.account }
    }
}

pub(crate) fn not_found() -> ApiError {
    ApiError::invitation(ErrorCode::InviteNotFound)
}
