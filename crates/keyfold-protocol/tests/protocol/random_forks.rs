//! Seeded pairs of histories that part at a backup. Whoever was shut out in one tries anything in the other.

use std::collections::BTreeSet;

use fastrand::Rng;
use keyfold_protocol::{Role::*, *};

use crate::{random_histories::*, story::*};

/// The identities and tokens that someone who was shut out may hold. It is worked out forwards from the
/// entries, where the comparison works backwards from the state.
struct Suspects(BTreeSet<Id>);

impl Suspects {
    /// A token that someone comes back by, who may not, was theirs from the start.
    fn of(ours: &Story, theirs: &Story) -> Self {
        let mut held = Vec::new();
        loop {
            let before = held.len();
            let suspects = Self::given(ours, theirs, &mut held);
            if held.len() == before {
                return suspects;
            }
        }
    }

    fn given(ours: &Story, theirs: &Story, held: &mut Vec<Id>) -> Self {
        let leaves = |entry: &&SignedEntry| {
            matches!(entry.entry(), Entry::Change(Change { action: Action::Leave, .. }))
        };
        let (left, ours): (Vec<_>, _) =
            (ours.entries.iter().filter(leaves).map(SignedEntry::signer).collect(), &ours.log);
        let mut all: BTreeSet<Id> = ours.former_members().copied().collect();
        let leaked =
            ours.invitations().filter(|(_, invitation)| invitation.revoked_by.is_some()).map(|(id, _)| *id);
        all.extend(held.iter().copied().chain(leaked));

        let known = |id: &Id| ours.member(id).is_some() || ours.former_members().any(|gone| gone == id);
        let mut log = fold(&theirs.entry_bytes()[..1], &mut Trusted).unwrap();
        let mut stayed = BTreeSet::new();
        for entry in &theirs.entries[1..] {
            let joined = log.check(entry, &mut Trusted).unwrap().effects.joined;
            if ours.head_at(log.length()) == Some(log.head()) {
                stayed = log.members().map(|(id, _)| *id).collect();
            }
            if let Entry::Change(Change { action: Action::Remove(removed, ..), author, .. }) = entry.entry()
                && !all.contains(author)
            {
                stayed.remove(removed);
            }
            log.append(entry, &mut Trusted).unwrap();
            let by_suspect = matches!(entry.entry(), Entry::Change(change) if all.contains(&change.author));
            if by_suspect && log.invitation(&entry.hash()).is_some() {
                all.insert(entry.hash());
            }
            // Someone who was shut out may be invited again, but not in place of being removed.
            let may_come = |id: &Id| {
                !known(id) || ours.member(id).is_none() && (!stayed.contains(id) || left.contains(id))
            };
            let is_new = ours.head_at(log.length()) != Some(log.head());
            let barred =
                joined.as_ref().filter(|(id, _)| is_new && ours.member(id).is_none() && !may_come(id));
            let token = barred.and_then(|(_, member)| member.came_by).filter(|token| !held.contains(token));
            held.extend(token);
            // A successor who is a member already has signed for a rightful member's keys, or is judged as before.
            if let Some((id, member)) = joined.filter(|(id, _)| may_come(id) && (is_new || !known(id))) {
                let suspect = by_suspect || member.came_by.is_some_and(|token| all.contains(&token));
                _ = if suspect { all.insert(id) } else { all.remove(&id) };
            }
        }
        // Keys that a rightful member has signed for are theirs.
        for (id, _) in ours.members().filter(|(id, _)| !known(&log.heir(id))) {
            all.remove(&log.heir(id));
        }
        Self(all)
    }

    /// Those that the next key would be sealed to.
    fn reading(&self, log: &Log) -> Vec<Id> {
        let recipients = log.recipients(&Effects::default()).into_iter().map(|recipient| recipient.id);
        recipients.filter(|id| self.0.contains(id)).collect()
    }
}

fn run(home: &mut Story, tokens: &mut Tokens, rng: &mut Rng, steps: usize) {
    for _ in 0..steps {
        home.now += 1;
        _ = attempt(home, tokens, rng);
    }
}

/// Signs every mend, as a device does. Each must pass the rules, and they must come to an end.
fn mend(ours: &Log, theirs: &mut Story, who: &str) -> Divergence {
    for _ in 0..100 {
        let found = ours.divergence(&theirs.log, &id(who), None, &[]);
        let action = match found.mends(&theirs.log, &id(who)).first() {
            Some(Mend::Remove(id)) => Action::Remove(*id, vec![], rotation(&[])),
            Some(Mend::Demote(id, role)) => Action::ChangeRole(*id, *role),
            Some(Mend::Revoke(id)) => Action::Revoke(*id),
            None => return found,
        };
        theirs.act(who, action).unwrap();
    }
    panic!("the mends do not end");
}

#[test]
fn after_the_mends_nobody_who_was_shut_out_can_read_or_else_there_is_a_blocker() {
    let (mut mended, mut blocked, mut newcomers) = (0, 0, 0);
    for seed in 0..150 {
        println!("seed {seed}");
        let (mut rng, mut tokens) = (Rng::with_seed(seed), Tokens::new());
        let mut theirs = Story::with(&[("bob", Admin), ("cat", Admin), ("dan", Member)]);
        run(&mut theirs, &mut tokens, &mut rng, 6);
        // So that an admin who is shut out often has a request to approve.
        _ = theirs.invite("ann", Terms { approval: true, ..MANY });
        let mut ours = theirs.clone();
        _ = ours.remove("ann", rng.choice(["bob", "cat", "dan", "nobody"]).unwrap());
        run(&mut ours, &mut tokens, &mut rng, 12);
        theirs.now += 1;
        run(&mut theirs, &mut tokens, &mut rng, 30);
        let (suspects, ours) = (Suspects::of(&ours, &theirs), ours.log);
        if theirs.log.head_at(ours.length()) == Some(ours.head()) {
            continue;
        }
        let before = suspects.reading(&theirs.log);
        let unknown = ours.divergence(&theirs.log, &Id::default(), None, &[]).unknown_members;
        newcomers += before.iter().filter(|id| unknown.contains(id)).count();

        for who in
            PEOPLE.into_iter().filter(|who| ours.member(&id(who)).is_some() && theirs.role(who).is_some())
        {
            let mut theirs = theirs.clone();
            let foreseen = ours.divergence(&theirs.log, &id(who), None, &[]).blockers(&theirs.log, &id(who));
            let left = mend(&ours, &mut theirs, who);
            let (blockers, reading) = (left.blockers(&theirs.log, &id(who)), suspects.reading(&theirs.log));
            assert!(reading.is_empty() || !blockers.is_empty(), "{who} would write for {reading:?}");
            // A link that is open in both logs falls with the blocker who came by it.
            let named = |id: &Id| blockers.contains(id) || ours.holds_key(id);
            assert!(reading.iter().all(named), "{who} is not told of everyone");
            assert!(
                blockers.iter().all(|id| foreseen.contains(id)),
                "{who} is not told before the first entry"
            );
            if theirs.role(who) == Some(Owner) {
                let Divergence { missing_members, common_commit, .. } = left.clone();
                assert_eq!(left, Divergence { missing_members, common_commit, ..Divergence::default() });
            }
            mended += usize::from(!before.is_empty() && blockers.is_empty());
            blocked += usize::from(!reading.is_empty());
        }
    }
    assert!(
        mended > 10 && blocked > 10 && newcomers > 20,
        "the runs are too dull: {mended}, {blocked}, {newcomers}"
    );
}
