//! Epochs, and who must be given their keys.

use keyfold_protocol::{
    Action, GRANT_LEN, Id, Immediate, Recipient, Result, Role::*, Rotation, Terms, Violation::*, manifest,
    wire::Grant,
};

use crate::story::*;

fn grants(recipients: &[Id]) -> Vec<Grant> {
    recipients.iter().map(|id| Grant { recipient: *id, sealed: vec![id.0[0]; GRANT_LEN].into() }).collect()
}

fn sorted<const N: usize>(mut ids: [Id; N]) -> [Id; N] {
    ids.sort();
    ids
}

fn ann_sends(home: &Story, action: Action, grants: &[Grant]) -> Result<()> {
    let entry = home.sign("ann", home.change("ann", action));
    home.log.check_grants(&entry, &home.log.check(&entry, &mut Immediate)?.effects, grants)
}

fn removal_of_bob(signed_for: &[Grant]) -> Action {
    let manifest_digest = manifest::digest(&manifest::of(signed_for));
    Action::Remove(id("bob"), vec![], Rotation { manifest_digest, ..rotation(&[0]) })
}

#[test]
fn each_removal_and_rotation_starts_an_epoch_that_names_its_author() {
    let mut home = Story::with(&[("bob", Member), ("cat", Member)]);
    home.remove("ann", "bob").and(home.rotate("cat")).unwrap();
    let authors: Vec<_> = home.log.epochs().iter().map(|epoch| epoch.author).collect();
    assert_eq!((home.log.epoch(), authors), (2, ["ann", "ann", "cat"].map(id).to_vec()));
}

#[test]
fn the_new_key_goes_to_those_who_remain_and_to_live_links_alone() {
    let mut home = Story::with(&[("bob", Admin), ("cat", Viewer)]);
    let live = home.invite("ann", ONCE).unwrap();
    let revoked = home.invite("ann", ONCE).unwrap();
    home.act("ann", Action::Revoke(revoked)).unwrap();
    home.invite("bob", ONCE).unwrap();
    home.invite("ann", ASK).unwrap();
    home.invite("ann", Terms { expires_at: Some(2000), ..ONCE }).unwrap();

    let mut expected = [(id("ann"), "ann"), (id("cat"), "cat"), (live, "token")]
        .map(|(id, name)| Recipient { id, sealing_key_hash: public(name).sealing_key_hash });
    expected.sort();
    assert_eq!(home.log.recipients(&home.log.removal(&id("ann"), &id("bob"), &[], 3000).unwrap()), expected);
}

#[test]
fn a_leaked_link_gets_no_key_from_the_rotation_that_revokes_it() {
    let mut home = Story::with(&[]);
    let leaked = home.invite("ann", MANY).unwrap();
    let recipients = home.log.recipients(&home.log.rotation(&id("ann"), &[leaked], 1000).unwrap());
    assert_eq!(recipients.iter().map(|recipient| recipient.id).collect::<Vec<_>>(), [id("ann")]);
    home.act("ann", Action::Rotate(vec![leaked], rotation(&[0]))).unwrap();
    assert_eq!(home.join("eve", leaked), broke(InvitationRevoked));
}

#[test]
fn a_removal_carries_one_grant_for_each_recipient_in_order() {
    let home = Story::with(&[("bob", Member), ("cat", Member)]);
    let send = |ids: &[Id]| ann_sends(&home, removal_of_bob(&grants(ids)), &grants(ids));
    let [first, second] = sorted(["ann", "cat"].map(id));
    assert_eq!(send(&[first, second]), Ok(()));
    for wrong in [&[first][..], &[second, first], &[first, first], &sorted([first, second, id("bob")]), &[]] {
        assert_eq!(send(wrong), broke(WrongGrants));
    }
}

#[test]
fn the_grants_are_the_signed_ones_and_of_the_right_size() {
    let home = Story::with(&[("bob", Member)]);
    let of_size = |len| [Grant { recipient: id("ann"), sealed: vec![1; len].into() }];
    let send = |len| ann_sends(&home, removal_of_bob(&of_size(len)), &of_size(len));
    assert_eq!([GRANT_LEN, 0, GRANT_LEN + 1].map(send), [Ok(()), Ok(()), broke(WrongGrants)]);
    assert_eq!(ann_sends(&home, removal_of_bob(&of_size(0)), &of_size(GRANT_LEN)), broke(WrongGrants));
}

#[test]
fn an_admission_carries_the_joiners_grant_and_other_entries_none() {
    let mut home = Story::with(&[]);
    let ask = home.invite("ann", ASK).unwrap();
    let admit = |to: &[Id]| ann_sends(&home, Action::Admit(home.request("bob", ask).into()), &grants(to));
    assert_eq!(admit(&[id("bob")]), Ok(()));
    assert_eq!((admit(&[]), admit(&[id("eve")])), (broke(WrongGrants), broke(WrongGrants)));
    assert_eq!(ann_sends(&home, Action::Revoke(ask), &[]), Ok(()));
    assert_eq!(ann_sends(&home, Action::Revoke(ask), &grants(&[id("ann")])), broke(WrongGrants));
}

#[test]
fn links_lead_to_earlier_epochs_each_once_and_in_order() {
    let mut home = Story::with(&[("bob", Member)]);
    home.rotate("ann").unwrap();
    for links in [&[2][..], &[1, 0], &[1, 1]] {
        assert_eq!(home.act("ann", Action::Rotate(Vec::new(), rotation(links))), broke(WrongEpoch));
        assert_eq!(home.act("ann", Action::Remove(id("bob"), vec![], rotation(links))), broke(WrongEpoch));
    }
    home.act("ann", Action::Rotate(Vec::new(), rotation(&[0, 1]))).unwrap();
}

#[test]
fn after_bob_leaves_nobody_writes_until_someone_rotates() {
    let mut home = Story::with(&[("bob", Member), ("cat", Member)]);
    home.act("bob", Action::Leave).and(home.invite("ann", ONCE)).unwrap();
    assert_eq!((home.log.rotation_due(), home.write("cat")), (true, broke(RotationDue)));
    home.rotate("cat").unwrap();
    assert_eq!((home.log.rotation_due(), home.write("cat")), (false, Ok(())));
}

#[test]
fn saving_lost_keys_jumps_past_their_epochs_by_at_most_one_for_each() {
    for (lost, epoch) in [(&[1][..], 3), (&[1, 2, 3, 4], 5), (&[3, 3, 4], 5), (&[u32::MAX], 4), (&[7, 9], 5)]
    {
        let mut home = Story::with(&[("bob", Member)]);
        home.rotate("ann").and(home.rotate("ann")).and(home.save("bob", lost.to_vec())).unwrap();
        home.write("bob").and(home.rotate("ann")).unwrap();
        let log = fold(&home.entry_bytes(), &mut Immediate).unwrap();
        assert_eq!(Vec::from_iter(log.epochs().iter().map(|each| each.number)), [0, 1, 2, epoch, epoch + 1]);
        assert_eq!(home.read_all(), Ok(home.head));
    }
}

#[test]
fn one_entry_saves_a_bounded_number_of_keys_in_order() {
    let saving = |lost: Vec<u32>| Story::with(&[]).save("ann", lost).map(drop);
    assert_eq!([vec![1; 8], (0..1024).collect()].map(saving), [Ok(()), Ok(())]);
    for lost in [vec![1; 9], (0..1025).collect(), vec![2, 1]] {
        assert_eq!(saving(lost), broke(WrongEpoch));
    }
    assert_eq!(Story::with(&[("bob", Viewer)]).save("bob", [1]), broke(NotAllowed));
}
