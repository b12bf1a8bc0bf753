//! One member's state of an account: its history, and the keys.

use std::rc::Rc;

use keyfold_crypto::{self as crypto, Keyring};
use keyfold_protocol::{History, Log, Terms, wire::EventView};
use wasm_bindgen::prelude::*;

use crate::{
    convert::{self, decode, from_server, to_js},
    error::Result,
    events,
    identity::Identity,
    token::Token,
};

/// A sync works on a `fork`, which replaces the original only once all of it has been verified.
#[wasm_bindgen]
#[derive(Clone)]
pub struct AccountState {
    pub(crate) identity: Rc<crypto::Identity>,
    pub(crate) history: History,
    pub(crate) events: Rc<Vec<EventView>>,
    pub(crate) keyring: Keyring,
    /// What `readHeaders` last took.
    pub(crate) page: Vec<u8>,
}

#[wasm_bindgen]
impl AccountState {
    /// The state before the first entry, which must hash to `account`.
    #[wasm_bindgen(constructor)]
    pub fn new(account: &str, identity: &Identity) -> Result<AccountState> {
        Ok(Self {
            identity: identity.0.clone(),
            history: History::new(convert::id(account)?),
            events: Rc::default(),
            keyring: Keyring::default(),
            page: Vec::new(),
        })
    }

    /// A copy that shares the log until either changes.
    pub fn fork(&self) -> AccountState {
        self.clone()
    }

    /// Goes on as another of the same person's identities.
    #[wasm_bindgen(js_name = actAs)]
    pub fn act_as(&mut self, identity: &Identity) {
        self.identity = identity.0.clone();
    }

    /// Applies entries from this device's own encrypted cache, and moves to its place in the commit chain.
    pub fn restore(&mut self, entries: &[u8], chain: &str) -> Result<()> {
        Ok(self.history.restore(entries, &decode(chain)?, &mut events::noting(&mut self.events))?)
    }

    /// The place in the commit chain, for the cache. Throws between a reading's first step and its `finish`.
    #[wasm_bindgen(js_name = saveChain)]
    pub fn save_chain(&self) -> Result<String> {
        Ok(convert::encode(self.history.verified()?.save()))
    }

    /// Where both chains end.
    #[wasm_bindgen(unchecked_return_type = "Wire.Heads")]
    pub fn heads(&self) -> Result<JsValue> {
        to_js(&self.history.heads())
    }

    /// Whether the log passes through these heads, and the commits end there or later.
    pub fn holds(&self, #[wasm_bindgen(unchecked_param_type = "Wire.Heads")] heads: JsValue) -> Result<bool> {
        Ok(self.history.holds(&from_server(heads)?))
    }

    /// The same for the log alone.
    #[wasm_bindgen(js_name = holdsLog)]
    pub fn holds_log(
        &self,
        #[wasm_bindgen(unchecked_param_type = "Wire.Heads")] heads: JsValue,
    ) -> Result<bool> {
        Ok(self.history.holds_log(&from_server(heads)?))
    }

    /// The current epoch.
    pub fn epoch(&self) -> Result<u32> {
        Ok(self.log()?.epoch())
    }

    /// Whether someone could come in at `now` without approval.
    #[wasm_bindgen(js_name = hasOpenLink)]
    pub fn has_open_link(&self, now: f64) -> Result<bool> {
        let admits = |terms: &Terms| !terms.approval && terms.expires_at.is_none_or(|end| end > now as u64);
        Ok(self.log()?.open_invitations().any(|(_, invitation)| admits(&invitation.terms)))
    }

    /// The last commit before this member was invited, after which their history begins.
    #[wasm_bindgen(js_name = invitedAfter)]
    pub fn invited_after(&self) -> Result<f64> {
        Ok(self.log()?.arrival(&self.identity.id()).invited_after as f64)
    }

    /// Whether the server owes this member what was replaced by a snapshot under a log of this length.
    #[wasm_bindgen(js_name = wasMemberAt)]
    pub fn was_member_at(&self, log_length: u32) -> Result<bool> {
        Ok(self.log()?.arrival(&self.identity.id()).log_length <= log_length)
    }

    /// Throws unless the log holds an invitation just as it was previewed.
    #[wasm_bindgen(js_name = checkPreview)]
    pub fn check_preview(&self, token: &Token, preview: &str) -> Result<()> {
        Ok(token.preview(preview)?.check_against(self.log()?)?)
    }

    /// The log, once its signatures have passed.
    pub(crate) fn log(&self) -> Result<&Log> {
        Ok(self.history.checked_log()?)
    }
}
