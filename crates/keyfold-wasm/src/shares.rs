//! Shares, bundles and envelopes.

use js_sys::Array;
use keyfold_crypto::{Contents, InviteToken};
use wasm_bindgen::prelude::*;

use crate::{
    AccountState, Identity, Token,
    app_data::import,
    convert::{decode, encode, id, to_js},
    error::{Failure, Result},
};

#[wasm_bindgen]
impl Token {
    /// Encrypts a cover and a text.
    #[wasm_bindgen(js_name = sealShare, unchecked_return_type = "Wire.SealedShare")]
    pub fn seal_share(&self, author: &Identity, cover: &str, text: String) -> Result<JsValue> {
        to_js(&self.0.seal_share(&author.0, cover, &Contents { text: text.into(), file_keys: Vec::new() })?)
    }

    /// Decrypts a cover.
    #[wasm_bindgen(js_name = openCover)]
    pub fn open_cover(&self, cover: &str) -> Result<String> {
        Ok(self.0.open_cover(&decode(cover)?)?)
    }

    /// The text, and the keys that its file may be under.
    #[wasm_bindgen(js_name = openContents, unchecked_return_type = "[string, [Uint8Array, Promise<CryptoKey>][]]")]
    pub fn open_contents(&self, contents: &str) -> Result<Array> {
        let Contents { text, file_keys } = self.0.open_contents(&decode(contents)?)?;
        let keys: Array = file_keys.iter().map(import).collect::<Result<_>>()?;
        Ok(Array::of2(&text.as_str().into(), &keys))
    }

    /// Seals it to a person, if these are the keys of that id.
    pub fn envelope(
        &self,
        inviter: &Identity,
        to: &str,
        signing_key: &str,
        sealing_key: &str,
    ) -> Result<String> {
        Ok(encode(self.0.envelope(&inviter.0, id(to)?, &decode(signing_key)?, &decode(sealing_key)?)?))
    }

    /// The token in an envelope, and who has signed that.
    #[wasm_bindgen(js_name = fromEnvelope, unchecked_return_type = "[Token, string]")]
    pub fn from_envelope(envelope: &str, recipient: &Identity) -> Result<Array> {
        let (token, inviter) = InviteToken::from_envelope(&decode(envelope)?, &recipient.0)?;
        Ok(Array::of2(&Self(token).into(), &to_js(&inviter)?))
    }
}

#[wasm_bindgen]
impl AccountState {
    /// As `Token.sealShare`, with the key of the file that has this header. Nothing if this member has none.
    #[wasm_bindgen(js_name = sealFileShare, unchecked_return_type = "Wire.SealedShare | undefined")]
    pub fn seal_file_share(
        &self,
        token: &Token,
        cover: &str,
        text: String,
        header: &[u8],
        context: &str,
    ) -> Result<JsValue> {
        self.history.verified()?;
        let mut file_keys = Vec::new();
        while let Some(key) =
            self.keyring.open_file(header, context, file_keys.len()).map_err(Failure::of_caller)?
        {
            file_keys.push(key);
        }
        if file_keys.is_empty() {
            return Ok(JsValue::UNDEFINED);
        }
        to_js(&token.0.seal_share(&self.identity, cover, &Contents { text: text.into(), file_keys })?)
    }
}
