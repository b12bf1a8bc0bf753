//! Mallory is a member, and does her worst. She can be named and removed, and the account stays readable.

use ed25519_dalek::Signer;
use keyfold_crypto::*;
use keyfold_protocol::{
    Action, Bytes, CommitHeader, Entry, GRANT_LEN, Id, Rotation, SEALING_KEY_LEN, SignedEntry, SigningKey,
    label, manifest, sealing_key_hash, wire::*,
};

use crate::household::*;

/// Mallory rotates, after changing the entry and its grants as she likes.
fn rig_rotation(home: &mut Household, rig: impl FnOnce(&mut Rotation, &mut [Grant])) {
    home.act("mallory", |mallory, keys| {
        let NewEntry { entry, mut grants } = mallory.rotate(Vec::new(), keys)?;
        let Entry::Change(change) = SignedEntry::parse(&entry)?.entry().clone() else { panic!() };
        let Action::Rotate(revoked, mut rotation) = change.action else { panic!() };
        rig(&mut rotation, &mut grants);
        rotation.manifest_digest = manifest::digest(&manifest::of(&grants));
        let entry = mallory.sign_action(Action::Rotate(revoked, rotation))?.bytes().to_vec().into();
        Ok(NewEntry { entry, grants })
    });
}

fn spoil(grants: &mut [Grant], victim: Id) {
    grants.iter_mut().find(|grant| grant.recipient == victim).unwrap().sealed = vec![1; GRANT_LEN].into();
}

fn blames_rotator(home: &Household, who: &str, grant: &HeldGrant) -> bool {
    Keyring::is_rotators_fault(&home.log, person(who), grant, &home.manifest)
}

#[test]
fn ann_removes_mallory_without_the_key_that_mallory_withheld() {
    let mut home = Household::with(&["mallory"]);
    home.write("ann", "before");
    rig_rotation(&mut home, |_, grants| spoil(grants, id("ann")));
    home.write("mallory", "hidden");
    assert!(home.keyring("ann").needs_rotation(&home.log));
    assert!(blames_rotator(&home, "ann", &home.newest_grant(id("ann"))));

    home.remove("mallory");
    home.write("ann", "after");
    let link = home.invite("ann", draft());
    home.join("cat", &link);
    assert_eq!(home.read("cat"), ["before", "?", "after"]);
    assert_eq!(home.read("mallory"), ["before", "hidden", "?"]);
}

#[test]
fn bob_passes_on_a_key_that_only_he_was_given() {
    let mut home = Household::with(&["bob", "mallory"]);
    rig_rotation(&mut home, |_, grants| spoil(grants, id("ann")));
    home.write("bob", "in good faith");
    home.remove("mallory");
    assert_eq!(home.read("ann"), ["?"]);

    assert!(home.keyring("bob").needs_rotation(&home.log));
    home.rotate("bob");
    assert_eq!(home.read("ann"), ["in good faith"]);
    assert!(["ann", "bob"].iter().all(|who| !home.keyring(who).needs_rotation(&home.log)));
}

#[test]
fn history_that_mallory_cut_off_is_linked_again_by_the_next_rotation() {
    let cuts: [fn(&mut Rotation); 2] = [|new| new.links.clear(), |new| new.links[0].wrapped[20] ^= 1];
    for cut in cuts {
        let mut home = Household::with(&["mallory"]);
        home.write("ann", "before");
        let link = home.invite("ann", draft());
        rig_rotation(&mut home, |rotation, _| cut(rotation));
        home.join("cat", &link);
        assert_eq!(home.read("cat"), ["?"]);
        assert!(home.keyring("ann").needs_rotation(&home.log));
        home.remove("mallory");
        assert_eq!(home.read("cat"), ["before"]);
    }
}

#[test]
fn a_link_to_a_key_that_the_log_does_not_commit_to_is_not_followed() {
    let mut home = Household::with(&["mallory"]);
    let link = home.invite("ann", draft());
    // She makes two rotations to epoch 1, keeps the key of the one that she never sends, and links to that.
    let unsent = home.on_device("mallory", |mallory| mallory.rotate(Vec::new(), &home.published)).unwrap();
    let (mut fork, mut keyring) = (home.log.clone(), home.keyring("mallory"));
    fork.append(&SignedEntry::parse(&unsent.entry).unwrap(), &mut keyfold_protocol::Immediate).unwrap();
    let sealed = unsent.grants.into_iter().find(|grant| grant.recipient == id("mallory")).unwrap().sealed;
    let grant = HeldGrant { epoch: 1, recipient: id("mallory"), sealed, claim: None };
    keyring.accept(&fork, person("mallory"), &grant).unwrap();
    home.rotate("mallory");
    home.act("mallory", |mallory, keys| Author { keyring: &keyring, ..mallory }.rotate(Vec::new(), keys));

    home.join("cat", &link);
    assert_eq!([1, 2].map(|epoch| home.keyring("cat").has(epoch)), [false, true]);
}

#[test]
fn a_joiner_can_tell_that_the_rotator_spoiled_the_links_grant() {
    let mut home = Household::with(&["mallory"]);
    let link = home.invite("ann", draft());
    rig_rotation(&mut home, |_, grants| spoil(grants, link.id));
    let grant = home.join("cat", &link);
    assert!(blames_rotator(&home, "cat", &grant));
}

#[test]
fn the_server_cannot_put_its_own_tampering_down_to_an_honest_rotator() {
    let mut home = Household::with(&["bob"]);
    let (link, other_link) = (home.invite("ann", draft()), home.invite("ann", draft()));
    home.rotate("bob");
    let (anns, cats) = (home.newest_grant(id("ann")), home.join("cat", &link));
    let garbage = Bytes(vec![1; GRANT_LEN]);
    for (case, who, grant) in [
        ("a true grant", "ann", anns.clone()),
        ("other bytes", "ann", HeldGrant { sealed: garbage.clone(), ..anns.clone() }),
        ("another epoch", "ann", HeldGrant { epoch: 0, ..anns.clone() }),
        ("an added claim", "ann", HeldGrant { claim: Some(garbage.clone()), ..anns.clone() }),
        ("Bob's grant", "ann", home.newest_grant(id("bob"))),
        ("a dropped claim", "cat", HeldGrant { claim: None, ..cats.clone() }),
        ("a spoiled claim", "cat", HeldGrant { claim: Some(garbage.clone()), ..cats.clone() }),
        ("another claim", "cat", HeldGrant { claim: Some(other_link.accept("cat").claim), ..cats }),
    ] {
        assert!(!blames_rotator(&home, who, &grant), "{case}");
    }
    home.manifest = manifest::of(&[Grant { recipient: id("ann"), sealed: garbage.clone() }]);
    assert!(!blames_rotator(&home, "ann", &HeldGrant { sealed: garbage, ..anns }), "a manifest to match");
}

#[test]
fn an_unusable_public_key_in_the_log_blocks_no_removal() {
    let mut home = Household::with(&["bob"]);
    let (token, unusable) = (ed25519_dalek::SigningKey::from_bytes(&[7; 32]), vec![0; SEALING_KEY_LEN]);
    let invite = Action::Invite {
        terms: home.invite("ann", draft()).preview().terms,
        signing_key: SigningKey(token.verifying_key().to_bytes()),
        sealing_key_hash: Some(person("eve").public().sealing_key_hash),
    };
    let invite = home.on_device("ann", |ann| ann.sign_action(invite)).unwrap();
    home.send(NewEntry { entry: invite.bytes().to_vec().into(), grants: Vec::new() });

    // Mallory signs with the token's key as her own, and names a sealing key of low order.
    let joiner = keyfold_protocol::PublicIdentity {
        signing_key: SigningKey(token.verifying_key().to_bytes()),
        sealing_key_hash: sealing_key_hash(&unusable),
    };
    let join =
        keyfold_protocol::Join { time: NOW, account: home.log.account(), invitation: invite.hash(), joiner };
    let mut join = Entry::Join(join).unsigned_bytes();
    for label in [label::SIGN_JOIN, label::SIGN_JOIN_TOKEN] {
        join.extend(token.sign(&[label, &join].concat()).to_bytes());
    }
    home.send(NewEntry { entry: join.into(), grants: Vec::new() });
    home.published.push(RecipientKey { id: joiner.id(), sealing_key: unusable.into(), vacancy: None });

    home.remove("bob");
    assert!(home.newest_grant(joiner.id()).sealed.is_empty());
    home.act("ann", |ann, keys| ann.remove(joiner.id(), keys));
    assert_eq!((home.log.member_count(), home.keyring("ann").count()), (1, 3));
}

#[test]
fn a_commit_that_does_not_decrypt_spoils_no_other() {
    let mut home = Household::with(&["mallory"]);
    home.write("ann", "before");
    home.store(home.on_device("mallory", |mallory| {
        let honest = mallory.commit(b"", None).unwrap();
        let header = keyfold_protocol::SignedHeader::parse(&honest).unwrap().0.header;
        let header = CommitHeader { body_len: 4, body_hash: Id::digest(b"junk"), ..header };
        [&mallory.sign_header(&header)[..], b"junk"].concat()
    }));
    home.write("ann", "after");
    assert_eq!(home.read("ann"), ["before", "?", "after"]);
}
