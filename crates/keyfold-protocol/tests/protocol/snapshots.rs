//! Where a reader may start, and which bodies it may go without.

use keyfold_protocol::{Chain, CommitHeader, Part, Role::*, Violation::*};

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
        assert_eq!(home.read(&home.commits, dropped), broke(Incomplete));
    }
    let mut plain = Story::with(&[]);
    plain.write("ann").and(plain.write("ann")).unwrap();
    assert_eq!(plain.read(&plain.commits, 1), broke(Incomplete));
}

#[test]
fn a_later_snapshot_makes_up_for_an_earlier_one() {
    let mut home = Story::eventful();
    home.write_part("bob", 0, 1).unwrap();
    assert_eq!(home.read(&home.commits, 5), Ok(home.head));
}

fn planted(commits: &[(&str, Option<Part>)]) -> Story {
    let mut home = Story::with(&[("bob", Admin), ("cat", Member), ("dan", Viewer)]);
    for (who, part) in commits {
        home.plant(who, CommitHeader { part: *part, ..home.header(who) });
    }
    home
}

#[test]
fn a_snapshot_or_a_write_is_all_its_parts_in_order_by_one_author() {
    for snapshot in [true, false] {
        let ann = |index, count| ("ann", Some(Part { snapshot, index, count }));
        assert!(planted(&[ann(0, 2), ann(1, 2)]).read_all().is_ok());
        for commits in [
            &[ann(0, 2)][..],
            &[ann(1, 2)],
            &[ann(0, 3), ann(2, 3)],
            &[ann(0, 3), ann(1, 2)],
            &[ann(0, 2), ann(0, 1)],
            &[ann(0, 2), ("bob", ann(1, 2).1)],
            &[ann(0, 2), ("ann", None)],
            &[ann(0, 2), ("ann", Some(Part { snapshot: !snapshot, index: 1, count: 2 }))],
        ] {
            assert_eq!(planted(commits).read_all(), broke(Incomplete), "{commits:?}");
        }
    }
}

#[test]
fn any_writer_makes_a_write_in_parts_and_it_stands_for_no_earlier_commit() {
    let part = |index| Some(Part { snapshot: false, index, count: 2 });
    let home = planted(&[("ann", None), ("cat", part(0)), ("cat", part(1))]);
    assert_eq!(home.read_all(), Ok(home.head));
    assert_eq!(planted(&[("dan", part(0)), ("dan", part(1))]).read_all(), broke(NotAllowed));
    assert_eq!(home.read(&home.commits, 1), broke(Incomplete));
    assert!(off_head(home.read(&home.commits[1..], 0)));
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
