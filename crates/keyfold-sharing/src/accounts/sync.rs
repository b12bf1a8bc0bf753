//! Reading both chains, a page at a time.
//!
//! It takes no transaction. The heads are read first, and what lies before them changes only when history is
//! erased or the caller loses access. Both show in the rows, and the page is then read again.

use std::time::Duration;

use axum::{body::Bytes, extract::State};
use keyfold_platform::{
    budget::{Charged, Share},
    clock,
    error::{ApiError, Result},
    http::{Binary, Query},
    limits::JSON_BYTES,
    sql,
    state::AppState,
};
use keyfold_protocol::{
    Id, SignedHeader,
    wire::{ErrorCode, SyncMeta},
};
use tokio::time::timeout;

use super::{
    Membership, grants,
    history::Reach,
    span::{Span, StoredCommit, lay_out},
};

const ATTEMPTS: usize = 4;
/// How long a large page waits for its share of memory.
const PATIENCE: Duration = Duration::from_secs(15);

#[derive(serde::Deserialize, utoipa::IntoParams)]
pub(crate) struct Parameters {
    /// How many log entries the caller has.
    #[serde(default)]
    log: u32,
    /// The number of the caller's last commit; 0 starts at the newest snapshot. Without it no commits come.
    #[param(maximum = 9_007_199_254_740_991_u64)]
    commits: Option<u64>,
    /// Asks for the name and the grants even when no entry is new.
    #[serde(default)]
    keys: bool,
    /// Asks for the bodies that snapshots have replaced too. `commits=0` then starts at the newest snapshot that begins
    /// before this commit, or as early as the caller may.
    #[param(maximum = 9_007_199_254_740_991_u64)]
    history: Option<u64>,
}

/// What goes into a page.
struct Plan {
    entries: Span,
    commits: Span,
    reach: Reach,
}

pub(crate) async fn page(
    State(state): State<AppState>,
    mut member: Membership,
    Query(asked): Query<Parameters>,
) -> Result<Binary> {
    check_number("commits", asked.commits.unwrap_or(0))?;
    check_number("history", asked.history.unwrap_or(0))?;
    for _ in 0..ATTEMPTS {
        let plan = plan(&state, &member, &asked).await?;
        if let Some(page) = read(&state, &member, &asked, plan).await? {
            return Ok(Binary(Bytes::from_owner(page)));
        }
        member = member.refresh(&state).await?;
    }
    Err(ApiError::head_moved())
}

/// Refuses what cannot be a commit's number.
pub(super) fn check_number(field: &str, seq: u64) -> Result<()> {
    if seq < 1 << 53 { Ok(()) } else { Err(ApiError::invalid(field, "a commit's number is below 2^53")) }
}

/// The page that follows these positions, if it is small enough to go with a refusal.
pub(super) async fn missed(
    state: &AppState,
    member: &Membership,
    log: u32,
    commits: u64,
) -> Result<Option<Vec<u8>>> {
    let member = member.refresh(state).await?;
    let asked = Parameters { log, commits: Some(commits), keys: false, history: None };
    let plan = plan(state, &member, &asked).await?;
    if plan.entries.bytes + plan.commits.bytes > JSON_BYTES {
        return Ok(None);
    }
    Ok(read(state, &member, &asked, plan).await?.map(|charged| charged.bytes))
}

async fn read(
    state: &AppState,
    member: &Membership,
    asked: &Parameters,
    Plan { entries: log_span, commits: commit_span, reach }: Plan,
) -> Result<Option<Charged>> {
    let share = share(state, member, log_span.bytes + commit_span.bytes).await?;

    let entries = log_span.entries(state, member.account).await?;
    let commits = commit_span.commits(state, member.account, reach.first_body).await?;
    let dropped = commits.iter().filter(|commit| commit.body.is_none()).count();
    let (headers, bodies) = lay_out(&commits)?;
    let mut meta = SyncMeta {
        now: clock::now() as u64,
        member: member.identity,
        heads: member.heads.clone(),
        log_base: log_base(state, member, asked.log).await?,
        commit_base: commit_base(state, member, asked.commits.unwrap_or(0), commits.first()).await?,
        entry_bytes: entries.iter().map(|entry| 4 + entry.len() as u32).sum(),
        short_bytes: headers.len() as u32,
        commit_count: commits.len() as u32,
        dropped_bodies: dropped as u32,
        name: None,
        grants: Vec::new(),
        renames: member.renames,
        naming: member.naming.clone().map(Into::into),
        commit_bytes: state.config.limits.commit_bytes as u32,
        rotation_asked: member.rotation_asked,
        kept_since: reach.kept_since,
    };
    if asked.keys || !entries.is_empty() {
        meta.name = member.naming.is_none().then(|| member.name.clone().into());
        meta.grants = grants::for_sync(member, &state.db).await?;
        if meta.grants.is_empty() {
            return Ok(None);
        }
    }
    let found = [entries.len(), commits.len(), dropped];
    let bodiless = commit_span.items.start..commit_span.items.end.min(reach.first_body);
    let based = (meta.log_base.is_some() || !(1..member.heads.log_length).contains(&asked.log))
        && (meta.commit_base.is_some()
            || !(1..member.heads.commit_seq).contains(&asked.commits.unwrap_or(0)));
    if !based || found != [log_span.items.count(), commit_span.items.count(), bodiless.count()] {
        return Ok(None);
    }

    let meta = serde_json::to_vec(&meta).map_err(ApiError::internal)?;
    let mut page = Vec::with_capacity(4 + meta.len() + log_span.bytes + commit_span.bytes);
    for run in std::iter::once(meta).chain(entries) {
        page.extend_from_slice(&(run.len() as u32).to_be_bytes());
        page.extend_from_slice(&run);
    }
    page.extend_from_slice(&headers);
    bodies.into_iter().for_each(|body| page.extend_from_slice(body));
    Ok(Some(share.charge(page)))
}

async fn plan(state: &AppState, member: &Membership, asked: &Parameters) -> Result<Plan> {
    let reach = Reach::of(state, member, asked.history).await?;
    let (known, log_end) = (u64::from(asked.log), u64::from(member.heads.log_length) + 1);
    let entries = Span::of_entries(state, member.account, known + 1..log_end).await?;
    let log_is_complete = known.max(entries.items.end.saturating_sub(1)) + 1 == log_end;
    let first = match asked.commits.filter(|_| log_is_complete) {
        None => return Ok(Plan { entries, commits: Span::default(), reach }),
        Some(0) => reach.start,
        Some(known) => known.saturating_add(1),
    };
    let commits =
        Span::of_commits(state, member.account, first..member.heads.commit_seq + 1, reach.first_body).await?;
    Ok(Plan { entries, commits, reach })
}

async fn share(state: &AppState, member: &Membership, bytes: usize) -> Result<Share> {
    let mut share = state.page_budget.share(member.caller.user);
    if bytes > JSON_BYTES && timeout(PATIENCE, share.grow(bytes)).await.is_err() {
        let detail = "The server is busy with other large downloads. Try again shortly.";
        return Err(ApiError::new(ErrorCode::Unavailable, detail).retry_after(1));
    }
    Ok(share)
}

async fn log_base(state: &AppState, member: &Membership, known: u32) -> Result<Option<Id>> {
    if known == 0 || known >= member.heads.log_length {
        return Ok((known == member.heads.log_length).then_some(member.heads.log_head));
    }
    let head =
        sql!("SELECT head FROM entries WHERE account_id = $1 AND position = $2", member.account, known);
    Ok(head.optional(&state.db).await?)
}

/// `next` is the commit after it, if the page has that.
async fn commit_base(
    state: &AppState,
    member: &Membership,
    known: u64,
    next: Option<&StoredCommit>,
) -> Result<Option<Id>> {
    if known == 0 || known >= member.heads.commit_seq {
        return Ok((known != 0 && known == member.heads.commit_seq).then_some(member.heads.commit_head));
    }
    if let Some(next) = next {
        return Ok(Some(SignedHeader::parse(&next.header).map_err(ApiError::internal)?.0.header.previous));
    }
    let header = sql!("SELECT header FROM commits WHERE account_id = $1 AND seq = $2", member.account, known);
    let header: Option<Vec<u8>> = header.optional(&state.db).await?;
    header.map(|header| Ok(SignedHeader::parse(&header).map_err(ApiError::internal)?.0.hash())).transpose()
}
