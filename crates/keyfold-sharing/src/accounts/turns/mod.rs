//! Who may write to an account next. The chains grow by compare-and-swap, which a writer on a slow link would lose
//! every time. So whoever loses gets in line, and while it is their turn everyone else waits. A place goes ahead of
//! those of a lower rank. A hold is a turn of a high rank that an admin asks for, and that outlasts their commits.
//!
//! This is the bookkeeping, which lives in the account's row and so holds across replicas. The time of every turn is
//! owed back as rest, so nobody can block an account by taking turns and not using them.

#[cfg(test)]
mod tests;

use keyfold_platform::{
    clock::{MINUTE, SECOND},
    http::Caller,
};
use keyfold_protocol::{Id, Role};
use serde::{Deserialize, Serialize};

/// A turn lasts this long, and twice as long after each that its holder has missed, up to [`DOUBLINGS`] times.
const LENGTH: i64 = SECOND;
const DOUBLINGS: u32 = 2;
/// A large write gets longer, as a slow link needs: a millisecond for each so many bytes, up to a limit.
const BYTES_PER_MILLISECOND: usize = 128;
const UPLOAD_TIME: i64 = 8 * SECOND;
/// Each part of a write renews its turn, up to this long in all. That is less than the others' patience.
const LONGEST: i64 = 45 * SECOND;
const HOLD_LENGTH: i64 = 5 * SECOND;
/// Each second of a turn is owed back this many times over.
const REST: i64 = 3;
/// How long after their debt is paid a member's missed turns are remembered.
const MEMORY: i64 = 30 * SECOND;
const LINE: usize = 128;
/// A member's devices each have a place of their own, so that one cannot use up the other's turn.
const PLACES_PER_MEMBER: usize = 4;

/// A device that wants to write.
#[derive(Clone, Copy)]
pub(crate) struct Contender {
    pub(super) account: Id,
    identity: Id,
    sign_in: Id,
    bytes: usize,
    rank: Rank,
}

/// Why a write or a hold cannot be had now.
#[derive(Debug, PartialEq)]
pub(super) enum Wait {
    Turn,
    Hold,
    Rest,
    /// Only the owner and admins can hold.
    Role,
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Turns {
    /// The first has the turn.
    line: Vec<Place>,
    /// When the first's turn began.
    since: i64,
    debts: Vec<Debt>,
}

#[derive(Clone, Copy, PartialEq, PartialOrd, Serialize, Deserialize)]
enum Rank {
    Ordinary,
    /// It takes someone's access away.
    Urgent,
    Hold(Role),
}

#[derive(Serialize, Deserialize)]
struct Place {
    identity: Id,
    /// None for a hold, which serves all its holder's devices.
    sign_in: Option<Id>,
    rank: Rank,
    length: i64,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
enum Debtor {
    Member(Id),
    /// The admins share one debt for their holds. The owner has another, which they cannot run up.
    Holders(Role),
}

#[derive(Serialize, Deserialize)]
struct Debt {
    debtor: Debtor,
    rest_until: i64,
    missed: u32,
}

impl Contender {
    /// `caller`, who writes so many bytes to `account` as `identity`.
    pub fn new(caller: &Caller, account: Id, identity: Id, bytes: usize) -> Self {
        Self {
            account,
            identity,
            sign_in: Id::digest(caller.session_id.as_bytes()),
            bytes,
            rank: Rank::Ordinary,
        }
    }

    pub fn urgent(self, urgent: bool) -> Self {
        Self { rank: if urgent { Rank::Urgent } else { Rank::Ordinary }, ..self }
    }
}

impl Turns {
    /// The turns as they stand at `now`. They are only a courtesy, so what cannot be read counts as none.
    pub fn read(stored: Option<&str>, now: i64) -> Self {
        let mut turns: Self = stored.and_then(|text| serde_json::from_str(text).ok()).unwrap_or_default();
        turns.advance(now);
        turns
    }

    pub fn stored(&self) -> Option<String> {
        (!self.line.is_empty() || !self.debts.is_empty()).then(|| serde_json::json!(self).to_string())
    }

    /// Lets the contender write now, and takes their place in line for it.
    pub fn spend(&mut self, contender: &Contender, now: i64) -> Result<(), Wait> {
        match self.admit(contender)? {
            Some(0) => self.end_turn(now, false),
            Some(place) => _ = self.line.remove(place),
            None => {}
        }
        Ok(())
    }

    /// Lets the contender send a part now, and keeps the turn for their next if they have it or can get it.
    pub fn keep(&mut self, contender: &Contender, now: i64) -> Result<(), Wait> {
        let (own, length) = (self.admit(contender)?, self.length_for(contender));
        match self.line.first_mut() {
            Some(first) if own == Some(0) => first.length = LONGEST.min(now - self.since + length),
            _ => _ = self.line_up(contender, now),
        }
        Ok(())
    }

    /// Gives the contender a place, unless they have one. False if there is none for them, as during a hold, which
    /// can be renewed for longer than a request waits.
    pub fn line_up(&mut self, contender: &Contender, now: i64) -> bool {
        let Contender { identity, sign_in, rank, .. } = *contender;
        let own = self.line.iter().filter(|place| place.identity == identity).count();
        match self.position(contender) {
            _ if self.holder().is_some() => return false,
            Some(place) if place == 0 || self.line[place].rank >= rank => return true,
            Some(place) => _ = self.line.remove(place),
            None if own >= PLACES_PER_MEMBER => return false,
            None if self.line.len() >= LINE && rank == Rank::Ordinary => return false,
            None => {}
        }
        let length = self.length_for(contender);
        self.insert(Place { identity, sign_in: Some(sign_in), rank, length }, now).is_ok()
    }

    /// Takes or renews a hold. The owner's ends an admin's.
    pub fn hold(&mut self, identity: Id, role: Role, now: i64) -> Result<(), Wait> {
        let rank = Rank::Hold(role);
        match self.holder() {
            _ if role < Role::Admin => return Err(Wait::Role),
            Some(holder) if holder.identity != identity && holder.rank >= rank => return Err(Wait::Hold),
            Some(_) => self.end_turn(now, false),
            None => {}
        }
        self.insert(Place { identity, sign_in: None, rank, length: HOLD_LENGTH }, now)
    }

    /// Ends the hold if it is this member's.
    pub fn end_hold(&mut self, identity: &Id, now: i64) {
        if self.holder().is_some_and(|holder| holder.identity == *identity) {
            self.end_turn(now, false);
        }
    }

    /// The owner has signed a part, and may hold on for the next.
    pub fn credit_owner(&mut self) {
        self.debts.retain(|debt| debt.debtor != Debtor::Holders(Role::Owner));
    }

    /// If the contender is in line behind another: the time at which the present turn ends at the latest.
    pub fn wait_until(&self, contender: &Contender) -> Option<i64> {
        self.position(contender).filter(|place| *place > 0)?;
        Some(self.since + self.line.first()?.length)
    }

    /// Refuses while it is another's turn. Gives the contender's place.
    fn admit(&self, contender: &Contender) -> Result<Option<usize>, Wait> {
        let own = self.position(contender);
        match self.line.first() {
            Some(first) if first.is_hold() && first.identity != contender.identity => Err(Wait::Hold),
            Some(first) if !first.is_hold() && own != Some(0) && first.rank >= contender.rank => {
                Err(Wait::Turn)
            }
            _ => Ok(own),
        }
    }

    fn length_for(&self, contender: &Contender) -> i64 {
        let missed = self.debt(Debtor::Member(contender.identity)).map_or(0, |debt| debt.missed);
        (LENGTH << missed.min(DOUBLINGS)) + UPLOAD_TIME.min((contender.bytes / BYTES_PER_MILLISECOND) as i64)
    }

    fn advance(&mut self, now: i64) {
        // A replica whose clock is ahead must not make a turn longer.
        self.since = self.since.min(now);
        while let Some(end) =
            self.line.first().map(|first| self.since + first.length).filter(|end| *end <= now)
        {
            self.end_turn(end, true);
        }
        self.debts.retain(|debt| debt.rest_until + if debt.missed > 0 { MEMORY } else { 0 } > now);
    }

    fn insert(&mut self, place: Place, now: i64) -> Result<(), Wait> {
        if self.must_rest(place.debtor(), now) {
            return Err(Wait::Rest);
        }
        let at = self.line.iter().position(|other| other.rank < place.rank).unwrap_or(self.line.len());
        if at == 0 {
            // What the interrupted turn has used is owed and gone.
            if let Some(first) = self.line.first_mut() {
                first.length -= now - self.since;
                let debtor = first.debtor();
                self.charge(debtor, now);
            }
            self.since = now;
        }
        self.line.insert(at, place);
        Ok(())
    }

    fn end_turn(&mut self, end: i64, missed: bool) {
        let debtor = self.line.remove(0).debtor();
        let debt = self.charge(debtor, end);
        debt.missed = if missed { debt.missed.saturating_add(1) } else { 0 };
        self.since = end;
        if self.must_rest(debtor, end) {
            self.line.retain(|place| place.debtor() != debtor);
        }
    }

    /// For the time from `since` to `end`.
    fn charge(&mut self, debtor: Debtor, end: i64) -> &mut Debt {
        let at = self.debts.iter().position(|debt| debt.debtor == debtor).unwrap_or_else(|| {
            self.debts.push(Debt { debtor, rest_until: 0, missed: 0 });
            self.debts.len() - 1
        });
        let debt = &mut self.debts[at];
        debt.rest_until = debt.rest_until.max(self.since) + (1 + REST) * (end - self.since);
        debt
    }

    fn must_rest(&self, debtor: Debtor, now: i64) -> bool {
        self.debt(debtor).is_some_and(|debt| debt.rest_until - now > debtor.credit())
    }

    fn debt(&self, debtor: Debtor) -> Option<&Debt> {
        self.debts.iter().find(|debt| debt.debtor == debtor)
    }

    fn holder(&self) -> Option<&Place> {
        self.line.first().filter(|first| first.is_hold())
    }

    fn position(&self, contender: &Contender) -> Option<usize> {
        self.line.iter().position(|place| place.sign_in == Some(contender.sign_in))
    }
}

impl Place {
    fn is_hold(&self) -> bool {
        matches!(self.rank, Rank::Hold(_))
    }

    fn debtor(&self) -> Debtor {
        match self.rank {
            Rank::Hold(role) => Debtor::Holders(role),
            _ => Debtor::Member(self.identity),
        }
    }
}

impl Debtor {
    /// Past this much debt they get no turn.
    fn credit(self) -> i64 {
        match self {
            Self::Member(_) => 5 * SECOND,
            // Less than the admins', since the owner never waits for a hold, and a bearer token can ask for one.
            Self::Holders(Role::Owner) => 45 * SECOND,
            Self::Holders(_) => 3 * MINUTE - HOLD_LENGTH,
        }
    }
}
