//! `Debug` prints no secret.

use std::fmt::Debug;

use keyfold_crypto::*;
use keyfold_protocol::{Bytes, Id, label};

use crate::household::*;

/// Two values that differ in their secret alone print alike, so no encoding of it can be in the text.
fn prints_alike<T: Debug>(make: impl Fn(u8) -> Result<T>) {
    assert_eq!(format!("{:#?}", make(1).unwrap()), format!("{:#?}", make(2).unwrap()));
}

#[test]
fn what_is_printed_does_not_depend_on_the_secret() {
    let token = || InviteToken::generate(TokenFormat::Link);
    prints_alike(|_| token());
    prints_alike(|_| Ok(Note { token: token()?, email: None, message: None }));
    prints_alike(|_| AccountKey::generate());
    prints_alike(|_| RecoveryKey::generate());
    prints_alike(|_| SealingPair::generate().and_then(|pair| pair.public_key().map(|_| pair)));
    prints_alike(|n| UnlockKey::from_passkey(&[n; 32]));
    prints_alike(|n| Ok(Password::new(&"x".repeat(n.into()))));
    prints_alike(|n| PasswordExchange::log_in(Password::new(&"x".repeat(n.into()))));
}

#[test]
fn a_keyring_prints_only_public_facts() {
    prints_alike(|_| {
        let mut home = Household::with(&[]);
        home.write("ann", "bread");
        let keyring = home.keyring("ann");
        // Reading fills the keyring's cache of ciphers.
        home.read_with(&keyring);
        Ok(format!("{keyring:?}").replace(&home.log.account().to_string(), ""))
    });
}

#[test]
fn an_identity_prints_neither_its_seed_nor_a_key_derived_from_it() {
    let ann = person("ann");
    let printed = format!("{ann:?}");
    let derived = [label::IDENTITY_SIGNING, label::IDENTITY_SEALING, label::IDENTITY_NOTES].map(|label| {
        let mut key = [0; 32];
        hkdf::Hkdf::<sha2::Sha256>::new(None, ann.expose_seed()).expand(label, &mut key).unwrap();
        key
    });
    let shows = |bytes: &[u8; 32]| {
        let forms = [format!("{bytes:?}"), Id(*bytes).to_string(), Bytes(bytes.to_vec()).encode()];
        forms.iter().any(|form| printed.contains(form))
    };
    assert!(shows(&ann.public().signing_key.0), "the search must find what is there");
    assert!(!derived.iter().chain([ann.expose_seed()]).any(shows));
}
