//! Published keys and safety numbers.

use curve25519_dalek::constants::{EIGHT_TORSION, X25519_BASEPOINT};
use keyfold_protocol::{Error::BadKey, *};

use crate::story::{id, public};

/// Zero coefficients pass ML-KEM's check.
fn sealing_key(curve: [u8; 32]) -> Vec<u8> {
    [&[0; SEALING_KEY_LEN - 32][..], &curve].concat()
}

#[test]
fn an_identitys_id_covers_both_its_keys() {
    let (ann, bob) = (public("ann"), public("bob"));
    assert_ne!(PublicIdentity { signing_key: bob.signing_key, ..ann }.id(), ann.id());
    assert_ne!(PublicIdentity { sealing_key_hash: bob.sealing_key_hash, ..ann }.id(), ann.id());
}

#[test]
fn every_way_of_writing_a_low_order_x25519_point_is_refused() {
    // The field's prime less one, which is on the twist; the prime itself; and the prime plus one.
    let near_prime = [0xec, 0xed, 0xee].map(|low| {
        let mut point = [0xff; 32];
        (point[0], point[31]) = (low, 0x7f);
        point
    });
    for mut point in EIGHT_TORSION.map(|point| point.to_montgomery().0).into_iter().chain(near_prime) {
        assert_eq!(check_sealing_key(&sealing_key(point)), Err(BadKey));
        point[31] |= 0x80;
        assert_eq!(check_sealing_key(&sealing_key(point)), Err(BadKey));
    }
}

#[test]
fn a_sealing_key_has_one_length_and_reduced_coefficients() {
    let good = sealing_key(X25519_BASEPOINT.0);
    assert_eq!(check_sealing_key(&good), Ok(()));
    let unreduced = [&[0xff; 2], &good[2..]].concat();
    for bad in [&unreduced[..], &good[1..], &[&[0], &good[..]].concat(), &[]] {
        assert_eq!(check_sealing_key(bad), Err(BadKey));
    }
}

#[test]
fn an_identity_is_published_with_usable_keys_only() {
    let (signing, sealing) = (public("ann").signing_key, sealing_key(X25519_BASEPOINT.0));
    let expected = PublicIdentity { signing_key: signing, sealing_key_hash: sealing_key_hash(&sealing) };
    assert_eq!(PublicIdentity::from_keys(&signing.0, &sealing), Ok(expected));
    assert_eq!(PublicIdentity::from_keys(&signing.0[1..], &sealing), Err(BadKey));
    assert_eq!(PublicIdentity::from_keys(&signing.0, &sealing_key([0; 32])), Err(BadKey));
    for weak in EIGHT_TORSION {
        assert_eq!(PublicIdentity::from_keys(&weak.compress().0, &sealing), Err(BadKey));
    }
}

#[test]
fn no_choice_of_account_changes_the_digits_that_stand_for_the_person() {
    let halves = |account, who| {
        let number = safety_number(&Id([account; 32]), &id(who));
        let groups: Vec<_> = number.split(' ').collect();
        assert!(
            groups.len() == 12 && groups.iter().all(|five| five.len() == 5 && five.parse::<u32>().is_ok())
        );
        (groups[..6].concat(), groups[6..].concat())
    };
    let (bob, eve, bob_elsewhere) = (halves(1, "bob"), halves(1, "eve"), halves(2, "bob"));
    assert!(bob.0 != eve.0 && bob.1 == eve.1);
    assert!(bob.0 == bob_elsewhere.0 && bob.1 != bob_elsewhere.1);
}
