//! Recovery keys as people type them, and the other ways of unlocking a seed.

use keyfold_crypto::{Error, Identity, RecoveryKey, UnlockKey};
use keyfold_protocol::{Id, ProofAction, PublicIdentity};

use crate::household::{id, person};

const KEY: &str = "117YT-25SF2-QMTZ8-SD9T4-DA3BB-009WR-VBC4E-VP1GN";

fn complaint(typed: &str) -> String {
    let error = RecoveryKey::parse(typed).unwrap_err();
    assert!(matches!(error, Error::RecoveryKey(_)));
    error.to_string()
}

#[test]
fn ann_gets_her_identity_back_from_the_key_on_paper() {
    let key = RecoveryKey::generate().unwrap();
    let (paper, wrapped) = (key.expose(), person("ann").wrap(&key.unlock_key()).unwrap());
    assert_eq!(paper.split('-').map(str::len).collect::<Vec<_>>(), [5; 8]);
    let typed = RecoveryKey::parse(&paper).unwrap().unlock_key();
    assert_eq!(typed.lookup_hash(), Some(Id::digest(key.unlock_key().expose_lookup().unwrap())));
    assert_eq!(Identity::unwrap(&wrapped, &typed).unwrap().id(), id("ann"));
    let another = RecoveryKey::generate().unwrap().unlock_key();
    assert_eq!(Identity::unwrap(&wrapped, &another).err(), Some(Error::Decryption));
}

#[test]
fn case_spacing_look_alikes_and_words_around_it_do_not_matter() {
    assert!(['0', '1', 'V'].iter().all(|digit| KEY.contains(*digit)));
    for typed in [
        KEY.to_lowercase(),
        KEY.replace('-', ""),
        KEY.replace('-', " \r\n"),
        KEY.replace('-', "\u{a0}\u{2013}\u{200b}"),
        KEY.replace('0', "O").replace('1', "I").replace('V', "U"),
        KEY.replace('0', "o").replace('1', "l"),
        KEY.chars().filter_map(|c| char::from_u32(u32::from(c) + 0xfee0)).collect(),
        format!("“{KEY}”."),
        format!("Keyfold recovery key for zoë@example.com\n\n{KEY}\n\nKeep it safe."),
    ] {
        assert_eq!(*RecoveryKey::parse(&typed).unwrap().expose(), KEY, "{typed}");
    }
}

#[test]
fn every_wrong_character_and_every_swap_of_neighbours_is_called_a_typing_mistake() {
    let digits: Vec<_> = KEY.chars().filter(|c| *c != '-').collect();
    for at in 0..digits.len() {
        let mut swapped = digits.clone();
        swapped.swap(at, (at + 1) % digits.len());
        let wrong = "0123456789ABCDEFGHJKMNPQRSTVWXYZéЖ"
            .chars()
            .map(|c| [&digits[..at], &[c], &digits[at + 1..]].concat());
        for typed in wrong.chain([swapped]).filter(|typed| *typed != digits) {
            assert!(complaint(&String::from_iter(typed)).contains("typing mistake"));
        }
    }
}

#[test]
fn a_key_with_characters_missing_or_added_is_told_its_length() {
    for typed in ["", &KEY[1..], &KEY[..41], &KEY.replacen('-', "7", 1), &"x".repeat(1 << 20)] {
        assert!(complaint(typed).contains("40 letters and digits"));
    }
}

#[test]
fn one_secret_gives_unrelated_keys_as_a_passkey_a_device_key_and_a_seed() {
    let ways = [
        UnlockKey::from_passkey(&[7; 32]).unwrap(),
        UnlockKey::from_device_key(&[7; 32]).unwrap(),
        Identity::from_seed(&[7; 32]).unwrap().as_unlock_key(),
    ];
    for (wrapper, way) in ways.iter().enumerate() {
        let wrapped = person("ann").wrap(way).unwrap();
        let opened = ways.each_ref().map(|way| Identity::unwrap(&wrapped, way).ok().map(|ann| ann.id()));
        assert_eq!(opened, [0, 1, 2].map(|opener| (opener == wrapper).then(|| id("ann"))));
    }
    assert_eq!(ways.map(|way| way.lookup_hash().is_some()), [true, false, false]);
}

#[test]
fn secrets_of_the_wrong_length_are_refused() {
    for bytes in [&[7; 31][..], &[7; 33], &[]] {
        assert!(matches!(UnlockKey::from_passkey(bytes), Err(Error::Misuse(_))));
        assert!(matches!(UnlockKey::from_device_key(bytes), Err(Error::Misuse(_))));
        assert!(matches!(Identity::from_seed(bytes), Err(Error::Misuse(_))));
    }
}

#[test]
fn a_server_accepts_a_fresh_identitys_keys_and_proof() {
    let ann = Identity::generate().unwrap();
    let public = PublicIdentity::from_keys(&ann.public().signing_key.0, ann.sealing_key()).unwrap();
    assert_eq!(public.id(), ann.id());
    assert_ne!(Identity::generate().unwrap().id(), ann.id());
    let proof = ann.proof(ProofAction::Register, "context");
    assert_eq!(public.signing_key.verify_proof(ProofAction::Register, "context", &proof), Ok(()));
}
