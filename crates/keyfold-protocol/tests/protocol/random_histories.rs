//! Seeded runs of people trying anything. Whatever the fold takes, these properties hold.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use keyfold_protocol::{Role::*, *};

use crate::story::*;

pub const PEOPLE: [&str; 12] =
    ["ann", "bob", "cat", "dan", "eve", "fay", "gus", "hal", "ida", "jon", "kim", "lea"];

/// Who holds which token, tracked apart from the fold.
pub type Tokens = BTreeSet<(Id, Id)>;

pub fn attempt(home: &mut Story, tokens: &mut Tokens, rng: &mut Rng) -> Result<()> {
    let members: Vec<_> = PEOPLE.into_iter().filter(|name| home.role(name).is_some()).collect();
    // Members are picked more often, or little would ever happen.
    let [who, whom, new] = [0.8, 0.5, 0.2].map(|odds| {
        let among = if rng.f32() < odds { &members[..] } else { &PEOPLE };
        *rng.choice(among).unwrap()
    });
    let role = rng.choice([Viewer, Member, Admin, Admin, Owner]).unwrap();
    let mut made: Vec<_> = home.entries.iter().map(SignedEntry::hash).collect();
    made.retain(|hash| home.log.invitation(hash).is_some());
    let link = rng.choice(made.into_iter().rev().take(4)).unwrap_or_default();
    match rng.u8(..17) {
        0..3 => {
            let expires_at = rng.bool().then(|| home.now + rng.u64(1..60));
            let terms = Terms { role, expires_at, max_uses: rng.u32(1..4), approval: rng.bool(), ..ONCE };
            tokens.insert((id(who), home.invite(who, terms)?));
        }
        3..6 => _ = home.join(new, link).map(|_| tokens.insert((id(new), link)))?,
        6..8 => _ = home.admit(who, new, link).map(|_| tokens.insert((id(new), link)))?,
        8 => _ = home.act(who, Action::Revoke(link))?,
        9 => _ = home.set_role(who, whom, role)?,
        10 => _ = home.act(who, Action::Transfer(id(whom)))?,
        11 => _ = home.remove(who, whom)?,
        12 => _ = home.act(who, Action::Leave)?,
        13 => _ = home.rotate(who)?,
        14 => home.write(who)?,
        15 => _ = home.replace(who, if rng.u8(..3) == 0 { who } else { whom }, new)?,
        _ => home.write_part(who, 0, 1)?,
    }
    Ok(())
}

fn roles(log: &Log) -> BTreeMap<Id, Role> {
    log.members().map(|(id, member)| (*id, member.role)).collect()
}

fn check_state(log: &Log, tokens: &Tokens) {
    let roles = roles(log);
    assert_eq!(roles.values().filter(|role| **role == Owner).count(), 1);
    assert_eq!((log.member_count(), log.epochs().len()), (roles.len(), log.epoch() as usize + 1));
    assert!(log.replacements().iter().all(|each| !each.is_own() || !roles.contains_key(&each.old)));
    assert!(log.invitations().all(|(_, invitation)| invitation.uses <= invitation.terms.max_uses));
    for (open, invitation) in log.open_invitations() {
        assert!(invitation.revoked_by.is_none() && invitation.uses < invitation.terms.max_uses);
        assert!(roles[&invitation.author] >= Admin);
        // No open invitation offers anyone who holds its token more than they have.
        let mut holders = tokens.iter().filter(|(_, token)| token == open);
        assert!(holders.all(|(holder, _)| roles.get(holder) >= Some(&invitation.terms.role)));
    }
}

/// A replacement moves one role and touches no other, and the key goes with it.
fn check_replacement(before: &Log, after: &Log) {
    let Replacement { old, new, author } = *after.replacements().last().unwrap();
    let mut expected = roles(before);
    let (signers, role) = (expected[&author], expected.remove(&old).unwrap());
    expected.insert(new, role.max(expected.get(&new).copied().unwrap_or(role)));
    assert_eq!(roles(after), expected);
    assert!(author == old || signers.manages(role) || role == Owner && signers > Viewer);
    assert_eq!((after.epoch() > before.epoch(), after.rotation_due()), (signers > Viewer, signers == Viewer));
}

#[test]
fn whatever_people_try_the_rules_hold_and_every_reader_agrees() {
    let mut kinds = BTreeSet::new();
    for seed in 0..12 {
        println!("seed {seed}");
        let (mut rng, mut tokens) = (Rng::with_seed(seed), Tokens::new());
        let mut home = Story::with(&[("bob", Admin), ("cat", Member)]);
        let mut follower = Chain::new(home.log.account());
        for _ in 0..300 {
            home.now += 1;
            let before = home.log.clone();
            if attempt(&mut home, &mut tokens, &mut rng).is_err() {
                assert_eq!((home.log.head(), roles(&home.log)), (before.head(), roles(&before)));
                continue;
            }
            check_state(&home.log, &tokens);
            if home.log.replacements().len() > before.replacements().len() {
                check_replacement(&before, &home.log);
            }
            if before.members().any(|(id, _)| home.log.member(id).is_none()) {
                assert!(home.log.epoch() > before.epoch() || home.log.rotation_due());
            }
            if rng.bool() {
                let news = &home.commits[follower.head().seq as usize..];
                assert_eq!(home.read_on(&mut follower, news, 0), Ok(home.head));
                follower = Chain::restore(&follower.save()).unwrap();
            }
        }

        let mut deferred = Deferred::default();
        let again = fold(&home.entry_bytes(), &mut deferred).unwrap();
        deferred.batches(7).for_each(|batch| _ = check_batch(&batch).unwrap());
        assert_eq!(format!("{again:?}"), format!("{:?}", home.log));
        for (at, commit) in home.commits.iter().enumerate() {
            if at == 0 || SignedHeader::parse(commit).unwrap().0.header.is_snapshot() {
                assert_eq!(home.read(&home.commits[at..], 0), Ok(home.head));
                assert_eq!(home.read(&home.commits, at), Ok(home.head));
            }
        }
        kinds.extend(home.entries.iter().map(|entry| entry.bytes()[1]));
    }
    assert_eq!(kinds.len(), 11, "the runs must reach every kind of entry");
}
