//! Any flipped, cut, added or swapped byte in a ciphertext gives a typed error.

use keyfold_crypto::*;
use keyfold_protocol::{Error::UnsupportedVersion, SignedHeader, wire::HeldGrant};

use crate::household::*;

fn check<T>(bytes: &[u8], open: impl Fn(&[u8]) -> Result<T>) {
    assert!(open(bytes).is_ok());
    let mut rng = fastrand::Rng::with_seed(1);
    // Opening a sealed key is slow, so the middle of a long input is sampled.
    for at in (0..bytes.len()).filter(|at| *at < 200 || bytes.len() - at < 100 || at % 16 == 0) {
        let (mut flipped, mut swapped) = (bytes.to_vec(), bytes.to_vec());
        flipped[at] ^= 1 << rng.u8(..8);
        swapped.swap(at, rng.usize(..bytes.len()));
        for damaged in [&flipped, &swapped, &bytes[..at]] {
            assert!(damaged == bytes || open(damaged).is_err(), "byte {at}");
        }
    }
    assert!(open(&[bytes, &[0]].concat()).is_err());
    assert_eq!(open(&[&[2], &bytes[1..]].concat()).err(), Some(UnsupportedVersion(2).into()));
}

#[test]
fn in_what_travels_with_an_invitation() {
    let mut home = Household::with(&[]);
    let link = home.invite("ann", mailed());
    let (ann, keyring) = (person("ann"), home.keyring("ann"));
    check(&link.stored.preview, |bytes| Preview::open(bytes, &link.token));
    check(&link.stored.note, |bytes| Note::open(bytes, ann, &home.log.account(), &link.id));
    check(link.stored.admin_note.as_ref().unwrap(), |bytes| Note::open_for_admins(bytes, &keyring, &link.id));
    check(&link.accept("ann").claim, |bytes| InviteToken::from_claim(bytes, ann));
}

#[test]
fn in_a_name_a_body_or_a_wrapped_seed() {
    let mut home = Household::with(&[]);
    home.write("ann", "bread");
    let (keyring, (commit, body)) = (home.keyring("ann"), SignedHeader::parse(&home.commits[0]).unwrap());
    check(&home.name, |bytes| keyring.open_name(&home.log, bytes));
    // The time before the box is signed, and not encrypted.
    check(keyfold_protocol::Body::parse(body).boxed, |bytes| {
        keyring.open_commit(&commit.header, bytes, &mut Vec::new())
    });
    let passkey = UnlockKey::from_passkey(&[7; 32]).unwrap();
    check(&person("ann").wrap(&passkey).unwrap(), |bytes| Identity::unwrap(bytes, &passkey));
}

#[test]
fn in_a_grant() {
    let (home, ann) = (Household::with(&[]), person("ann"));
    let grant = home.newest_grant(ann.id());
    check(&grant.sealed, |bytes| {
        Keyring::default().accept(
            &home.log,
            ann,
            &HeldGrant { sealed: bytes.to_vec().into(), ..grant.clone() },
        )
    });
}

#[test]
fn in_a_key_or_data_handed_over_without_a_server() {
    let (key, token) = (AccountKey::generate().unwrap(), InviteToken::generate(TokenFormat::Link).unwrap());
    check(&key.encrypt(b"bread", "").unwrap(), |bytes| key.decrypt(bytes, ""));
    check(&key.wrap(&token, "").unwrap(), |bytes| AccountKey::unwrap(bytes, &token, ""));
    let pair = SealingPair::generate().unwrap();
    check(&key.seal(&pair.public_key().unwrap(), "").unwrap(), |bytes| AccountKey::unseal(bytes, &pair, ""));

    // The stretching's input stands in for its output, which keeps the salt in play.
    let (wrap, password) = (PasswordWrap::generate().unwrap(), Password::new("correct horse"));
    check(&wrap.wrap(&key, &wrap.stretch_input(&password), "").unwrap(), |bytes| {
        let wrap = PasswordWrap::parse(bytes)?;
        wrap.unwrap(&wrap.stretch_input(&password), "")
    });
}
