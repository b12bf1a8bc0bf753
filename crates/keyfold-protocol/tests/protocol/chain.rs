//! The commit chain, as an honest server admits to it and as a reader checks it against a lying one.

use keyfold_protocol::{Error::*, Role::*, Violation::*, *};

use crate::story::*;

#[test]
fn a_reader_ends_where_the_server_does_however_the_pages_fall() {
    let home = Story::eventful();
    for size in 1..=home.commits.len() {
        let mut chain = Chain::new(home.log.account());
        let read = |page: &[Vec<u8>]| chain.read(&home.log, &page.concat(), 0, &mut Immediate).unwrap();
        let numbers: Vec<_> = home.commits.chunks(size).flat_map(read).map(|header| header.seq).collect();
        assert_eq!(
            (numbers, chain.finish(&home.log), chain.head()),
            (vec![1, 2, 3, 4, 5], Ok(()), home.head)
        );
    }
}

#[test]
fn the_server_refuses_a_commit_that_lost_a_race() {
    let mut home = Story::with(&[("bob", Member)]);
    let before_a_write = home.header("bob");
    home.write("ann").unwrap();
    assert!(off_head(home.offer("bob", before_a_write)));
    let before_the_removal = home.header("bob");
    home.remove("ann", "bob").unwrap();
    assert!(off_head(home.offer("bob", before_the_removal)));
    assert_eq!(home.write("bob"), broke(NotAMember));
}

#[test]
fn server_and_reader_refuse_the_same_false_headers() {
    let mut home = Story::with(&[("bob", Member), ("cat", Viewer)]);
    home.rotate("ann").unwrap();
    let bobs = || home.header("bob");
    for (signer, header, expected) in [
        ("cat", bobs(), BadSignature),
        ("cat", home.header("cat"), NotAllowed.into()),
        ("eve", home.header("eve"), NotAMember.into()),
        ("bob", CommitHeader { epoch: 0, ..bobs() }, WrongEpoch.into()),
        ("bob", CommitHeader { seq: 2, ..bobs() }, WrongHead("a commit")),
        ("bob", CommitHeader { previous: Id([9; 32]), ..bobs() }, WrongHead("a commit")),
        ("bob", CommitHeader { log_head: Id([9; 32]), ..bobs() }, WrongHead("the commit")),
        ("bob", CommitHeader { log_length: 0, ..bobs() }, WrongHead("the commit")),
        ("bob", CommitHeader { log_length: 99, ..bobs() }, WrongHead("the commit")),
    ] {
        let mut home = home.clone();
        assert_eq!(home.offer(signer, header.clone()), Err(expected.clone()));
        home.plant(signer, header);
        assert_eq!(home.read_all(), Err(expected));
    }
}

#[test]
fn a_body_must_be_the_one_that_was_signed() {
    let mut home = Story::with(&[]);
    let other = CommitHeader { body_hash: Id::digest(b"other text"), ..home.header("ann") };
    assert!(matches!(home.offer("ann", other), Err(Malformed(_))));
    assert!(matches!(
        home.offer("ann", CommitHeader { body_len: 3, ..home.header("ann") }),
        Err(Malformed(_))
    ));
}

#[test]
fn no_commit_can_be_dropped_repeated_or_moved() {
    let home = Story::eventful();
    for at in 0..home.commits.len() - 1 {
        let [mut dropped, mut repeated, mut moved] = [0; 3].map(|_| home.commits.clone());
        dropped.remove(at);
        repeated.insert(at, home.commits[at].clone());
        moved.swap(at, at + 1);
        for commits in [dropped, repeated, moved] {
            assert!(home.read(&commits, 0).is_err(), "commit {at}");
        }
    }
}

#[test]
fn a_forgery_in_anns_name_is_not_covered_by_bobs_signature_after_it() {
    let mut home = Story::with(&[("bob", Member)]);
    home.write("ann").unwrap();
    home.plant("bob", home.header("ann"));
    home.write("bob").unwrap();
    assert_eq!(home.read_all(), Err(BadSignature));
}

#[test]
fn a_reader_checks_one_signature_for_each_author() {
    let mut home = Story::with(&[("bob", Member)]);
    ["ann", "bob", "ann", "ann", "bob"].iter().for_each(|who| home.write(who).unwrap());
    let mut deferred = Deferred::default();
    Chain::new(home.log.account()).read(&home.log, &home.commits.concat(), 0, &mut deferred).unwrap();
    assert_eq!(deferred.count(), 2);
}

#[test]
fn what_bob_wrote_as_a_member_stays_valid_after_he_has_gone_and_come_back() {
    let mut home = Story::with(&[("bob", Member)]);
    home.write("bob").unwrap();
    home.remove("ann", "bob").unwrap();
    let link = home.invite("ann", Terms { role: Viewer, ..ONCE }).unwrap();
    home.join("bob", link).unwrap();
    assert_eq!((home.read_all(), home.write("bob")), (Ok(home.head), broke(NotAllowed)));
}

#[test]
fn bob_cannot_backdate_a_write_to_before_his_removal() {
    let mut home = Story::with(&[("bob", Member)]);
    home.write("ann").unwrap();
    let before = home.header("bob");
    home.remove("ann", "bob").unwrap();
    let mut synced = Chain::new(home.log.account());
    home.read_on(&mut synced, &home.commits, 0).unwrap();

    home.plant("bob", before);
    assert!(off_head(home.read_all()), "a new device");
    let mut reopened = Chain::restore(&synced.save()).unwrap();
    assert!(off_head(home.read_on(&mut reopened, &home.commits[1..], 0)), "a device that saw the removal");
}

#[test]
fn nor_can_he_append_one_after_later_writes() {
    let mut home = Story::with(&[("bob", Member)]);
    let before = home.header("bob");
    home.remove("ann", "bob").unwrap();
    home.write("ann").unwrap();
    home.plant("bob", CommitHeader { seq: 2, previous: home.head.hash, ..before });
    assert!(off_head(home.read_all()));
}

#[test]
fn the_server_can_neither_withhold_nor_fork_a_commit_that_the_log_pins() {
    let mut home = Story::with(&[("bob", Member)]);
    let mut fork = home.clone();
    fork.write("bob").and(home.write("ann")).unwrap();
    home.invite("ann", ONCE).unwrap();
    assert!(off_head(home.read(&[], 0)));
    assert!(off_head(home.read(&fork.commits, 0)));
}

#[test]
fn a_saved_place_reads_on_and_takes_no_old_commit_again() {
    let mut home = Story::with(&[]);
    let mut chain = Chain::new(home.log.account());
    home.write("ann").and(home.rotate("ann")).unwrap();
    home.read_on(&mut chain, &home.commits, 0).unwrap();
    home.write("ann").unwrap();
    let reopened = || Chain::restore(&chain.save()).unwrap();
    assert_eq!(home.read_on(&mut reopened(), &home.commits[1..], 0), Ok(home.head));
    assert!(off_head(home.read_on(&mut reopened(), &home.commits, 0)));
}
