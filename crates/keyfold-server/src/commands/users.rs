//! `keyfold user`: finding a user, and keeping them out. These run beside any number of servers, and lock the
//! user's row as a request does. They show sizes and counts, and could not show an account's contents.

use std::fmt::Write;

use keyfold_login::operator;
use keyfold_platform::{
    address::Address,
    clock,
    db::{Db, Executor, Row, from_row},
    error::Result,
    settings::{Refusal, Storage},
    sql,
    vault::{Vault, column},
};
use keyfold_protocol::{Id, Role};

use super::installation;

/// How much of a user's id the operator sees and types.
const SHORT_ID: usize = 8;

/// What to do with a user.
#[derive(Clone, Copy)]
pub enum Action {
    /// Describe everyone who matches.
    Show,
    /// End their sign-ins.
    SignOut,
    /// End their sign-ins, and refuse new ones.
    Disable,
    /// Let them sign in again.
    Enable,
    /// Erase them, or only say what would go.
    Erase {
        /// Whether the operator has confirmed it.
        confirmed: bool,
    },
}

struct Seat {
    account: Id,
    role: Role,
    members: u64,
    others: u64,
    bytes: u64,
}

from_row!(Seat { account, role, members, others, bytes });

/// `who` is an address, or the id that [`Action::Show`] prints.
pub async fn run(storage: &Storage, who: &str, action: Action) -> Result<String, Refusal> {
    let (db, vault) = installation::open_current(storage).await?;
    let outcome = act(&db, &vault, who, action).await;
    db.close().await;
    outcome.unwrap_or_else(|error| Err(error.to_string())).map_err(Refusal)
}

/// The inner error is the operator's to mend.
async fn act(db: &Db, vault: &Vault, who: &str, action: Action) -> Result<Result<String, String>> {
    let Some(found) = find(db, vault, who).await? else {
        return Ok(Err("expected a mail address, or an id as `keyfold user show` prints it".into()));
    };
    let mut described = Vec::new();
    for user in &found {
        described.push(describe(db, vault, *user).await?);
    }
    let described = described.join("\n\n");
    let user = match (found.as_slice(), action) {
        ([], _) => return Ok(Err("no user has or had this address or id".into())),
        (_, Action::Show) => return Ok(Ok(described)),
        ([user], _) => *user,
        _ => {
            return Ok(Err(format!(
                "several users have or had this address; name one by its id.\n\n{described}"
            )));
        }
    };
    if let Action::Erase { confirmed: false } = action {
        return Ok(Err(format!(
            "nothing was erased. Add --yes to erase this user for good.\n\n{described}\n\n{}",
            consequences(&seats(user, db).await?)
        )));
    }

    let Some(mut tx) = operator::lock(db, user).await? else {
        return Ok(Err("the user has just been erased".into()));
    };
    let done = match action {
        Action::Enable => {
            operator::enable(user, &mut tx).await?;
            "The user can sign in again.".to_owned()
        }
        Action::Disable => {
            format!("The user is disabled. Sign-ins ended: {}.", operator::disable(user, &mut tx).await?)
        }
        Action::Erase { .. } => {
            let consequences = consequences(&seats(user, &mut tx).await?);
            operator::erase(user, &mut tx).await?;
            format!("The user is erased. {consequences}")
        }
        Action::SignOut | Action::Show => {
            format!(
                "Sign-ins ended: {}. The user can sign in again.",
                operator::sign_out(user, &mut tx).await?
            )
        }
    };
    tx.commit().await?;
    db.scrub().await?;
    Ok(Ok(done))
}

/// Nothing if `who` is neither an address nor an id. Several users can have had one address.
async fn find(db: &Db, vault: &Vault, who: &str) -> Result<Option<Vec<Id>>> {
    let Ok(address) = Address::parse(who) else {
        let (mut first, mut last) = ([0; 32], [0xff; 32]);
        if hex::decode_to_slice(who.trim(), &mut first[..SHORT_ID]).is_err() {
            return Ok(None);
        }
        last[..SHORT_ID].copy_from_slice(&first[..SHORT_ID]);
        return Ok(Some(
            sql!("SELECT id FROM users WHERE id BETWEEN $1 AND $2", Id(first), Id(last)).all(db).await?,
        ));
    };
    let text = "SELECT id FROM users WHERE address_hash = $1 UNION SELECT user_id FROM former_logins WHERE login_hash = $1";
    let mut found: Vec<Id> = sql!(text, vault.address_hash(&address)).all(db).await?;
    // Whoever gave an address that another user holds has no hash of it.
    for mut row in sql!("SELECT id, address FROM users WHERE address_hash IS NULL").all::<Row>(db).await? {
        let id = row.get("id")?;
        let theirs = vault.open_text(column::USER_ADDRESS, &id, &row.get::<Vec<u8>>("address")?)?;
        if theirs == address.as_str() && !found.contains(&id) {
            found.push(id);
        }
    }
    Ok(Some(found))
}

async fn describe(db: &Db, vault: &Vault, user: Id) -> Result<String> {
    let row = sql!(
        "SELECT address, name, verified, created_at, provider, deleted, disabled, external_id, erasure_asked_at,
            (SELECT count(*) FROM sessions WHERE user_id = $1) AS sign_ins,
            (SELECT MAX(last_used_at) FROM sessions WHERE user_id = $1) AS last_used_at,
            (SELECT count(*) FROM credentials WHERE user_id = $1 AND kind = 'passkey') AS passkeys,
            (SELECT count(*) FROM changes WHERE user_id = $1) AS waiting,
            (SELECT count(*) FROM invitations v JOIN identities i ON i.id = v.author
             WHERE i.user_id = $1 AND v.state = 0) AS invitations
         FROM users WHERE id = $1",
        user
    );
    let mut row: Row = row.one(db).await?;
    let address = vault.open_text(column::USER_ADDRESS, &user, &row.get::<Vec<u8>>("address")?)?;
    let state = match (row.get("deleted")?, row.get("disabled")?) {
        (false, false) => "active",
        (false, true) if row.get::<Option<i64>>("erasure_asked_at")?.is_some() => {
            "disabled, and to be erased"
        }
        (false, true) => "disabled",
        (true, false) => "deleted",
        (true, true) => "deleted and disabled",
    };
    let last_use =
        row.get::<Option<i64>>("last_used_at")?.map(|time| format!(", last used {}", clock::in_words(time)));
    let external_id = vault.open_optional(column::USER_EXTERNAL_ID, Some(user), row.get("external_id")?)?;
    let seats = seats(user, db).await?;
    let owned = seats.iter().filter(|seat| seat.role == Role::Owner);
    let mut text = format!("User {}", hex::encode(&user.0[..SHORT_ID]));
    for (label, value) in [
        ("Address", format!("{address}, {}", if row.get("verified")? { "verified" } else { "not verified" })),
        ("Name", vault.open_text(column::USER_NAME, &user, &row.get::<Vec<u8>>("name")?)?),
        ("State", state.into()),
        ("Signed up", clock::in_words(row.get("created_at")?)),
        ("Provider", row.get::<Option<String>>("provider")?.unwrap_or("none".into())),
        ("External id", external_id.map_or("none".into(), |id| id.escape_debug().to_string())),
        ("Sign-ins", format!("{}{}", row.get::<u64>("sign_ins")?, last_use.unwrap_or_default())),
        ("Passkeys", row.get::<u64>("passkeys")?.to_string()),
        ("Waiting changes", row.get::<u64>("waiting")?.to_string()),
        ("Open invitations", row.get::<u64>("invitations")?.to_string()),
        (
            "Stored",
            format!("{} bytes in the accounts that they own", owned.map(|seat| seat.bytes).sum::<u64>()),
        ),
        ("Accounts", seats.len().to_string()),
    ] {
        write!(text, "\n  {label:17} {value}").ok();
    }
    for Seat { account, role, members, bytes, .. } in seats {
        let role = format!("{role:?}").to_lowercase();
        write!(text, "\n    {account}  {role:6}  members: {members}  bytes: {bytes}").ok();
    }
    Ok(text)
}

/// The user's accounts, by any of their identities, the largest first.
async fn seats(user: Id, on: impl Executor) -> Result<Vec<Seat>> {
    let seats = sql!(
        "SELECT a.id AS account, MAX(m.role) AS role, a.stored_bytes + a.grant_bytes AS bytes,
            (SELECT count(*) FROM members WHERE account_id = a.id) AS members,
            (SELECT count(*) FROM members WHERE account_id = a.id) - count(*) AS others
         FROM identities i JOIN members m ON m.identity_id = i.id JOIN accounts a ON a.id = m.account_id
         WHERE i.user_id = $1 GROUP BY a.id ORDER BY bytes DESC, a.id",
        user
    );
    Ok(seats.all(on).await?)
}

fn consequences(seats: &[Seat]) -> String {
    let (alone, shared): (Vec<_>, Vec<_>) = seats.iter().partition(|seat| seat.others == 0);
    format!(
        "Accounts that go with them: {}. Shared accounts that stay: {}, of which {} will have no owner.",
        alone.len(),
        shared.len(),
        shared.iter().filter(|seat| seat.role == Role::Owner).count()
    )
}
