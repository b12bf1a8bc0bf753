//! The `replace` entry. Each table is written out in full, so that it does not share a mistake with the rules.

use keyfold_protocol::{
    Action, Error, GRANT_LEN, Id, Immediate, Replacement, Role::*, Rotation, SignedEntry, Succession, Terms,
    Violation::*, manifest, wire::Grant,
};

use crate::story::*;

/// Ann owns it; Bob, Cat and Dan hold the other roles, and each has a peer.
fn household() -> Story {
    let peers = [("admin", Admin), ("member", Member), ("viewer", Viewer)];
    Story::with(&[[("bob", Admin), ("cat", Member), ("dan", Viewer)], peers].concat())
}

fn who_may(home: &Story, old: &str, new: &str) -> Vec<&'static str> {
    assert_eq!(home.clone().replace("stranger", old, new), broke(NotAMember));
    let may = |who: &&str| {
        let outcome = home.clone().replace(who, old, new);
        assert_eq!(home.log.may_replace(&id(who), &id(old), &id(new)), outcome.is_ok());
        outcome.inspect_err(|error| assert_eq!(*error, NotAllowed.into())).is_ok()
    };
    ["ann", "bob", "cat", "dan"].into_iter().filter(|who| home.role(who).is_some()).filter(may).collect()
}

fn takes_grants_for(home: &Story, entry: &SignedEntry, recipients: &[Id]) -> bool {
    let effects = home.log.check(entry, &mut Immediate).unwrap().effects;
    home.log.check_grants(entry, &effects, &grants(recipients)).is_ok()
}

fn grants(recipients: &[Id]) -> Vec<Grant> {
    let mut sorted = recipients.to_vec();
    sorted.sort();
    sorted.into_iter().map(|recipient| Grant { recipient, sealed: vec![1; GRANT_LEN].into() }).collect()
}

#[test]
fn everyone_may_replace_their_own_keys_and_keeps_their_role_and_seniority() {
    for (who, role) in [("ann", Owner), ("bob", Admin), ("cat", Member), ("dan", Viewer)] {
        let mut home = household();
        home.now = 5000;
        home.replace(who, who, "new").unwrap();
        assert_eq!((home.role(who), home.role("new"), home.log.member_count()), (None, Some(role), 7));
        assert_eq!(home.log.member(&id("new")).unwrap().since, 1000);
        assert_eq!(home.log.replacements(), [Replacement { old: id(who), new: id("new"), author: id(who) }]);
        assert_eq!((home.log.epoch(), home.log.rotation_due()), (u32::from(role > Viewer), role == Viewer));
        assert_eq!((home.write(who), home.act(who, Action::Leave)), (broke(NotAMember), broke(NotAMember)));
    }
}

#[test]
fn vouching_takes_a_role_that_manages_the_one_at_stake() {
    let home = household();
    assert_eq!(who_may(&home, "viewer", "new"), ["ann", "bob"]);
    assert_eq!(who_may(&home, "member", "new"), ["ann", "bob"]);
    assert_eq!(who_may(&home, "admin", "new"), ["ann"]);
}

#[test]
fn an_admin_vouches_for_the_owner_and_any_writer_only_if_there_is_none() {
    assert_eq!(who_may(&household(), "ann", "new"), ["ann", "bob"]);
    let mut home = Story::with(&[("cat", Member), ("dan", Viewer)]);
    assert_eq!(who_may(&home, "ann", "new"), ["ann", "cat"]);
    home.replace("cat", "ann", "new").unwrap();
    assert_eq!((home.role("new"), home.role("cat"), home.log.epoch()), (Some(Owner), Some(Member), 1));
}

#[test]
fn nobody_vouches_for_themselves_so_an_admin_who_is_the_successor_does_not_count() {
    assert_eq!(who_may(&Story::with(&[("bob", Admin), ("cat", Member)]), "ann", "bob"), ["ann", "cat"]);
    assert_eq!(who_may(&household(), "ann", "bob"), ["ann"]);
    assert_eq!(who_may(&Story::with(&[("cat", Member)]), "ann", "cat"), ["ann"]);
    assert!(who_may(&household(), "cat", "cat").is_empty());
}

#[test]
fn a_successor_who_is_a_member_already_keeps_the_higher_role() {
    for (old, new, role) in
        [("bob", "dan", Admin), ("dan", "bob", Admin), ("ann", "cat", Owner), ("cat", "member", Member)]
    {
        let mut home = household();
        home.replace(old, old, new).unwrap();
        assert_eq!((home.role(old), home.role(new), home.log.member_count()), (None, Some(role), 6));
    }
}

#[test]
fn only_a_member_can_be_replaced() {
    let mut home = household();
    home.remove("ann", "cat").unwrap();
    assert_eq!(home.replace("ann", "cat", "new"), broke(UnknownMember));
    assert_eq!(home.replace("ann", "stranger", "new"), broke(UnknownMember));
    assert_eq!(home.replace("cat", "cat", "new"), broke(NotAMember));
}

#[test]
fn the_successor_must_have_signed_for_this_account() {
    let mut home = household();
    let wish = home.succession("cat", "new");
    let elsewhere = sign_succession(Succession { account: Id([9; 32]), ..wish }, "new");
    for (signed, error) in
        [(sign_succession(wish, "cat"), Error::BadSignature), (elsewhere, WrongAccount.into())]
    {
        assert_eq!(home.log.check_succession(&signed, &mut Immediate), Err(error.clone()));
        assert_eq!(home.append(home.sign_replace("cat", &signed, Some(rotation(&[0]))).unwrap()), Err(error));
    }
    assert_eq!(home.log.check_succession(&sign_succession(wish, "new"), &mut Immediate), Ok(Member));
}

#[test]
fn a_writer_must_rotate_and_a_viewer_cannot() {
    let mut home = household();
    let mut send = |who, old, new: Option<Rotation>| {
        let succession = sign_succession(home.succession(old, "new"), "new");
        home.append(home.sign_replace(who, &succession, new)?)
    };
    assert_eq!(send("cat", "cat", None), broke(NotAllowed));
    assert_eq!(send("ann", "ann", None), broke(NotAllowed));
    assert_eq!(send("dan", "dan", Some(rotation(&[0]))), broke(NotAllowed));
    assert_eq!(send("ann", "dan", None), Err(Error::Malformed("log entry")));
    assert_eq!(send("cat", "cat", Some(rotation(&[1]))), broke(WrongEpoch));
}

#[test]
fn nothing_is_written_after_a_viewers_replacement_until_someone_rotates() {
    let mut home = household();
    home.replace("dan", "dan", "new").unwrap();
    assert_eq!(home.write("cat"), broke(RotationDue));
    home.replace("cat", "cat", "cat 2").unwrap();
    home.write("cat 2").unwrap();
}

#[test]
fn an_identity_that_replaced_itself_never_comes_back() {
    let mut home = household();
    home.replace("cat", "cat", "cat 2").unwrap();
    let (link, ask) = (home.invite("ann", ONCE).unwrap(), home.invite("ann", ASK).unwrap());
    assert_eq!(home.join("cat", link), broke(InvitationRevoked));
    assert_eq!(home.admit("ann", "cat", ask), broke(InvitationRevoked));
    assert_eq!(home.replace("cat 2", "cat 2", "cat"), broke(NotAllowed));
    assert!(who_may(&home, "dan", "cat").is_empty());
}

#[test]
fn one_that_was_replaced_on_a_members_word_comes_back_by_a_newer_invitation_or_their_word() {
    let mut home = household();
    let older = home.invite("ann", ONCE).unwrap();
    home.replace("bob", "cat", "impostor").unwrap();
    assert_eq!(home.join("cat", older), broke(InvitationRevoked));
    home.clone().replace("ann", "impostor", "cat").unwrap();
    let newer = home.invite("ann", ONCE).unwrap();
    home.join("cat", newer).unwrap();
}

#[test]
fn every_link_that_the_old_identity_knew_is_revoked_and_no_other() {
    for who in ["bob", "ann"] {
        let mut home = Story::with(&[]);
        let came_by = home.invite("ann", Terms { role: Admin, ..MANY }).unwrap();
        home.join("bob", came_by).unwrap();
        let links =
            [("bob", ONCE), ("bob", ASK), ("ann", ONCE)].map(|(by, terms)| home.invite(by, terms).unwrap());
        home.replace(who, "bob", "bob 2").unwrap();
        assert!(home.revoked(came_by));
        assert_eq!(links.map(|link| home.revoked(link)), [true, true, false]);
    }
}

#[test]
fn the_new_key_goes_to_the_successor_and_to_neither_the_old_identity_nor_a_dead_link() {
    let mut home = Story::with(&[("bob", Admin)]);
    let live = home.invite("ann", ONCE).unwrap();
    let expired = home.invite("ann", Terms { expires_at: Some(2000), ..ONCE }).unwrap();
    let bobs = home.invite("bob", ONCE).unwrap();
    home.now = 3000;
    let takes = |recipients: &[Id]| {
        let manifest_digest = manifest::digest(&manifest::of(&grants(recipients)));
        let succession = sign_succession(home.succession("bob", "new"), "new");
        let entry =
            home.sign_replace("bob", &succession, Some(Rotation { manifest_digest, ..rotation(&[0]) }));
        takes_grants_for(&home, &entry.unwrap(), recipients)
    };
    let right = [id("ann"), live, id("new")];
    assert!(takes(&right) && !takes(&right[..2]));
    assert!([id("bob"), bobs, expired].iter().all(|extra| !takes(&[&right[..], &[*extra]].concat())));
}

#[test]
fn a_viewer_hands_the_key_to_a_new_successor_alone_and_lets_no_link_lapse() {
    let mut home = household();
    let expired = home.invite("ann", Terms { expires_at: Some(2000), ..ONCE }).unwrap();
    home.now = 3000;
    let (to_new, to_member) = (home.replacement("dan", "dan", "new"), home.replacement("dan", "dan", "cat"));
    assert!(takes_grants_for(&home, &to_new, &[id("new")]) && takes_grants_for(&home, &to_member, &[]));
    assert!(!takes_grants_for(&home, &to_new, &[]) && !takes_grants_for(&home, &to_member, &[id("cat")]));
    home.append(to_new).unwrap();
    assert!(home.log.holds_key(&expired));
}

#[test]
fn authorship_follows_ones_own_replacements_and_stops_at_a_vouched_one() {
    let mut home = household();
    for (who, old, new) in [("cat", "cat", "2"), ("2", "2", "3"), ("ann", "3", "4"), ("4", "4", "5")] {
        home.replace(who, old, new).unwrap();
    }
    let heirs = ["cat", "2", "3", "4", "bob"].map(|name| home.log.heir(&id(name)));
    assert_eq!(heirs, ["3", "3", "3", "5", "bob"].map(id));
}

#[test]
fn what_the_old_identity_wrote_stands_and_it_cannot_backdate_more() {
    let mut home = household();
    home.write("cat").unwrap();
    let backdated = home.header("cat");
    home.replace("cat", "cat", "new").unwrap();
    assert_eq!(home.read_all(), Ok(home.head));
    home.plant("cat", backdated);
    assert!(off_head(home.read_all()));
}
