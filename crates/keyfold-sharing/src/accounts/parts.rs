//! Snapshots, and writes in several parts. Parts wait unseen until the last one, which publishes them all in one
//! transaction. A snapshot also turns every older commit into history then.

use axum::extract::State;
use keyfold_platform::{
    db::Row,
    error::{ApiError, Result},
    http::{Binary, NoContent, Query, Unread},
    limits::WRITE_BYTES,
    rate, sql,
    state::AppState,
};
use keyfold_protocol::{CommitHead, HEADER_LEN, Part, Role};

use super::{
    Contender, Membership, Room, Standing, Writer,
    commits::{self, Commit, Parameters},
    room::{COMMIT_SHARE, Purpose},
};

pub(crate) async fn append(
    State(state): State<AppState>,
    standing: Standing,
    Query(parameters): Query<Parameters>,
    mut body: Unread<Binary>,
) -> Result<NoContent> {
    let member = match standing {
        Standing::Member(member) => member,
        Standing::Outsider { caller, account } => {
            return commits::repeated(&state, &caller, account, body).await;
        }
    };
    member.require(Role::Member)?;
    let bytes = commits::read(&state, &member, &mut body).await?;
    let commit = Commit::parse(&bytes)?;
    let part = commit.signed.header.part.ok_or_else(|| {
        ApiError::invalid(
            "commit",
            "it is not one of several parts; send it to `POST /accounts/{id}/commits`",
        )
    })?;
    if part.snapshot {
        member.require(Role::Admin)?;
    }
    let contender = Contender::new(&member.caller, member.account, member.identity, bytes.len());
    let write = || store(&state, &member, &commit, part, contender, &parameters);
    commits::send_in_turn(&state, &member, &commit, contender, write).await
}

async fn store(
    state: &AppState,
    member: &Membership,
    commit: &Commit<'_>,
    part: Part,
    contender: Contender,
    parameters: &Parameters,
) -> Result<()> {
    let (mut writer, role) = Writer::open_as(state, member, None).await?;
    if commit.is_stored(&mut writer).await? || is_staged(&mut writer, commit).await? {
        return Ok(());
    }
    let (base, staged_bytes) = base(&mut writer, commit, part).await?;
    let head = commit.check(&writer, member, base, None)?;

    // Whatever is stored can always be compacted, even if the limit has been lowered since.
    let limits = &state.config.limits;
    let capacity = writer.row.record_bytes().max(limits.account_bytes + limits.reserve_bytes);
    let total = staged_bytes + (HEADER_LEN + commit.body.len()) as u64;
    let counted = total - u64::from(part.index + 1) * (HEADER_LEN as u64 - COMMIT_SHARE);
    let (what, limit) = if part.snapshot { ("snapshot", capacity) } else { ("write", WRITE_BYTES) };
    if counted > limit {
        return Err(ApiError::too_large(what, limit, "bytes"));
    }
    if part.snapshot {
        writer.check_history_room(parameters.purpose != Some(Purpose::Upkeep)).await?;
    } else {
        writer.check_room(counted, writer.room_for(parameters.purpose, role, member.caller.fresh)).await?;
    }

    if part.is_last() {
        writer.spend_turn(&contender)?;
    } else if !part.snapshot {
        // Nobody waits for a snapshot that a device writes by itself, and an admin can hold for any other.
        writer.keep_turn(&contender)?;
    }
    rate::take_in(state, &mut writer.tx, rate::COMMIT, member.caller.user).await?;
    if role == Role::Owner {
        writer.row.turns.credit_owner();
    }

    // A part ends whatever its author had staged from there on.
    let first_stale = if part.index == 0 { 0 } else { head.seq };
    sql!(
        "DELETE FROM staged_parts WHERE account_id = $1 AND author = $2 AND seq >= $3",
        member.account,
        member.identity,
        first_stale
    )
    .run(&mut writer.tx)
    .await?;
    if !part.is_last() {
        stage(&mut writer, commit, total, capacity).await?;
        return writer.finish().await;
    }
    if part.snapshot {
        writer.begin_snapshot();
    }
    publish(&mut writer, commit, part, staged_bytes).await?;
    commit.store(&mut writer, head, Room::Always).await?;
    writer.finish().await
}

async fn is_staged(writer: &mut Writer<'_>, commit: &Commit<'_>) -> Result<bool> {
    let header = &commit.signed.header;
    let same = sql!(
        "SELECT 1 FROM staged_parts WHERE account_id = $1 AND author = $2 AND seq = $3 AND header = $4",
        writer.account,
        header.author,
        header.seq,
        commit.signed.bytes.as_slice(),
    );
    Ok(same.exists(&mut writer.tx).await? && commit.has_its_body())
}

/// What the part must follow, and the size of the parts before it.
async fn base(writer: &mut Writer<'_>, commit: &Commit<'_>, part: Part) -> Result<(CommitHead, u64)> {
    let header = &commit.signed.header;
    if header.seq != writer.row.commits.seq + 1 + u64::from(part.index) {
        return Err(ApiError::head_moved());
    }
    if part.index == 0 {
        return Ok((writer.row.commits, 0));
    }
    let mut row: Row = sql!(
        "SELECT total_bytes, header FROM staged_parts WHERE account_id = $1 AND author = $2 AND seq = $3",
        writer.account,
        header.author,
        header.seq - 1,
    )
    .optional(&mut writer.tx)
    .await?
    .ok_or_else(ApiError::head_moved)?;
    let before: Vec<u8> = row.get("header")?;
    let before = Commit::parse(&before)?.signed;
    let expected = Part { index: part.index - 1, ..part };
    // An entry between two parts would pin a commit head that readers have passed by then.
    if before.header.part != Some(expected) || before.header.log_head != header.log_head {
        return Err(ApiError::head_moved());
    }
    Ok((CommitHead { seq: before.header.seq, hash: before.hash() }, row.get("total_bytes")?))
}

/// Only one author's parts can land, so the others' go if all together would be more than the account could hold.
async fn stage(writer: &mut Writer<'_>, commit: &Commit<'_>, total: u64, capacity: u64) -> Result<()> {
    sql!(
        "DELETE FROM staged_parts WHERE account_id = $1 AND author <> $2
         AND (SELECT SUM(length(header) + length(body)) FROM staged_parts WHERE account_id = $1 AND author <> $2) > $3",
        writer.account,
        commit.signed.header.author,
        capacity.saturating_sub(total),
    )
    .run(&mut writer.tx)
    .await?;
    sql!(
        "INSERT INTO staged_parts (account_id, author, seq, staged_at, total_bytes, header, body)
         VALUES ($1, $2, $3, $4, $5, $6, $7)",
        writer.account,
        commit.signed.header.author,
        commit.signed.header.seq,
        writer.now,
        total,
        commit.signed.bytes.as_slice(),
        commit.body,
    )
    .run(&mut writer.tx)
    .await?;
    Ok(())
}

async fn publish(writer: &mut Writer<'_>, last: &Commit<'_>, part: Part, staged_bytes: u64) -> Result<()> {
    let (account, author) = (writer.account, last.signed.header.author);
    let moved = sql!(
        "INSERT INTO commits (account_id, seq, header, body)
         SELECT account_id, seq, header, body FROM staged_parts WHERE account_id = $1 AND author = $2",
        account,
        author,
    );
    if moved.run(&mut writer.tx).await? != u64::from(part.index) {
        return Err(ApiError::head_moved());
    }
    sql!("DELETE FROM staged_parts WHERE account_id = $1", account).run(&mut writer.tx).await?;

    let row = &mut writer.row;
    row.stored_bytes += staged_bytes;
    row.body_bytes += staged_bytes - u64::from(part.index) * HEADER_LEN as u64;
    row.turns.end_hold(&author, writer.now);
    Ok(())
}
