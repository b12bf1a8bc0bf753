//! What people paste and type: invitations and recovery keys, and the ids and bytes of JSON.

use keyfold_crypto::{InviteToken, RecoveryKey};
use keyfold_protocol::{Bytes, Id};

pub fn run(input: &[u8]) -> bool {
    let text = String::from_utf8_lossy(input);
    if let Ok(id) = text.parse::<Id>() {
        assert_eq!(id.to_string(), text.to_lowercase());
    }
    if let Ok(bytes) = text.parse::<Bytes>() {
        assert_eq!(bytes.encode(), text);
    }
    let token = InviteToken::parse(&text).inspect(|token| {
        let found = token.expose();
        assert!(found.len() == 22 || found.parse::<Bytes>().unwrap().len() == 32);
        for clean in [found, &format!("https://app.example/invite#{found}")] {
            assert_eq!(InviteToken::parse(clean).unwrap().expose(), found);
        }
    });
    let key = RecoveryKey::parse(&text).inspect(|key| {
        assert_eq!(RecoveryKey::parse(&key.expose()).unwrap().expose(), key.expose());
    });
    token.is_ok() || key.is_ok()
}
