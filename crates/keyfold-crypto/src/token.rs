use std::fmt;

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use keyfold_protocol::{Id, label};
use zeroize::Zeroizing;

use crate::{
    Result, SealingPair,
    identity::Signer,
    paste::{self, BASE58, CODE_LEN},
    secret::{Cipher, Secret, fill_random},
};

/// How an invitation's secret is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenFormat {
    /// 256 bits as 43 base64url characters.
    Link,
    /// 128.9 bits as 22 base58 characters.
    Code,
}

/// The secret of an invitation. Everything else about it is derived from this text.
pub struct InviteToken(pub(crate) Zeroizing<String>);

impl InviteToken {
    /// A fresh token.
    pub fn generate(format: TokenFormat) -> Result<Self> {
        Ok(Self(match format {
            TokenFormat::Link => Zeroizing::new(URL_SAFE_NO_PAD.encode(Secret::random()?.expose())),
            TokenFormat::Code => random_code()?,
        }))
    }

    /// Finds the token in a link, token or code, as mail clients, chat apps and people deliver them.
    pub fn parse(pasted: &str) -> Result<Self> {
        Ok(Self(paste::find_token(pasted)?))
    }

    /// The text that goes after the `#` of the link.
    pub fn expose(&self) -> &str {
        &self.0
    }

    /// The credential that fetches the invitation from a server. Nothing else follows from it.
    pub fn expose_lookup(&self) -> [u8; 32] {
        *self.derive(label::TOKEN_LOOKUP).expose()
    }

    /// What a server stores of that credential.
    pub fn lookup_hash(&self) -> Id {
        Id::digest(&self.expose_lookup())
    }

    pub(crate) fn cipher(&self, info: &[&[u8]]) -> Cipher {
        Cipher::derive(self.0.as_bytes(), info)
    }

    pub(crate) fn signer(&self) -> Signer {
        Signer::new(&self.derive(label::TOKEN_SIGNING))
    }

    pub(crate) fn sealing(&self) -> SealingPair {
        SealingPair::new(self.derive(label::TOKEN_SEALING))
    }

    fn derive(&self, label: &[u8]) -> Secret {
        Secret::derive(self.0.as_bytes(), &[label])
    }
}

impl fmt::Debug for InviteToken {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("InviteToken(<secret>)")
    }
}

/// Six random bits pick each character, and values past the alphabet are drawn again, so none is favoured.
fn random_code() -> Result<Zeroizing<String>> {
    let mut code = Zeroizing::new(String::with_capacity(CODE_LEN));
    let mut bytes = Zeroizing::new([0; 32]);
    while code.len() < CODE_LEN {
        fill_random(bytes.as_mut())?;
        let characters = bytes.iter().filter_map(|byte| BASE58.get(usize::from(byte & 63)));
        let missing = CODE_LEN - code.len();
        code.extend(characters.take(missing).map(|byte| char::from(*byte)));
    }
    Ok(code)
}
