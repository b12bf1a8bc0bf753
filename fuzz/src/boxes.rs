//! Ciphertexts, public keys, successions, and the plaintexts of previews, notes and claims. The first
//! byte picks the decoder.

use aes_gcm::{
    Aes256Gcm, KeyInit,
    aead::{Aead, Payload},
};
use keyfold_crypto::{AccountKey, InviteToken, Keyring, Note, PasswordWrap, Preview};
use keyfold_protocol::{
    FORMAT_VERSION, Id, Immediate, SignedSuccession, check_sealing_key, label, wire::HeldGrant,
};

use super::frozen::{FROZEN, Frozen};

pub fn run(input: &[u8]) -> bool {
    let Some((decoder, bytes)) = input.split_first() else { return false };
    let (Frozen { log, bob, token, grant, keyring, mailed, .. }, id) = (&*FROZEN, Id::default());
    let to_bob =
        |info: &[u8], aad| boxed(&derive(bob.expose_seed(), label::IDENTITY_NOTES), info, bytes, aad);
    match decoder % 11 {
        // Whoever holds a token or a key can encrypt anything, so what is inside must be safe to decode too.
        0 => {
            Preview::open(&boxed(token.expose().as_bytes(), label::TOKEN_PREVIEW, bytes, &[]), token).is_ok()
        }
        1 => Note::open(&to_bob(&[label::NOTE_INVITATION, &id.0].concat(), &id.0), bob, &id, &id).is_ok(),
        2 => InviteToken::from_claim(&to_bob(label::NOTE_CLAIM, &[]), bob).is_ok(),
        3 => Preview::open(bytes, token).is_ok(),
        4 => keyring.open_name(log, bytes).inspect(|name| assert_eq!(name, "Household")).is_ok(),
        5 => Note::open_for_admins(bytes, keyring, mailed).is_ok(),
        6 => AccountKey::unwrap(bytes, token, "account-42").is_ok(),
        7 => PasswordWrap::parse(bytes).map(|wrap| assert!(wrap.unwrap(&[0; 64], "").is_err())).is_ok(),
        8 => {
            let sealed = AccountKey::import(&[0; 32]).unwrap().seal(bytes, "");
            assert_eq!(sealed.is_ok(), check_sealing_key(bytes).is_ok(), "a usable key can be sealed to");
            sealed.is_ok()
        }
        10 => SignedSuccession::parse(bytes).is_ok_and(|signed| {
            assert!(bytes.starts_with(&signed.succession.unsigned_bytes()), "a succession has one spelling");
            log.check_succession(&signed, &mut Immediate).is_ok()
        }),
        _ => {
            let offered = HeldGrant { sealed: bytes.to_vec().into(), ..grant.clone() };
            let accepted = Keyring::default().accept(log, bob, &offered).is_ok();
            assert_eq!(accepted, offered.sealed == grant.sealed);
            accepted
        }
    }
}

fn derive(secret: &[u8], info: &[u8]) -> [u8; 32] {
    let mut key = [0; 32];
    hkdf::Hkdf::<sha2::Sha256>::new(None, secret).expand(info, &mut key).unwrap();
    key
}

fn boxed(secret: &[u8], info: &[u8], msg: &[u8], aad: &[u8]) -> Vec<u8> {
    let sealed = Aes256Gcm::new(&derive(secret, info).into()).encrypt(&[0; 12].into(), Payload { msg, aad });
    [&[FORMAT_VERSION][..], &[0; 12], &sealed.unwrap()].concat()
}
