//! The ways into an account, and what closes them.

use keyfold_protocol::{Action, Error, Id, Immediate, Join, Role::*, Terms, Violation::*};

use crate::story::*;

#[test]
fn bob_joins_with_the_role_that_the_link_offers() {
    let mut home = Story::with(&[]);
    let link = home.invite("ann", Terms { role: Viewer, ..ONCE }).unwrap();
    home.now = 2000;
    home.join("bob", link).unwrap();
    let bob = home.log.member(&id("bob")).unwrap();
    assert_eq!((bob.role, bob.since, bob.came_by), (Viewer, 2000, Some(link)));
}

#[test]
fn a_link_lets_in_as_many_as_it_allows() {
    let mut home = Story::with(&[]);
    let link = home.invite("ann", Terms { max_uses: 2, ..ONCE }).unwrap();
    home.join("bob", link).unwrap();
    assert_eq!(home.join("bob", link), broke(AlreadyMember));
    home.join("cat", link).unwrap();
    assert_eq!(home.join("dan", link), broke(InvitationUsed));
    assert_eq!((home.log.invitation(&link).unwrap().uses, home.log.open_invitations().count()), (2, 0));
}

#[test]
fn joins_signed_at_one_moment_do_not_collide_and_their_order_shows_in_the_head() {
    let mut home = Story::with(&[]);
    let link = home.invite("ann", MANY).unwrap();
    let (bob, cat) = (home.request("bob", link), home.request("cat", link));
    home.rotate("ann").unwrap();
    let mut other_way = home.clone();
    home.append(bob.clone()).and(home.append(cat.clone())).unwrap();
    other_way.append(cat).and(other_way.append(bob)).unwrap();
    assert_ne!(home.log.head(), other_way.log.head());
}

#[test]
fn a_join_must_name_this_account_and_one_of_its_invitations() {
    let mut home = Story::with(&[]);
    let link = home.invite("ann", ONCE).unwrap();
    let elsewhere = Join { account: Id([9; 32]), ..home.joining("bob", link) };
    assert_eq!(home.append(sign_join(elsewhere, "bob", "token")), broke(WrongAccount));
    assert_eq!(home.join("bob", Id([9; 32])), broke(UnknownInvitation));
}

#[test]
fn a_revoked_link_is_dead_and_revoking_a_closed_one_changes_nothing() {
    let mut home = Story::with(&[]);
    let (used, link) = (home.invite("ann", ONCE).unwrap(), home.invite("ann", MANY).unwrap());
    home.join("bob", used).unwrap();
    for invitation in [link, link, used] {
        home.act("ann", Action::Revoke(invitation)).unwrap();
    }
    assert_eq!(home.join("cat", link), broke(InvitationRevoked));
    assert_eq!((home.revoked(link), home.revoked(used), home.role("bob")), (true, false, Some(Member)));
}

#[test]
fn a_request_counts_only_once_an_admin_admits_it() {
    let mut home = Story::with(&[]);
    let (ask, link) = (home.invite("ann", ASK).unwrap(), home.invite("ann", ONCE).unwrap());
    assert_eq!(home.join("bob", ask), broke(WrongWayIn));
    assert_eq!(home.admit("ann", "bob", link), broke(WrongWayIn));
    assert_eq!(home.log.check_request(&home.request("bob", link), &mut Immediate), broke(WrongWayIn));
    assert_eq!(home.log.check_request(&home.request("bob", ask), &mut Immediate), Ok(()));
    assert!(matches!(home.log.check_request(&home.entries[1], &mut Immediate), Err(Error::Malformed(_))));
    assert_eq!(home.role("bob"), None);
    home.admit("ann", "bob", ask).unwrap();
    assert_eq!((home.role("bob"), home.admit("ann", "cat", ask)), (Some(Member), broke(InvitationUsed)));
}

#[test]
fn when_bob_goes_so_does_every_link_whose_token_he_knows() {
    for leaves in [false, true] {
        let mut home = Story::with(&[]);
        let came_by = home.invite("ann", Terms { role: Admin, ..MANY }).unwrap();
        home.join("bob", came_by).unwrap();
        let (his, his_ask) = (home.invite("bob", ONCE).unwrap(), home.invite("bob", ASK).unwrap());
        let anns = home.invite("ann", ONCE).unwrap();
        if leaves { home.act("bob", Action::Leave) } else { home.remove("ann", "bob") }.unwrap();

        assert_eq!(home.join("bob's alias", came_by), broke(InvitationRevoked));
        assert_eq!(home.join("bob's alias", his), broke(InvitationRevoked));
        assert_eq!(home.admit("ann", "bob's alias", his_ask), broke(InvitationRevoked));
        home.join("cat", anns).unwrap();
    }
}

#[test]
fn a_demoted_admin_loses_his_invitations() {
    let mut home = Story::with(&[("bob", Admin)]);
    let (his, anns) = (home.invite("bob", ONCE).unwrap(), home.invite("ann", ONCE).unwrap());
    home.set_role("ann", "bob", Member).unwrap();
    assert_eq!((home.revoked(his), home.revoked(anns)), (true, false));
}

#[test]
fn bob_cannot_undo_his_demotion_by_the_link_that_he_came_by() {
    let mut home = Story::with(&[]);
    let link = home.invite("ann", MANY).unwrap();
    home.join("bob", link).unwrap();
    home.set_role("ann", "bob", Admin).and(home.set_role("ann", "bob", Member)).unwrap();
    assert!(!home.revoked(link));
    home.set_role("ann", "bob", Viewer).unwrap();
    assert_eq!(home.join("bob's alias", link), broke(InvitationRevoked));
}

#[test]
fn a_former_owner_keeps_only_the_invitations_that_an_admin_could_make() {
    let mut home = Story::with(&[("bob", Member)]);
    let for_admin = home.invite("ann", Terms { role: Admin, ..ONCE }).unwrap();
    let for_member = home.invite("ann", ONCE).unwrap();
    home.act("ann", Action::Transfer(id("bob"))).unwrap();
    assert_eq!((home.revoked(for_admin), home.revoked(for_member)), (true, false));
}

#[test]
fn a_join_that_the_server_held_back_cannot_undo_a_removal() {
    let mut home = Story::with(&[("bob", Member)]);
    let older = home.invite("ann", ONCE).unwrap();
    home.remove("ann", "bob").unwrap();
    let newer = home.invite("ann", Terms { role: Viewer, ..ONCE }).unwrap();
    assert_eq!(home.join("bob", older), broke(InvitationRevoked));
    home.join("bob", newer).unwrap();
    assert_eq!((home.role("bob"), home.log.former_members().count()), (Some(Viewer), 0));
}

#[test]
fn a_rotation_closes_an_expired_link_but_not_a_request_made_in_time() {
    let mut home = Story::with(&[]);
    let link = home.invite("ann", Terms { expires_at: Some(5000), ..MANY }).unwrap();
    let ask = home.invite("ann", Terms { expires_at: Some(5000), ..ASK }).unwrap();
    home.now = 4999;
    home.rotate("ann").and(home.join("bob", link)).unwrap();
    home.now = 5000;
    home.rotate("ann").unwrap();
    assert_eq!((home.join("cat", link), home.revoked(link)), (broke(InvitationExpired), false));
    home.admit("ann", "cat", ask).unwrap();
}
