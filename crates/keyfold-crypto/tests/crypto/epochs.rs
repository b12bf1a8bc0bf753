//! Who can read what across removals and rotations, and what a lying server cannot change about it.

use keyfold_crypto::{Error::*, *};
use keyfold_protocol::{CommitHeader, Part, Role, SignedHeader, Violation, wire::*};

use crate::household::*;

#[test]
fn someone_who_joins_after_two_rotations_reads_the_first_record() {
    let mut home = Household::with(&[]);
    for text in ["first", "second"] {
        home.write("ann", text);
        home.rotate("ann");
    }
    let link = home.invite("ann", draft());
    home.join("bob", &link);
    let keyring = home.keyring("bob");
    assert_eq!((keyring.count(), keyring.needs_rotation(&home.log)), (3, false));
    assert_eq!(home.read("bob"), ["first", "second"]);
}

#[test]
fn cat_is_invited_bob_is_removed_and_cat_reads_all_while_bob_reads_nothing_new() {
    let mut home = Household::with(&["bob"]);
    home.write("bob", "before");
    let link = home.invite("ann", draft());
    home.act("ann", |ann, keys| {
        let new = ann.begin_removal(id("bob"), &[link.id], keys)?;
        ann.finish_epoch(&new, &new.seal()?)
    });
    home.write("ann", "after");
    home.join("cat", &link);
    assert_eq!([home.read("cat"), home.read("bob")], [["before", "after"], ["before", "?"]]);
}

#[test]
fn bobs_old_keys_and_links_open_nothing_in_a_later_copy_of_the_database() {
    let mut home = Household::with(&[]);
    let came_by = home.invite("ann", InvitationDraft { role: Role::Admin, max_uses: 9, ..draft() });
    home.join("bob", &came_by);
    let his_own = home.invite("bob", draft());
    home.invite("ann", draft());
    home.remove("bob");
    home.write("ann", "after");

    let (bob, mut keyring) = (person("bob"), home.keyring("bob"));
    for claim in [None, Some(came_by.accept("bob").claim), Some(his_own.accept("bob").claim)] {
        for grant in &home.grants {
            _ = keyring.accept(&home.log, bob, &HeldGrant { claim: claim.clone(), ..grant.clone() });
        }
    }
    assert_eq!((keyring.count(), home.read_with(&keyring)), (1, vec!["?".into()]));
}

#[test]
fn after_bob_leaves_cat_must_rotate_before_she_writes() {
    let mut home = Household::with(&["bob", "cat"]);
    home.act("bob", |bob, _| bob.leave());
    assert!(home.keyring("cat").needs_rotation(&home.log));
    assert_eq!(home.on_device("cat", |cat| cat.commit(b"x", None)), Err(Refused(Violation::RotationDue)));
    home.rotate("cat");
    home.write("cat", "after");
    assert_eq!([home.read("ann"), home.read("bob")], [["after"], ["?"]]);
}

#[test]
fn a_swapped_or_missing_public_key_stops_a_rotation_and_an_added_one_gets_nothing() {
    let mut home = Household::with(&["bob"]);
    home.invite("ann", draft());
    let rotate = |keys: &[RecipientKey]| home.on_device("ann", |ann| ann.rotate(Vec::new(), keys));
    // The second is the used-up link that Bob came by.
    for at in [0, 2, 3] {
        let mut keys = home.published.clone();
        keys[at].sealing_key = published("eve").sealing_key;
        assert!(mismatch(rotate(&keys)));
        keys.remove(at);
        assert!(mismatch(rotate(&keys)));
    }
    let grants = rotate(&[&home.published[..], &[published("eve")]].concat()).unwrap().grants;
    assert!(grants.len() == 3 && grants.iter().all(|grant| grant.recipient != id("eve")));
}

#[test]
fn a_key_of_the_servers_choosing_is_refused() {
    let home = Household::with(&[]);
    // Anyone can seal to Ann: here it is the key of a rotation that is not the one in the log.
    let mut fork = home.on_device("ann", |ann| ann.rotate(Vec::new(), &home.published)).unwrap();
    let planted =
        HeldGrant { epoch: 1, sealed: fork.grants.remove(0).sealed, ..home.newest_grant(id("ann")) };
    let (mut home, mut keyring) = (home, Keyring::default());
    assert!(mismatch(keyring.accept(&home.log, person("ann"), &planted)), "an epoch that the log lacks");
    home.rotate("ann");
    assert!(mismatch(keyring.accept(&home.log, person("ann"), &planted)));
    assert_eq!(keyring.count(), 0);
}

#[test]
fn a_grant_holds_for_one_account_epoch_and_recipient() {
    let mut home = Household::with(&[]);
    let grant = home.newest_grant(id("ann"));
    home.rotate("ann");
    let accept = |log, grant| Keyring::default().accept(log, person("ann"), &grant);
    assert_eq!(accept(&home.log, HeldGrant { epoch: 1, ..grant.clone() }), Err(Decryption));
    assert_eq!(accept(&home.log, HeldGrant { recipient: id("bob"), ..grant.clone() }), Err(Decryption));
    assert_eq!(accept(&Household::with(&[]).log, grant), Err(Decryption));
}

#[test]
fn a_body_opens_only_in_its_own_place() {
    let mut home = Household::with(&[]);
    home.write("ann", "bread");
    home.rotate("ann");
    let (signed, body) = SignedHeader::parse(&home.commits[0]).unwrap();
    let (header, keyring, mut out) = (signed.header, home.keyring("ann"), b"kept".to_vec());
    for moved in [
        CommitHeader { seq: 2, ..header.clone() },
        CommitHeader { epoch: 1, ..header.clone() },
        CommitHeader { author: id("bob"), ..header.clone() },
        CommitHeader { part: Some(Part { snapshot: true, index: 0, count: 1 }), ..header.clone() },
    ] {
        assert_eq!(keyring.open_commit(&moved, body, &mut out), Err(Decryption));
    }
    assert_eq!(Household::with(&[]).keyring("ann").open_commit(&header, body, &mut out), Err(Decryption));
    assert_eq!(Keyring::default().open_commit(&header, body, &mut out), Err(MissingKey(0)));
    assert_eq!(keyring.open_name(&home.log, keyfold_protocol::Body::parse(body).boxed), Err(Decryption));
    assert_eq!(out, b"kept");
}

#[test]
fn a_key_that_a_used_link_could_open_is_handed_out_but_encrypts_nothing() {
    let mut home = Household::with(&["bob"]);
    home.invite("ann", draft());
    assert_eq!(home.on_device("ann", |ann| ann.commit(b"x", None)), Err(Refused(Violation::RotationDue)));
    assert_eq!(home.on_device("bob", |bob| bob.encrypt_row(b"x", "")), Err(Refused(Violation::RotationDue)));
}

#[test]
fn ann_writes_a_snapshot_in_parts_and_none_past_its_end() {
    let mut home = Household::rotated_with(&["bob"]);
    let part = |home: &Household, index| {
        home.on_device("ann", |ann| ann.commit(b"part", Some(Part { snapshot: true, index, count: 2 })))
    };
    (0..2).for_each(|index| home.store(part(&home, index).unwrap()));
    assert!(matches!(part(&home, 2), Err(Misuse(_))));
    assert_eq!(home.read("bob"), ["part", "part"]);
}

#[test]
fn an_epoch_sealed_in_jobs_needs_all_of_them_in_order_and_an_unmoved_log() {
    let mut home = Household::with(&["bob", "cat", "eve"]);
    let new = home.on_device("ann", |ann| ann.begin_removal(id("bob"), &[], &home.published)).unwrap();
    let sealed: Vec<_> = new.jobs(2).map(|job| seal_grants(&job).unwrap()).collect();
    let finish = |home: &Household, order: &[usize]| {
        let outputs: Vec<_> = order.iter().map(|job| sealed[*job].clone()).collect();
        home.on_device("ann", |ann| ann.finish_epoch(&new, &outputs.concat()))
    };
    for order in [&[0][..], &[1, 0], &[0, 1, 1]] {
        assert!(finish(&home, order).is_err(), "{order:?}");
    }
    home.send(finish(&home, &[0, 1]).unwrap());
    home.write("ann", "after");
    assert_eq!([home.read("bob"), home.read("cat"), home.read("eve")], [["?"], ["after"], ["after"]]);
    assert!(matches!(finish(&home, &[0, 1]), Err(Misuse(_))));
}
