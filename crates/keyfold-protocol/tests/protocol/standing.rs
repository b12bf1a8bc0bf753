//! What is shown of an invitation, whatever the server says of it and of the time.

use keyfold_protocol::{
    Action, Effects, Id, Immediate, Role, Terms,
    wire::InvitationStatus::{self, *},
};

use crate::{random_histories::*, story::*};

const CLAIMS: [Option<InvitationStatus>; 5] =
    [None, Some(Pending), Some(Accepted), Some(Revoked), Some(Expired)];
const END: u64 = 1_000_000;
const ENDING: Terms = Terms { expires_at: Some(END), ..ONCE };

/// For each of the claims; none where it is refused.
fn shown(home: &Story, link: Id, now: u64) -> [Option<InvitationStatus>; 5] {
    CLAIMS.map(|claimed| home.log.invitation_status(&link, claimed, now).ok())
}

#[test]
fn the_server_cannot_call_a_live_link_dead_but_in_its_last_minute() {
    let mut home = Story::with(&[]);
    let link = home.invite("ann", ENDING).unwrap();
    assert_eq!(shown(&home, link, END - 60_001), [Some(Pending), Some(Pending), None, None, None]);
    assert_eq!(shown(&home, link, END - 60_000), [Pending, Pending, Expired, Expired, Expired].map(Some));
    assert_eq!(shown(&home, Id([9; 32]), 0), [None; 5]);
}

#[test]
fn how_a_link_ended_is_the_logs_to_say() {
    let mut home = Story::with(&[]);
    let [used, revoked, expired] = [0; 3].map(|_| home.invite("ann", ENDING).unwrap());
    home.join("bob", used).and(home.act("ann", Action::Revoke(revoked))).unwrap();
    assert_eq!(shown(&home, used, END), [Some(Accepted); 5]);
    assert_eq!(shown(&home, revoked, 0), [Some(Revoked); 5]);
    assert_eq!(shown(&home, revoked, END), [Revoked, Revoked, Revoked, Revoked, Expired].map(Some));
    assert_eq!(shown(&home, expired, END), [Some(Expired); 5]);
}

#[test]
fn an_expired_link_holds_the_key_until_a_rotation_and_then_stays_expired_whatever_the_clock() {
    let mut home = Story::with(&[]);
    let link = home.invite("ann", ENDING).unwrap();
    home.now = END;
    assert!(home.log.holds_key(&link));
    home.rotate("ann").unwrap();
    assert_eq!((home.log.holds_key(&link), shown(&home, link, 0)), (false, [Some(Expired); 5]));
}

#[test]
fn a_request_uses_up_an_invitation_and_is_read_by_the_one_that_it_is_signed_for() {
    let mut home = Story::with(&[]);
    for role in [Role::Viewer, Role::Admin] {
        let ask = home.invite("ann", Terms { role, ..ASK }).unwrap();
        assert_eq!(shown(&home, ask, 0), [Some(Pending), Some(Pending), Some(Declined), None, None]);
        assert_eq!(home.log.invitation_status(&ask, Some(Waiting), 0), Ok(Waiting));
        let asked = home.log.requested(&home.request("bob", ask), &mut Immediate).unwrap();
        assert_eq!((asked.role, asked.came_by, home.log.holds_key(&ask)), (role, Some(ask), false));
    }
}

#[test]
fn a_link_that_holds_the_key_is_never_shown_as_waiting_or_declined() {
    let mut home = Story::with(&[]);
    let link = home.invite("ann", ONCE).unwrap();
    let shown = |home: &Story| {
        [Waiting, Declined].map(|claim| home.log.invitation_status(&link, Some(claim), 0).ok())
    };
    assert_eq!(shown(&home), [None, None]);
    home.join("bob", link).unwrap();
    assert_eq!(shown(&home), [Some(Accepted); 2]);
}

#[test]
fn in_any_history_the_links_that_hold_the_key_are_its_recipients_and_none_can_be_hidden() {
    let (mut live, mut dead) = (0, 0);
    for seed in 0..6 {
        let (mut rng, mut tokens) = (fastrand::Rng::with_seed(seed), Tokens::new());
        let mut home = Story::with(&[("bob", Role::Admin)]);
        for _ in 0..200 {
            home.now += 1;
            if attempt(&mut home, &mut tokens, &mut rng).is_err() {
                continue;
            }
            let recipients = home.log.recipients(&Effects::default());
            for (link, invitation) in home.log.invitations().filter(|(_, each)| !each.terms.approval) {
                let holds = home.log.holds_key(link);
                assert_eq!(holds, recipients.iter().any(|recipient| recipient.id == *link));
                for status in shown(&home, *link, rng.u64(..2 * home.now)).into_iter().flatten() {
                    assert!(holds || status != Pending);
                    assert!(
                        !holds
                            || status == Pending
                            || status == Expired && invitation.terms.expires_at.is_some()
                    );
                    assert_eq!(status == Accepted, invitation.uses == invitation.terms.max_uses);
                }
                *(if holds { &mut live } else { &mut dead }) += 1;
            }
        }
    }
    assert!(live > 100 && dead > 100, "the runs must reach both kinds of link: {live}, {dead}");
}
