//! The links that a removal closes, and the keys that closed links could open.

use keyfold_protocol::{Action, Error, Id, Role::*, SignedEntry, Terms, Violation::*};

use crate::story::*;

const FOR_ADMIN: Terms = Terms { role: Admin, ..ONCE };

fn sorted<const N: usize>(mut ids: [Id; N]) -> Vec<Id> {
    ids.sort();
    ids.to_vec()
}

fn removal(named: &[Id]) -> Action {
    Action::Remove(id("cat"), named.to_vec(), rotation(&[0]))
}

#[test]
fn a_key_is_exposed_from_the_closing_of_a_link_that_held_it_until_the_next_epoch() {
    let mut home = Story::with(&[]);
    let (twice, asking) =
        (home.invite("ann", Terms { max_uses: 2, ..ONCE }).unwrap(), home.invite("ann", ASK).unwrap());
    home.join("bob", twice).and(home.admit("ann", "eve", asking)).unwrap();
    assert!(!home.log.is_exposed(u64::MAX));
    home.join("cat", twice).unwrap();
    assert!(home.log.is_exposed(0));
    assert_eq!(home.write("ann"), Ok(()), "logs of earlier releases have such writes");
    home.rotate("bob").unwrap();
    assert!(!home.log.is_exposed(u64::MAX));

    let link = home.invite("ann", Terms { expires_at: Some(9000), ..ONCE }).unwrap();
    assert_eq!([8999, 9000].map(|now| home.log.is_exposed(now)), [false, true]);
    home.act("ann", Action::Revoke(link)).unwrap();
    assert!(home.log.is_exposed(0));
}

#[test]
fn a_removal_names_every_live_link_that_its_author_may_close_and_does_not_keep() {
    let mut home = Story::with(&[("bob", Admin)]);
    let terms =
        [Terms { max_uses: 2, ..ONCE }, ONCE, ONCE, FOR_ADMIN, ASK, Terms { expires_at: Some(2000), ..ONCE }];
    let [came_by, spare, kept, high, ..] = terms.map(|terms| home.invite("ann", terms).unwrap());
    home.join("cat", came_by).unwrap();

    let closing = home.log.closing(&id("bob"), &id("cat"), &[kept, came_by], 3000).unwrap();
    assert_eq!((closing.revoked, closing.still_open), (sorted([came_by, spare]), vec![high]));
    assert_eq!(home.act("bob", removal(&[spare, high])), broke(NotAllowed));
    assert_eq!(home.act("bob", removal(&[id("cat")])), broke(UnknownInvitation));
    home.act("bob", removal(&closing.named)).unwrap();
    assert_eq!([came_by, spare, kept, high].map(|link| home.revoked(link)), [true, true, false, false]);
}

#[test]
fn a_removal_has_one_encoding() {
    let home = Story::with(&[("cat", Member)]);
    let first = home.sign("ann", home.change("ann", removal(&[])));
    let (body, signature) = first.bytes().split_at(first.bytes().len() - 64);
    let second = |list: &[u8]| SignedEntry::parse(&[&[2], &body[1..], list, signature].concat()).map(drop);
    assert_eq!((body[0], second(&[[0, 0, 0, 1].as_slice(), &[7; 32]].concat())), (1, Ok(())));
    assert!(matches!(second(&[0; 4]), Err(Error::Malformed(_))));
}
