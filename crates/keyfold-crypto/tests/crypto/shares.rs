//! Shares, bundles and envelopes that are stored today must open in every later version.

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use keyfold_crypto::{Identity, InviteToken};
use serde_json::Value;

fn bytes(value: &Value) -> Vec<u8> {
    URL_SAFE_NO_PAD.decode(value.as_str().unwrap()).unwrap()
}

#[test]
fn the_vectors_open_and_an_altered_envelope_does_not() {
    let vectors: Value = serde_json::from_str(include_str!("../data/share-vectors.json")).unwrap();
    let [inviter, recipient] =
        ["inviterSeed", "recipientSeed"].map(|name| Identity::from_seed(&bytes(&vectors[name])).unwrap());
    let share = InviteToken::parse(vectors["share"]["token"].as_str().unwrap()).unwrap();
    assert!(share.open_cover(&bytes(&vectors["share"]["cover"])).unwrap().contains(r#""label":"Lease""#));
    let contents = share.open_contents(&bytes(&vectors["share"]["contents"])).unwrap();
    assert_eq!((contents.text.as_str(), contents.file_keys.len()), (r#"{"name":"lease.txt"}"#, 1));

    let envelope = bytes(&vectors["envelope"]);
    let (token, from) = InviteToken::from_envelope(&envelope, &recipient).unwrap();
    assert_eq!((token.expose(), from), (vectors["bundle"]["token"].as_str().unwrap(), inviter.id()));
    assert!(InviteToken::from_envelope(&envelope, &inviter).is_err());
    for at in (0..envelope.len()).step_by(31) {
        let mut altered = envelope.clone();
        altered[at] ^= 1;
        assert!(InviteToken::from_envelope(&altered, &recipient).is_err(), "byte {at}");
    }
    assert!(
        token
            .envelope(&inviter, recipient.id(), &inviter.public().signing_key.0, inviter.sealing_key())
            .is_err()
    );
}
