//! New keys in an old identity's place: what the successor opens, and what the old identity no longer does.

use keyfold_crypto::*;
use keyfold_protocol::{
    Action, Entry, GRANT_LEN, Id, Role, SignedEntry, SignedSuccession, Violation, manifest, wire::*,
};

use crate::household::*;

fn secure(home: &mut Household, old: &str, new: &str) {
    home.act(old, |author, keys| author.replace_self(person(new), keys));
    home.published.push(published(new));
}

fn asks(home: &Household, new: &str, old: &str) -> SignedSuccession {
    person(new).succeed(home.log.account(), id(old), NOW).unwrap()
}

fn vouch(home: &Household, who: &str, succession: &SignedSuccession, key_of: &str) -> Result<NewEntry> {
    home.on_device(who, |author| {
        let new = author.begin_replacement(succession, person(key_of).sealing_key(), &home.published)?;
        author.finish_epoch(&new, &new.seal()?)
    })
}

/// What their keys open when they are tried on every grant that was ever made, to anyone.
fn read_with_every_grant(home: &Household, who: &str) -> Vec<String> {
    let mut keyring = home.keyring(who);
    for grant in &home.grants {
        _ = keyring.accept(&home.log, person(who), grant);
        for (_, claimed) in &home.claimed {
            _ = keyring.accept(
                &home.log,
                person(who),
                &HeldGrant { claim: claimed.claim.clone(), ..grant.clone() },
            );
        }
    }
    home.read_with(&keyring)
}

fn not_allowed<T>(result: Result<T>) -> bool {
    matches!(result, Err(Error::Refused(Violation::NotAllowed)))
}

#[test]
fn bobs_new_keys_open_everything_and_his_old_ones_nothing_new_even_by_the_link_that_he_came_by() {
    let mut home = Household::with(&[]);
    let link = home.invite("ann", InvitationDraft { max_uses: 5, ..draft() });
    home.join("bob", &link);
    home.write("bob", "before");
    secure(&mut home, "bob", "bob 2");
    home.write("bob 2", "after");
    home.rotate("ann");
    home.write("ann", "later");
    assert_eq!([home.read("bob 2"), home.read("ann")], [["before", "after", "later"]; 2]);
    assert_eq!(read_with_every_grant(&home, "bob"), ["before", "?", "?"]);
}

#[test]
fn no_new_key_is_sealed_to_a_link_that_the_old_identity_made() {
    let mut home = Household::with(&[]);
    let link = home.invite("ann", draft());
    secure(&mut home, "ann", "ann 2");
    let sealed_to: Vec<Id> =
        home.grants.iter().filter(|grant| grant.epoch == 1).map(|grant| grant.recipient).collect();
    assert_eq!((sealed_to, home.newest_grant(link.id).epoch), (vec![id("ann 2")], 0));
}

#[test]
fn a_viewer_hands_over_the_present_key_and_the_next_writer_shuts_the_old_identity_out() {
    let mut home = Household::with(&[]);
    let link = home.invite("ann", InvitationDraft { role: Role::Viewer, ..draft() });
    home.join("cat", &link);
    home.write("ann", "before");
    secure(&mut home, "cat", "cat 2");
    assert_eq!((home.log.epoch(), home.read("cat 2")), (1, vec!["before".to_owned()]));
    let early = home.on_device("ann", |ann| ann.commit(b"too early", None));
    assert!(matches!(early, Err(Error::Refused(Violation::RotationDue))));

    home.rotate("ann");
    home.write("ann", "after");
    assert_eq!(
        [home.read("cat 2"), read_with_every_grant(&home, "cat")],
        [["before", "after"], ["before", "?"]]
    );
}

#[test]
fn a_writer_cannot_hand_over_without_rotating() {
    let home = Household::with(&["bob"]);
    assert!(not_allowed(home.on_device("bob", |bob| bob.hand_over(person("bob 2")))));
}

#[test]
fn bob_vouches_the_owner_back_in() {
    let mut home = Household::with(&["bob"]);
    home.write("ann", "before");
    home.send(vouch(&home, "bob", &asks(&home, "ann 2", "ann"), "ann 2").unwrap());
    home.write("ann 2", "after");
    assert_eq!(
        [home.read("ann 2"), read_with_every_grant(&home, "ann")],
        [["before", "after"], ["before", "?"]]
    );
    assert_eq!(home.log.member(&id("ann 2")).unwrap().role, Role::Owner);
}

#[test]
fn a_voucher_seals_to_no_key_but_the_one_that_the_successor_signed() {
    let mut home = Household::with(&["bob", "cat"]);
    let succession = asks(&home, "bob 2", "bob");
    home.published.push(RecipientKey { id: id("bob 2"), ..published("mallory") });
    assert!(mismatch(vouch(&home, "ann", &succession, "mallory")));
    assert!(not_allowed(vouch(&home, "cat", &succession, "bob 2")));

    let mut forged = asks(&home, "mallory", "bob").succession.unsigned_bytes();
    forged.extend(&succession.bytes()[forged.len()..]);
    let outcome = vouch(&home, "ann", &SignedSuccession::parse(&forged).unwrap(), "mallory");
    assert!(matches!(outcome, Err(Error::Protocol(keyfold_protocol::Error::BadSignature))));
    home.send(vouch(&home, "ann", &succession, "bob 2").unwrap());
    assert!(home.keyring("bob 2").has(1));
}

#[test]
fn mallory_is_to_blame_for_a_false_grant_in_her_replacement_and_her_successor_can_be_removed() {
    let mut home = Household::with(&["mallory"]);
    home.write("ann", "before");
    home.act("mallory", |mallory, keys| {
        let NewEntry { entry, mut grants } = mallory.replace_self(person("eve"), keys)?;
        grants.iter_mut().find(|grant| grant.recipient == id("ann")).unwrap().sealed =
            vec![1; GRANT_LEN].into();
        let entry = SignedEntry::parse(&entry)?;
        let Entry::Change(change) = entry.entry().clone() else { panic!() };
        let Action::Remove(old, none, mut rotation) = change.action else { panic!() };
        rotation.manifest_digest = manifest::digest(&manifest::of(&grants));
        let rigged =
            mallory.sign_replace(Action::Remove(old, none, rotation), entry.succession().unwrap())?;
        Ok(NewEntry { entry: rigged.bytes().to_vec().into(), grants })
    });
    assert!(Keyring::is_rotators_fault(
        &home.log,
        person("ann"),
        &home.newest_grant(id("ann")),
        &home.manifest
    ));

    // Without the key that was withheld, Ann can still replace her own.
    home.published.push(published("eve"));
    secure(&mut home, "ann", "ann 2");
    home.act("ann 2", |ann, keys| ann.remove(id("eve"), keys));
    home.write("ann 2", "after");
    assert_eq!(
        [home.read("ann 2"), read_with_every_grant(&home, "eve")],
        [["before", "after"], ["before", "?"]]
    );
}

#[test]
fn approving_grants_the_role_that_was_shown_or_nothing() {
    let mut home = Household::with(&[]);
    let request = home.invite("ann", InvitationDraft { role: Role::Admin, ..mailed() }).request("bob");
    let admit = |who, role| home.on_device("ann", |ann| ann.admit_as(id(who), role, &request));
    assert!(mismatch(admit("bob", Role::Viewer)) && mismatch(admit("cat", Role::Admin)));
    home.send(admit("bob", Role::Admin).unwrap());
    assert_eq!(home.log.member(&id("bob")).unwrap().role, Role::Admin);
}
