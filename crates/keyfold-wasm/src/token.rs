//! The handle for an invitation's token, and the invitee's side of joining.

use js_sys::JsString;
use keyfold_crypto::{InviteToken, Preview, TokenFormat};
use keyfold_protocol::wire::PreviewView;
use wasm_bindgen::prelude::*;
use zeroize::Zeroizing;

use crate::{
    Identity,
    convert::{decode, encode, to_js},
    error::Result,
};

/// The secret of an invitation.
#[wasm_bindgen]
pub struct Token(pub(crate) InviteToken);

#[wasm_bindgen]
impl Token {
    /// A fresh code, or else a fresh link token.
    pub fn generate(code: bool) -> Result<Token> {
        Ok(Self(InviteToken::generate(if code { TokenFormat::Code } else { TokenFormat::Link })?))
    }

    /// Finds the token in whatever was pasted.
    pub fn parse(pasted: String) -> Result<Token> {
        Ok(Self(InviteToken::parse(&Zeroizing::new(pasted))?))
    }

    /// The token that a joiner left with the server.
    #[wasm_bindgen(js_name = fromClaim)]
    pub fn from_claim(claim: &str, identity: &Identity) -> Result<Token> {
        Ok(Self(InviteToken::from_claim(&decode(claim)?, &identity.0)?))
    }

    /// The text for the link.
    #[wasm_bindgen(unchecked_return_type = "string")]
    pub fn expose(&self) -> JsString {
        self.0.expose().into()
    }

    /// The credential that fetches the invitation.
    pub fn lookup(&self) -> String {
        encode(self.0.expose_lookup())
    }

    /// What a server stores of that credential.
    #[wasm_bindgen(js_name = lookupHash)]
    pub fn lookup_hash(&self) -> String {
        self.0.lookup_hash().to_string()
    }

    /// Decrypts a preview.
    #[wasm_bindgen(js_name = openPreview, unchecked_return_type = "Wire.PreviewView")]
    pub fn open_preview(&self, preview: &str) -> Result<JsValue> {
        to_js(&PreviewView::from(self.preview(preview)?))
    }

    /// The request that joins the previewed account.
    #[wasm_bindgen(unchecked_return_type = "Wire.Accept")]
    pub fn accept(&self, preview: &str, identity: &Identity, time: f64) -> Result<JsValue> {
        to_js(&self.preview(preview)?.accept(&self.0, &identity.0, time as u64)?)
    }

    pub(crate) fn preview(&self, encrypted: &str) -> Result<Preview> {
        Ok(Preview::open(&decode(encrypted)?, &self.0)?)
    }
}

#[wasm_bindgen(typescript_custom_section)]
const WIRE_TYPES: &str = r#"import type * as Wire from "./wire.js";"#;
