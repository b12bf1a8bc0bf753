//! Who may do what. Each table is written out in full, so that it does not share a mistake with the rules.

use keyfold_protocol::{Action, Id, Result, Role::*, Terms, Violation::*};

use crate::story::*;

const PEOPLE: [&str; 4] = ["ann", "bob", "cat", "dan"];

/// Ann owns it; Bob, Cat and Dan hold the other roles, and each has a peer to act on.
fn household() -> Story {
    let peers = [("admin", Admin), ("member", Member), ("viewer", Viewer)];
    Story::with(&[[("bob", Admin), ("cat", Member), ("dan", Viewer)], peers].concat())
}

fn who_may<T>(home: &Story, deed: impl Fn(&mut Story, &str) -> Result<T>) -> Vec<&'static str> {
    assert_eq!(deed(&mut home.clone(), "stranger").err(), Some(NotAMember.into()));
    let may = |who: &&str| {
        deed(&mut home.clone(), who).inspect_err(|error| assert_eq!(*error, NotAllowed.into())).is_ok()
    };
    PEOPLE.into_iter().filter(may).collect()
}

#[test]
fn ann_alone_owns_a_new_account_named_by_its_first_entry() {
    let home = Story::with(&[]);
    assert_eq!((home.role("ann"), home.log.member_count()), (Some(Owner), 1));
    assert_eq!((home.log.account(), home.log.head()), (home.entries[0].hash(), home.entries[0].hash()));
    assert_eq!((home.log.length(), home.log.epoch(), home.log.rotation_due()), (1, 0, false));
}

#[test]
fn inviting_revoking_and_admitting_take_a_role_above_the_one_offered() {
    for (role, expected) in [(Viewer, &["ann", "bob"][..]), (Member, &["ann", "bob"]), (Admin, &["ann"])] {
        let mut home = household();
        let ask = home.invite("ann", Terms { role, ..ASK }).unwrap();
        assert_eq!(who_may(&home, |home, who| home.invite(who, Terms { role, ..ONCE })), expected);
        assert_eq!(who_may(&home, |home, who| home.act(who, Action::Revoke(ask))), expected);
        assert_eq!(who_may(&home, |home, who| home.admit(who, "eve", ask)), expected);
        let revoke_and_rotate = Action::Rotate(vec![ask], rotation(&[0]));
        assert_eq!(who_may(&home, |home, who| home.act(who, revoke_and_rotate.clone())), expected);
    }
}

#[test]
fn nobody_invites_or_appoints_a_second_owner() {
    let home = household();
    assert!(who_may(&home, |home, who| home.invite(who, Terms { role: Owner, ..ONCE })).is_empty());
    assert!(who_may(&home, |home, who| home.set_role(who, "admin", Owner)).is_empty());
}

#[test]
fn admins_remove_members_and_viewers_and_only_ann_removes_admins() {
    let home = household();
    let removers = |whom| who_may(&home, |home, who| home.remove(who, whom));
    assert_eq!(removers("viewer"), ["ann", "bob"]);
    assert_eq!(removers("member"), ["ann", "bob"]);
    assert_eq!(removers("admin"), ["ann"]);
    assert!(removers("ann").is_empty());
}

#[test]
fn changing_a_role_takes_one_above_both_the_old_and_the_new() {
    let home = household();
    let changers = |whom, role| who_may(&home, |home, who| home.set_role(who, whom, role));
    assert_eq!(changers("viewer", Member), ["ann", "bob"]);
    assert_eq!(changers("member", Viewer), ["ann", "bob"]);
    assert_eq!(changers("cat", Admin), ["ann"]);
    assert_eq!(changers("admin", Viewer), ["ann"]);
    assert!(changers("ann", Member).is_empty());
}

#[test]
fn all_but_viewers_write_and_rotate_and_only_admins_compact() {
    let home = household();
    assert_eq!(who_may(&home, Story::write), ["ann", "bob", "cat"]);
    assert_eq!(who_may(&home, Story::rotate), ["ann", "bob", "cat"]);
    assert_eq!(who_may(&home, |home, who| home.write_part(who, 0, 1)), ["ann", "bob"]);
}

#[test]
fn only_ann_transfers_and_she_stays_as_an_admin() {
    let mut home = household();
    assert_eq!(who_may(&home, |home, who| home.act(who, Action::Transfer(id("viewer")))), ["ann"]);
    assert_eq!(home.act("ann", Action::Transfer(id("ann"))), broke(NotAllowed));
    home.act("ann", Action::Transfer(id("dan"))).unwrap();
    assert_eq!((home.role("ann"), home.role("dan")), (Some(Admin), Some(Owner)));
    assert_eq!(home.remove("ann", "bob"), broke(NotAllowed));
    home.remove("dan", "ann").unwrap();
}

#[test]
fn anyone_may_leave_but_the_owner() {
    let mut home = household();
    assert_eq!(home.act("ann", Action::Leave), broke(OwnerNeeded));
    for who in ["bob", "cat", "dan"] {
        home.act(who, Action::Leave).unwrap();
        assert_eq!((home.role(who), home.act(who, Action::Leave)), (None, broke(NotAMember)));
    }
    assert_eq!((home.log.member_count(), home.log.former_members().count()), (4, 3));
}

#[test]
fn nothing_can_be_done_to_a_stranger_or_to_someone_who_has_gone() {
    let mut home = Story::with(&[("bob", Member)]);
    home.remove("ann", "bob").unwrap();
    for whom in ["bob", "stranger"] {
        assert_eq!(home.remove("ann", whom), broke(UnknownMember));
        assert_eq!(home.set_role("ann", whom, Viewer), broke(UnknownMember));
        assert_eq!(home.act("ann", Action::Transfer(id(whom))), broke(UnknownMember));
    }
    assert_eq!(home.act("ann", Action::Revoke(Id([9; 32]))), broke(UnknownInvitation));
}

#[test]
fn a_new_role_counts_from_the_next_entry() {
    let mut home = Story::with(&[("bob", Viewer)]);
    home.set_role("ann", "bob", Admin).unwrap();
    home.invite("bob", ONCE).unwrap();
    home.set_role("ann", "bob", Member).unwrap();
    assert_eq!(home.invite("bob", ONCE), broke(NotAllowed));
}
