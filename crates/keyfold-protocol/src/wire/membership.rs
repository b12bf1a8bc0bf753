use crate::{Bytes, Id, Role};

wire! {
    /// Body of `POST /accounts/{id}/membership-tokens`.
    pub struct MembershipTokenRequest {
        /// Names the back end that the token is for.
        pub audience: String,
        /// When this request was signed.
        pub time: u64,
        /// The identity's attestation of the sign-in, the account, the time and the audience.
        pub proof: Bytes,
    }

    /// Its answer.
    #[serde(rename_all = "camelCase")]
    pub struct MembershipToken {
        /// The JWT.
        pub token: String,
        /// When it ends.
        pub expires_at: u64,
    }

    /// Answer of `GET /membership`: what a token says, all of which still holds.
    #[serde(rename_all = "camelCase")]
    pub struct CheckedMembership {
        /// The same for a person in every account, and after they get new keys.
        pub user_id: Id,
        /// The `sub` of their JWT, if they have come by the app's own login.
        pub external_id: Option<String>,
        /// Their identity in the account's log.
        pub member_id: Id,
        /// The account.
        pub account_id: Id,
        /// Their role.
        pub role: Role,
        /// The account's epoch when the token was made.
        pub epoch: u32,
        /// As of now, the lowest epoch whose key was never given to someone who has gone.
        pub min_epoch: u32,
        /// When the token ends.
        pub expires_at: u64,
    }

    /// A public key as RFC 7517 writes it.
    pub struct JsonWebKey {
        /// Always `EC`.
        pub kty: String,
        /// Always `P-256`.
        pub crv: String,
        /// Always `ES256`.
        pub alg: String,
        /// Always `sig`.
        #[serde(rename = "use")]
        pub usage: String,
        /// What a token's header names it by.
        pub kid: String,
        /// The point's first coordinate.
        pub x: String,
        /// Its second.
        pub y: String,
    }

    /// Answer of `GET /jwks.json`.
    pub struct JsonWebKeySet {
        /// Every key that has signed a token which is still alive, or is about to sign.
        pub keys: Vec<JsonWebKey>,
    }
}
