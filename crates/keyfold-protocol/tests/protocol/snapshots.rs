//! Where a reader may start, and which bodies it may go without.

use keyfold_protocol::{Chain, CommitHeader, Role::*, SnapshotPart, Violation::*};

use crate::story::*;

#[test]
fn a_newcomer_starts_at_a_snapshots_first_part_and_nowhere_else() {
    let home = Story::eventful();
    assert_eq!(home.read(&home.commits[2..], 0), Ok(home.head));
    for start in [1, 3, 4] {
        assert!(off_head(home.read(&home.commits[start..], 0)), "from {start}");
    }
}

#[test]
fn a_device_that_has_read_commits_cannot_be_made_to_jump_to_a_snapshot() {
    let mut home = Story::with(&[]);
    home.write("ann").and(home.write("ann")).and(home.write_part("ann", 0, 1)).unwrap();
    let mut chain = Chain::new(home.log.account());
    home.read_on(&mut chain, &home.commits[..1], 0).unwrap();
    assert!(off_head(home.read_on(&mut chain.clone(), &home.commits[2..], 0)));
    assert_eq!(home.read_on(&mut chain, &home.commits[1..], 1), Ok(home.head));
}

#[test]
fn bodies_may_be_missing_only_before_a_whole_snapshot() {
    let home = Story::eventful();
    assert_eq!(home.read(&home.commits, 2), Ok(home.head));
    for dropped in 3..=5 {
        assert_eq!(home.read(&home.commits, dropped), broke(IncompleteSnapshot));
    }
    let mut plain = Story::with(&[]);
    plain.write("ann").and(plain.write("ann")).unwrap();
    assert_eq!(plain.read(&plain.commits, 1), broke(IncompleteSnapshot));
}

#[test]
fn a_later_snapshot_makes_up_for_an_earlier_one() {
    let mut home = Story::eventful();
    home.write_part("bob", 0, 1).unwrap();
    assert_eq!(home.read(&home.commits, 5), Ok(home.head));
}

#[test]
fn a_snapshot_is_all_its_parts_in_order_by_one_admin() {
    let (ann, bob) = (|index, count| ("ann", Some((index, count))), ("bob", Some((1, 2))));
    for commits in [
        &[ann(0, 2)][..],
        &[ann(1, 2)],
        &[ann(0, 3), ann(2, 3)],
        &[ann(0, 3), ann(1, 2)],
        &[ann(0, 2), ann(0, 1)],
        &[ann(0, 2), bob],
        &[ann(0, 2), ("ann", None)],
    ] {
        let mut home = Story::with(&[("bob", Admin)]);
        for (who, part) in commits {
            let snapshot = part.map(|(index, count)| SnapshotPart { index, count });
            home.plant(who, CommitHeader { snapshot, ..home.header(who) });
        }
        assert_eq!(home.read_all(), broke(IncompleteSnapshot), "{commits:?}");
    }
}

#[test]
fn a_removed_admin_cannot_give_a_newcomer_a_snapshot_of_his_own() {
    let mut home = Story::with(&[("bob", Admin)]);
    home.write("ann").unwrap();
    let mut fork = home.clone();
    home.remove("ann", "bob").unwrap();
    fork.write_part("bob", 0, 1).unwrap();
    assert!(off_head(home.read(&fork.commits[1..], 0)));
}

#[test]
fn a_snapshot_cannot_stand_before_a_commit_that_its_own_log_pins() {
    let mut home = Story::with(&[]);
    home.write("ann").unwrap();
    let earlier = home.head;
    home.write("ann").and(home.invite("ann", ONCE)).unwrap();
    home.head = earlier;
    home.write_part("ann", 0, 1).unwrap();
    assert!(off_head(home.read(&home.commits[2..], 0)));
}
