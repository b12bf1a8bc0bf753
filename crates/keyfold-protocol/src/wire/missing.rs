use super::Heads;
use crate::{Bytes, Id};

wire! {
    /// Body of `POST /missing`: what a device holds.
    pub struct MissingQuery {
        /// The identity whose keys it has.
        pub identity: Option<HeldIdentity>,
        /// Its copies of accounts, at most 200.
        pub copies: Vec<HeldCopy>,
    }

    /// An identity, and the proof that its keys are at hand.
    pub struct HeldIdentity {
        /// The identity.
        pub id: Id,
        /// Its `ask-missing` attestation, with an empty context.
        pub proof: Bytes,
    }

    /// A device's copy of an account.
    pub struct HeldCopy {
        /// The account.
        pub id: Id,
        /// How far the device has verified it.
        pub heads: Heads,
    }

    /// Answer of `POST /missing`: what of that the server could not give back. What was deleted on purpose is not
    /// missing.
    pub struct Missing {
        /// A reset has set the identity aside, the server does not know it, or the proof is not its own.
        pub keys: bool,
        /// The accounts that the server never had, or whose history here does not pass through those heads.
        pub accounts: Vec<Id>,
    }
}
