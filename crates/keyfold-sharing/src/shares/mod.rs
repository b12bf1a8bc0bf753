//! A ciphertext under a token, with an expiry, a use count and a state. A *share* holds a value for anyone with the
//! token. A *bundle* holds the tokens of invitations, which admit only those who have taken it.

pub(crate) mod bundles;
pub(crate) mod rows;
pub(crate) mod values;
