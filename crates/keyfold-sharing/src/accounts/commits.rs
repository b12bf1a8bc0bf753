//! Appending to the commit chain.

use axum::extract::State;
use keyfold_platform::{
    clock::MINUTE,
    error::{ApiError, Result},
    http::{Binary, Caller, NoContent, Query, Unread},
    rate, sql,
    state::AppState,
};
use keyfold_protocol::{
    Body, CommitHead, Error, HEADER_LEN, Id, Log, Role, SignedHeader,
    wire::{ErrorCode, Reason},
};

use super::{
    Contender, Membership, Room, Standing, Writer, in_turn,
    room::{COMMIT_SHARE, Purpose},
    sync,
};
use crate::identities::holds;

/// Long enough for the largest commit to arrive over a slow line.
const OLDEST: i64 = 5 * MINUTE;
const SAME_HEADER: &str = "SELECT 1 FROM commits WHERE account_id = $1 AND seq = $2 AND header = $3";

#[derive(serde::Deserialize, utoipa::IntoParams)]
pub(crate) struct Parameters {
    /// Why it is written, which says how full the account may be.
    #[param(inline)]
    pub purpose: Option<Purpose>,
}

/// A commit as it was sent.
pub(super) struct Commit<'a> {
    pub signed: SignedHeader<'a>,
    pub body: &'a [u8],
}

pub(crate) async fn append(
    State(state): State<AppState>,
    standing: Standing,
    Query(parameters): Query<Parameters>,
    mut body: Unread<Binary>,
) -> Result<NoContent> {
    let member = match standing {
        Standing::Member(member) => member,
        Standing::Outsider { caller, account } => return repeated(&state, &caller, account, body).await,
    };
    member.require(Role::Member)?;
    let bytes = read(&state, &member, &mut body).await?;
    let commit = Commit::parse(&bytes)?;
    if commit.signed.header.part.is_some() {
        return Err(ApiError::invalid(
            "commit",
            "it is one of several parts; send it to `POST /accounts/{id}/parts`",
        ));
    }

    let contender = Contender::new(&member.caller, member.account, member.identity, bytes.len());
    send_in_turn(&state, &member, &commit, contender, || {
        store(&state, &member, &commit, contender, &parameters)
    })
    .await
}

/// What the writer has missed goes with a refusal, which spares them a round trip of their turn.
pub(super) async fn send_in_turn<F: Future<Output = Result<()>>>(
    state: &AppState,
    member: &Membership,
    commit: &Commit<'_>,
    contender: Contender,
    write: impl Fn() -> F,
) -> Result<NoContent> {
    match in_turn(state, contender, write).await {
        Ok(()) => Ok(NoContent),
        Err(refused) if !refused.has_turn => Err(refused.error),
        Err(refused) => {
            let header = &commit.signed.header;
            let base = header.seq.saturating_sub(1 + header.part.map_or(0, |part| u64::from(part.index)));
            let missed = sync::missed(state, member, header.log_length, base).await;
            Err(refused.error.with_missed(missed.ok().flatten()))
        }
    }
}

/// Someone who was removed before they saw the answer learns by its header alone whether their commit is stored.
pub(super) async fn repeated(
    state: &AppState,
    caller: &Caller,
    account: Id,
    mut body: Unread<Binary>,
) -> Result<NoContent> {
    let bytes = body.bytes(state, caller, HEADER_LEN).await.map_err(|_| ApiError::no_member())?;
    let (signed, _) = SignedHeader::parse(&bytes).map_err(|_| ApiError::no_member())?;
    let stored = sql!(SAME_HEADER, account, signed.header.seq, bytes);
    if holds(caller, &signed.header.author, &state.db).await? && stored.exists(&state.db).await? {
        return Ok(NoContent);
    }
    Err(ApiError::no_member())
}

async fn store(
    state: &AppState,
    member: &Membership,
    commit: &Commit<'_>,
    contender: Contender,
    parameters: &Parameters,
) -> Result<()> {
    let seen = CommitHead { seq: member.heads.commit_seq, hash: member.heads.commit_head };
    let admit = |log: &Log| seen.admit(log, &commit.signed, commit.body);
    let opened = Writer::open_after(state, member.account, admit).await?;
    let (mut writer, early) = opened.ok_or_else(ApiError::no_member)?;
    let role = writer.role_of(member)?;
    if commit.is_stored(&mut writer).await? {
        return Ok(());
    }
    let base = writer.row.commits;
    let head = commit.check(&writer, member, base, early.filter(|_| seen == base))?;
    writer.spend_turn(&contender)?;
    rate::take_in(state, &mut writer.tx, rate::COMMIT, member.caller.user).await?;
    let room = writer.room_for(parameters.purpose, role, member.caller.fresh);
    commit.store(&mut writer, head, room).await?;
    writer.finish().await
}

pub(super) async fn read(
    state: &AppState,
    member: &Membership,
    body: &mut Unread<Binary>,
) -> Result<Vec<u8>> {
    body.bytes(state, &member.caller, HEADER_LEN + state.config.limits.commit_bytes).await
}

impl<'a> Commit<'a> {
    pub fn parse(bytes: &'a [u8]) -> Result<Self> {
        let (signed, body) = SignedHeader::parse(bytes).map_err(|why| ApiError::invalid("commit", why))?;
        Ok(Self { signed, body })
    }

    /// Whether the chain holds this very commit.
    pub async fn is_stored(&self, writer: &mut Writer<'_>) -> Result<bool> {
        let (seq, header) = (self.signed.header.seq, self.signed.bytes.as_slice());
        let same = sql!(SAME_HEADER, writer.account, seq, header);
        Ok(seq <= writer.row.commits.seq && same.exists(&mut writer.tx).await? && self.has_its_body())
    }

    pub fn has_its_body(&self) -> bool {
        self.signed.header.check_body(self.body).is_ok()
    }

    /// Checks that the sender may write it on top of `base`, and gives the head after it. `admitted` is what
    /// the rules have made of it already, on that base and the writer's log.
    pub fn check(
        &self,
        writer: &Writer<'_>,
        sender: &Membership,
        base: CommitHead,
        admitted: Option<Result<CommitHead, Error>>,
    ) -> Result<CommitHead> {
        if self.signed.header.author != sender.identity {
            return Err(ApiError::not_yours("commit"));
        }
        sender.require_present_keys()?;
        if self.signed.header.epoch != writer.row.epoch || writer.row.rotation_asked {
            return Err(ApiError::head_moved());
        }
        let log = writer.log()?;
        let admitted = admitted.unwrap_or_else(|| base.admit(log, &self.signed, self.body));
        let head = admitted.map_err(|why| ApiError::refused("commit", why))?;
        self.check_time(writer.now).map(|()| head)
    }

    /// With a false time, a stolen device could hide from whoever undoes its last hours. Readers take the first part's.
    fn check_time(&self, now: i64) -> Result<()> {
        let time =
            Body::parse(self.body).time.ok_or_else(|| ApiError::invalid("commit", "its body has no time"))?;
        let is_later_part = self.signed.header.part.is_some_and(|part| part.index > 0);
        if is_later_part || (now - OLDEST..=now + MINUTE).contains(&(time as i64)) {
            return Ok(());
        }
        let detail = "This change took too long to arrive, or its time is wrong. Try again.";
        Err(ApiError::new(ErrorCode::Conflict, detail).because(Reason::Time))
    }

    pub async fn store(&self, writer: &mut Writer<'_>, head: CommitHead, room: Room) -> Result<()> {
        writer.check_room(self.body.len() as u64 + COMMIT_SHARE, room).await?;
        writer.row.stored_bytes += (HEADER_LEN + self.body.len()) as u64;
        writer.row.body_bytes += self.body.len() as u64;
        writer.row.commits = head;
        let text = "INSERT INTO commits (account_id, seq, header, body) VALUES ($1, $2, $3, $4)";
        writer.tx.queue(sql!(text, writer.account, head.seq, self.signed.bytes.as_slice(), self.body));
        writer.notify();
        Ok(())
    }
}
