//! An account key handed over without a Keyfold server.

use keyfold_crypto::{Error::*, *};
use keyfold_protocol::{Error::BadKey, SEALING_KEY_LEN};

#[test]
fn data_opens_with_its_key_and_context_only() {
    let key = AccountKey::generate().unwrap();
    for data in [&b""[..], b"bread", &[7; 100_000]] {
        let boxed = key.encrypt(data, "t1").unwrap();
        assert_eq!(*AccountKey::import(key.expose()).unwrap().decrypt(&boxed, "t1").unwrap(), data);
        assert_eq!(key.decrypt(&boxed, "t2"), Err(Decryption));
        assert_eq!(AccountKey::generate().unwrap().decrypt(&boxed, "t1"), Err(Decryption));
        assert_ne!(key.encrypt(data, "t1").unwrap()[1..13], boxed[1..13], "a nonce is never used again");
    }
}

#[test]
fn a_wrapped_key_opens_with_its_token_and_context_only() {
    let key = AccountKey::generate().unwrap();
    let [link, code] =
        [TokenFormat::Link, TokenFormat::Code].map(|format| InviteToken::generate(format).unwrap());
    for (token, other) in [(&link, &code), (&code, &link)] {
        let wrapped = key.wrap(token, "account-42").unwrap();
        assert_eq!(AccountKey::unwrap(&wrapped, token, "account-42").unwrap().expose(), key.expose());
        assert_eq!(AccountKey::unwrap(&wrapped, token, "account-43").err(), Some(Decryption));
        assert_eq!(AccountKey::unwrap(&wrapped, other, "account-42").err(), Some(Decryption));
    }
}

#[test]
fn a_sealed_key_opens_with_its_pair_and_context_only() {
    let (key, bob) = (AccountKey::generate().unwrap(), SealingPair::generate().unwrap());
    let sealed = key.seal(&bob.public_key().unwrap(), "account-42").unwrap();
    let reloaded = SealingPair::import(bob.expose()).unwrap();
    assert_eq!(AccountKey::unseal(&sealed, &reloaded, "account-42").unwrap().expose(), key.expose());
    assert_eq!(AccountKey::unseal(&sealed, &bob, "account-43").err(), Some(Decryption));
    let eve = SealingPair::generate().unwrap();
    assert_eq!(AccountKey::unseal(&sealed, &eve, "account-42").err(), Some(Decryption));
    for unusable in [&[0; SEALING_KEY_LEN][..], &[0xff; SEALING_KEY_LEN], &[9; 32]] {
        assert_eq!(key.seal(unusable, "account-42"), Err(Protocol(BadKey)));
    }
}

#[test]
fn a_key_under_a_password_has_a_salt_of_its_own() {
    let (key, password) = (AccountKey::generate().unwrap(), Password::new("correct horse"));
    let wrap = PasswordWrap::generate().unwrap();
    assert_ne!(wrap.stretch_input(&password), PasswordWrap::generate().unwrap().stretch_input(&password));
    let unwrap = PasswordWrap::parse(&wrap.wrap(&key, &[1; 64], "account-42").unwrap()).unwrap();
    assert_eq!(unwrap.stretch_input(&password), wrap.stretch_input(&password));
    assert_eq!(unwrap.unwrap(&[1; 64], "account-42").unwrap().expose(), key.expose());
    assert_eq!(unwrap.unwrap(&[2; 64], "account-42").err(), Some(Decryption));
    assert_eq!(unwrap.unwrap(&[1; 64], "account-43").err(), Some(Decryption));
}
