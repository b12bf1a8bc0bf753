//! What a server cannot forge, move or replay in the log.

use keyfold_protocol::{Error::BadSignature, Role::*, *};

use crate::story::*;

#[test]
fn nobody_founds_an_account_in_anns_name() {
    assert_eq!(Log::create(&creation("eve", 1000), &mut Immediate).err(), Some(BadSignature));
}

#[test]
fn a_log_has_one_beginning() {
    let mut home = Story::with(&[("bob", Member)]);
    assert!(off_head(Log::create(&home.entries[1], &mut Immediate)));
    assert!(off_head(home.append(creation("ann", 2000))));
}

#[test]
fn bob_cannot_sign_for_ann() {
    let mut home = Story::with(&[("bob", Member)]);
    let forged = home.sign("bob", home.change("ann", Action::Transfer(id("bob"))));
    assert_eq!(home.append(forged), Err(BadSignature));
}

#[test]
fn a_join_needs_both_the_token_and_the_joiners_own_key() {
    let mut home = Story::with(&[]);
    let (link, ask) = (home.invite("ann", ONCE).unwrap(), home.invite("ann", ASK).unwrap());
    for (signer, token) in [("bob", "a guess"), ("eve", "token")] {
        assert_eq!(home.append(sign_join(home.joining("bob", link), signer, token)), Err(BadSignature));
        let request = sign_join(home.joining("bob", ask), signer, token);
        assert_eq!(home.act("ann", Action::Admit(request.into())), Err(BadSignature));
    }
}

#[test]
fn an_entry_fits_one_head_only() {
    let mut home = Story::with(&[("bob", Member)]);
    let stale = home.sign("ann", home.change("ann", Action::ChangeRole(id("bob"), Admin)));
    home.append(stale.clone()).and(home.set_role("ann", "bob", Viewer)).unwrap();
    assert!(off_head(home.append(stale)));
}

#[test]
fn no_entry_can_be_dropped_repeated_or_moved() {
    let entries = Story::eventful().entry_bytes();
    for at in 0..entries.len() - 1 {
        let [mut dropped, mut repeated, mut moved] = [0; 3].map(|_| entries.clone());
        dropped.remove(at);
        repeated.insert(at, entries[at].clone());
        moved.swap(at, at + 1);
        for log in [dropped, repeated, moved] {
            assert!(fold(&log, &mut Trusted).is_err(), "entry {at}");
        }
    }
}

#[test]
fn a_proof_holds_for_one_key_action_and_context() {
    let signature = signed("ann", &ProofAction::DeleteUser.message("s1"), Vec::new());
    let proof = [&[FORMAT_VERSION], &signature[..]].concat();
    let verify = |who, action, context| public(who).signing_key.verify_proof(action, context, &proof);
    assert_eq!(verify("ann", ProofAction::DeleteUser, "s1"), Ok(()));
    assert_eq!(verify("bob", ProofAction::DeleteUser, "s1"), Err(BadSignature));
    assert_eq!(verify("ann", ProofAction::DeleteAccount, "s1"), Err(BadSignature));
    assert_eq!(verify("ann", ProofAction::DeleteUser, "s2"), Err(BadSignature));
}

/// The same verdict from each signature alone, and from a batch that has it between two good ones.
fn verdict(key: SigningKey, signature: &Signature) -> Result<()> {
    let good = signed("ann", b"good", Vec::new()).try_into().unwrap();
    let mut deferred = Deferred::default();
    deferred.verify(&public("ann").signing_key, &[b"go", b"od"], &good).unwrap();
    deferred.verify(&key, &[b"message"], signature).unwrap();
    deferred.verify(&public("ann").signing_key, &[b"good"], &good).unwrap();
    let immediate = Immediate.verify(&key, &[b"message"], signature);
    for size in 0..5 {
        assert_eq!(deferred.batches(size).try_for_each(|batch| check_batch(&batch).map(drop)), immediate);
    }
    immediate
}

#[test]
fn a_key_of_low_order_signs_nothing_now_or_later() {
    // With the neutral point as key and as R, and S = 0, the plain equation holds for every message.
    let neutral = std::array::from_fn(|at| u8::from(at == 0));
    assert_eq!(verdict(SigningKey(neutral), &std::array::from_fn(|at| u8::from(at == 0))), Err(BadSignature));
}

#[test]
fn a_signature_has_no_second_form_now_or_later() {
    let mut signature: Signature = signed("ann", b"message", Vec::new()).try_into().unwrap();
    assert_eq!(verdict(public("ann").signing_key, &signature), Ok(()));
    // Adds the group's order to S: one less than the order, and a first carry.
    let mut carry = 1;
    for (byte, addend) in signature[32..].iter_mut().zip((-curve25519_dalek::Scalar::ONE).to_bytes()) {
        [carry, *byte] = (u16::from(*byte) + u16::from(addend) + u16::from(carry)).to_be_bytes();
    }
    assert_eq!(verdict(public("ann").signing_key, &signature), Err(BadSignature));
}

#[test]
fn deferring_puts_off_every_signature_of_the_log() {
    let home = Story::eventful();
    let mut deferred = Deferred::default();
    assert_eq!(fold(&home.entry_bytes(), &mut deferred).unwrap().head(), home.log.head());
    // A second one on each of two joins, and both of the request inside the admission.
    assert_eq!(deferred.count(), home.entries.len() + 4);
}

#[test]
fn an_attestation_holds_for_one_key_purpose_and_context_and_is_no_proof() {
    use keyfold_protocol::{Attestation::*, FORMAT_VERSION, ProofAction};
    let (key, all) = (public("ann").signing_key, [EndSignIn, ResumeSignIn, HoldIdentity, ChangeAddress]);
    for made in all {
        let proof = [vec![FORMAT_VERSION], signed("ann", &made.message("context"), Vec::new())].concat();
        let holds: Vec<_> =
            all.into_iter().filter(|each| key.verify_attestation(*each, "context", &proof).is_ok()).collect();
        assert_eq!(holds, [made]);
        assert!(key.verify_attestation(made, "other", &proof).is_err());
        assert!(public("bob").signing_key.verify_attestation(made, "context", &proof).is_err());
        for action in [
            ProofAction::Register,
            ProofAction::ReplaceRecoveryKey,
            ProofAction::AddPasskey,
            ProofAction::DeleteUser,
        ] {
            assert!(key.verify_proof(action, "context", &proof).is_err());
        }
    }
}
