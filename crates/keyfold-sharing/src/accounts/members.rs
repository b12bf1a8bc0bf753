//! Who is in an account or on the way in, with the names and addresses that the log does not hold.

use std::{fmt, str::FromStr};

use axum::extract::State;
use keyfold_platform::{
    clock,
    db::{Query, Row},
    error::{ApiError, Result},
    http::{Json, Page},
    sql,
    state::AppState,
    vault::column,
};
use keyfold_protocol::{
    Id, Role,
    wire::{MemberKind, MemberPage, MemberRow, MemberStatus, PersonPage, PersonRow, ReturnRequest},
};

use super::{Membership, invitation_rows, replacing::ready_at};

/// A part of the list. Each selects a row's place, id, role and time, then what it has of its own.
#[derive(Clone, Copy)]
enum Section {
    Members,
    Joins,
    Returns,
    Invitations,
}

/// The last row of the page before.
#[derive(Clone, Copy, Default)]
struct Cursor {
    section: usize,
    order: i64,
    id: Id,
}

pub(crate) async fn list(
    State(state): State<AppState>,
    member: Membership,
    page: Page,
) -> Result<Json<MemberPage>> {
    let after: Cursor = page.after()?.unwrap_or_default();
    let mut tx = state.db.begin_read().await?;
    let log_length =
        sql!("SELECT log_length FROM accounts WHERE id = $1", member.account).optional(&mut tx).await?;
    let log_length = log_length.ok_or_else(ApiError::no_member)?;

    let mut rows = Vec::new();
    for (number, section) in Section::ALL.into_iter().enumerate().skip(after.section) {
        let from = if number == after.section { after } else { Cursor::default() };
        for mut row in
            section.query(&state, member.account, from, page.rows() - rows.len()).all::<Row>(&mut tx).await?
        {
            let (order, item) = (row.get("place")?, section.read(&state, row)?);
            rows.push((Cursor { section: number, order, id: item.id }, item));
        }
    }
    let next = page.cut(&mut rows, |(cursor, _)| cursor.to_string());
    Ok(Json(MemberPage { items: rows.into_iter().map(|(_, item)| item).collect(), next, log_length }))
}

pub(crate) async fn people(
    State(state): State<AppState>,
    member: Membership,
    page: Page,
) -> Result<Json<PersonPage>> {
    let rows: Vec<Row> = sql!(
        format!(
            "SELECT p.identity_id, u.id AS user_id, u.name
         FROM (SELECT identity_id FROM members WHERE account_id = $1 AND identity_id > $2
               UNION SELECT identity_id FROM former_members WHERE account_id = $1 AND identity_id > $2
               ORDER BY 1 LIMIT $3) AS p
         JOIN identities i ON i.id = p.identity_id LEFT JOIN ({}) u ON u.id = i.user_id ORDER BY 1",
            state.people.persons()
        ),
        member.account,
        page.after::<Id>()?.unwrap_or_default(),
        page.rows(),
    )
    .all(&state.db)
    .await?;
    let person = |mut row: Row| {
        let name = state.vault.open_optional(column::USER_NAME, row.get("user_id")?, row.get("name")?)?;
        Ok(PersonRow { id: row.get("identity_id")?, name })
    };
    let mut items = rows.into_iter().map(person).collect::<Result<Vec<_>>>()?;
    let next = page.cut(&mut items, |last| last.id.to_string());
    Ok(Json(PersonPage { items, next }))
}

impl Section {
    const ALL: [Self; 4] = [Self::Members, Self::Joins, Self::Returns, Self::Invitations];

    fn query(self, state: &AppState, account: Id, from: Cursor, rows: usize) -> Query {
        let text = match self {
            Self::Members => {
                "SELECT m.position AS place, m.identity_id AS id, m.role, m.since, u.id AS user_id, u.address, u.name,
                        u.external_id, i.gone_at, u.verified * i.active * (1 - u.deleted) AS verified,
                        i.active = 0 OR COALESCE(u.deleted, 1) = 1 AS lost, m.vacated > i.active AS vacant
                 FROM members m JOIN identities i ON i.id = m.identity_id LEFT JOIN ({persons}) u ON u.id = i.user_id
                 WHERE m.account_id = $1 AND m.position > $2 ORDER BY m.position LIMIT $3"
            }
            Self::Joins => {
                "SELECT r.created_at AS place, r.identity_id AS id, v.role, r.created_at AS since, r.entry,
                        u.id AS user_id, u.address, u.name, u.external_id, u.verified
                 FROM requests r JOIN invitations v ON v.id = r.invitation_id
                 JOIN identities i ON i.id = r.identity_id LEFT JOIN ({persons}) u ON u.id = i.user_id
                 WHERE r.account_id = $1 AND r.declined_at IS NULL AND (r.created_at, r.identity_id) > ($2, $4)
                 ORDER BY r.created_at, r.identity_id LIMIT $3"
            }
            Self::Returns => {
                "SELECT t.created_at AS place, t.identity_id AS id, m.role, t.created_at AS since, t.succession,
                        i.sealing_key
                 FROM returns t JOIN identities i ON i.id = t.identity_id
                 JOIN members m ON m.account_id = $1 AND m.identity_id = t.replaces
                 WHERE t.account_id = $1 AND t.declined = 0 AND (t.created_at, t.identity_id) > ($2, $4)
                 ORDER BY t.created_at, t.identity_id LIMIT $3"
            }
            Self::Invitations => {
                "SELECT v.position AS place, v.id, v.role, v.created_at AS since, v.address, v.delivery_state,
                        v.delivery_detail, v.unconfirmed, COALESCE(bundle.state, 0) = 2 AS lost, sent.id AS sent_to,
                        sent.address AS sent_address
                 FROM {invitations} WHERE v.account_id = $1 AND v.state = 0 AND v.position > $2
                 AND (v.expires_at IS NULL OR v.expires_at > $4) ORDER BY v.position LIMIT $3"
            }
        };
        let text = text
            .replace("{persons}", state.people.persons())
            .replace("{invitations}", &invitation_rows::with_bundle(state));
        match self {
            Self::Members => sql!(text, account, from.order, rows),
            Self::Joins | Self::Returns => sql!(text, account, from.order, rows, from.id),
            Self::Invitations => sql!(text, account, from.order, rows, clock::now()),
        }
    }

    fn read(self, state: &AppState, mut row: Row) -> Result<MemberRow> {
        let vault = &state.vault;
        let mut item = MemberRow {
            id: row.get("id")?,
            kind: MemberKind::Request,
            status: MemberStatus::Pending,
            role: row.get("role")?,
            since: row.get("since")?,
            email: None,
            email_verified: false,
            name: None,
            external_id: None,
            take_over_at: None,
            lost: false,
            vacant: false,
            join: None,
            returning: None,
            delivery: None,
        };
        if matches!(self, Self::Members | Self::Joins) {
            let user = row.get("user_id")?;
            item.email = vault.open_optional(column::USER_ADDRESS, user, row.get("address")?)?;
            item.name = vault.open_optional(column::USER_NAME, user, row.get("name")?)?;
            item.external_id =
                vault.open_optional(column::USER_EXTERNAL_ID, user, row.get("external_id")?)?;
            item.email_verified = row.get::<Option<bool>>("verified")?.unwrap_or(false);
        }
        match self {
            Self::Members => {
                (item.kind, item.status, item.lost) =
                    (MemberKind::Member, MemberStatus::Active, row.get("lost")?);
                item.vacant = row.get("vacant")?;
                let gone_at = row.get::<Option<i64>>("gone_at")?.filter(|_| item.role == Role::Owner);
                item.take_over_at = gone_at.map(|time| (time + state.config.waiting_period).unsigned_abs());
            }
            Self::Joins => item.join = row.get("entry")?,
            Self::Returns => {
                item.returning = Some(ReturnRequest {
                    succession: row.get("succession")?,
                    sealing_key: row.get("sealing_key")?,
                    ready_at: ready_at(state, item.role, item.since as i64).unsigned_abs(),
                });
            }
            Self::Invitations => {
                (item.kind, item.vacant) = (MemberKind::Invitation, row.get("unconfirmed")?);
                (item.email, item.lost) =
                    (invitation_rows::address(state, item.id, &mut row)?, row.get("lost")?);
                item.delivery = invitation_rows::delivery(&mut row)?;
            }
        }
        Ok(item)
    }
}

impl FromStr for Cursor {
    type Err = ();

    fn from_str(text: &str) -> Result<Self, ()> {
        let parse = || {
            let (section, rest) = text.split_once('.')?;
            let (order, id) = rest.split_once('.')?;
            Some(Self { section: section.parse().ok()?, order: order.parse().ok()?, id: id.parse().ok()? })
        };
        parse().ok_or(())
    }
}

impl fmt::Display for Cursor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}.{}", self.section, self.order, self.id)
    }
}
