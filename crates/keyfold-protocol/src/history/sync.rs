//! Holding a server to what it says of a history, page by page.

use super::History;
use crate::{Error, Id, Result, wire::Heads};

#[derive(Clone)]
pub(super) struct Sync {
    /// Where the server says that the chains end.
    pub end: Heads,
    /// Where they ended here before its last page.
    before: Heads,
    /// False if the log alone is read.
    commits: bool,
    has_entries: bool,
}

impl History {
    /// Begins a page, unless the server by its own word lacks something that is verified. The hashes then hold it to
    /// that word. The two bases are its heads at the positions that were asked for.
    pub fn begin_page(
        &mut self,
        end: Heads,
        [log_base, commit_base]: [Option<Id>; 2],
        commits: bool,
    ) -> Result<()> {
        self.begin()?;
        let own = self.heads();
        let has_log =
            own.log_length == 0 || end.log_length >= own.log_length && log_base == Some(own.log_head);
        let has_commits =
            own.commit_seq == 0 || end.commit_seq >= own.commit_seq && commit_base == Some(own.commit_head);
        if !has_log || commits && !has_commits {
            let later_page = Error::Inconsistent("its pages contradict each other");
            return Err(if self.sync.is_some() { later_page } else { Error::Rewritten });
        }
        let has_entries = self.brings_entries() || end.log_length > own.log_length;
        self.sync = Some(Sync { end, before: own, commits, has_entries });
        self.end(())
    }

    /// Whether the log is as long as the server says. One that no server has spoken of is.
    pub fn has_whole_log(&self) -> bool {
        let length = self.log.as_ref().map_or(0, |log| log.length());
        self.sync.as_ref().is_none_or(|sync| length >= sync.end.log_length)
    }

    /// Whether a sync is under way that makes the log longer.
    pub fn brings_entries(&self) -> bool {
        self.sync.as_ref().is_some_and(|sync| sync.has_entries)
    }

    /// Whether the page has led to the server's heads. It is an error if it has not even led towards them.
    pub fn has_arrived(&self) -> Result<bool> {
        let Sync { end, before, commits, .. } = self.sync.as_ref().ok_or(Error::Unverified("a page"))?;
        let now = self.heads();
        if now == *end || !commits && (now.log_length, now.log_head) == (end.log_length, end.log_head) {
            return Ok(true);
        }
        let is_short = now.log_length < end.log_length || *commits && now.commit_seq < end.commit_seq;
        if is_short && now != *before {
            return Ok(false);
        }
        Err(Error::Inconsistent("the history does not end where the server says it does"))
    }

    /// Refuses a sync whose log does not end with `me` as a member.
    pub fn check_member(&self, me: &Id) -> Result<()> {
        let log = self.checked_log()?;
        if self.sync.is_none() || log.member(me).is_some() {
            return Ok(());
        }
        let step =
            log.departure_of(me).ok_or(Error::Inconsistent("its log does not have you as a member"))?;
        Err(Error::Departed { replaced: step.is_replacement() })
    }
}
