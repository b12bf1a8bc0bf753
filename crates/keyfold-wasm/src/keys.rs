//! The account's keys: taking them, keeping them, and whether they may be written under.

use keyfold_protocol::{Id, wire::HeldGrant};
use wasm_bindgen::prelude::*;

use crate::{
    account::AccountState,
    convert::{decode, encode, from_caller, from_server, to_js},
    error::{Failure, Result},
    identity::UnlockKey,
};

#[wasm_bindgen]
impl AccountState {
    /// Takes the key in a grant, or throws.
    #[wasm_bindgen(js_name = acceptGrant)]
    pub fn accept_grant(
        &mut self,
        #[wasm_bindgen(unchecked_param_type = "Wire.HeldGrant")] grant: JsValue,
    ) -> Result<()> {
        Ok(self.keyring.accept(self.history.checked_log()?, &self.identity, &from_server(grant)?)?)
    }

    /// Takes the keys of those grants that open. Gives the epochs of the ones that came by an invitation.
    #[wasm_bindgen(js_name = acceptGrants, unchecked_return_type = "number[]")]
    pub fn accept_grants(
        &mut self,
        #[wasm_bindgen(unchecked_param_type = "Wire.HeldGrant[]")] grants: JsValue,
    ) -> Result<JsValue> {
        let grants: Vec<HeldGrant> = from_server(grants)?;
        to_js(&self.keyring.accept_all(self.history.checked_log()?, &self.identity, &grants))
    }

    /// If the current key is missing: the rotator whose fault that is. Throws if it is the server's.
    #[wasm_bindgen(js_name = blameGrants)]
    pub fn blame_grants(
        &mut self,
        #[wasm_bindgen(unchecked_param_type = "Wire.HeldGrant[]")] grants: JsValue,
        manifest: &str,
    ) -> Result<Option<String>> {
        let grants: Vec<HeldGrant> = from_server(grants)?;
        let blamed =
            self.keyring.blame(self.history.checked_log()?, &self.identity, &grants, &decode(manifest)?);
        let advice = " Ask another member to replace the {account}'s key, which sends you a new one. You can also leave it.";
        let blamed = blamed.map_err(|error| Failure::from(error).with_advice("tampered", advice))?;
        Ok(blamed.map(|author| author.to_string()))
    }

    /// Every key that is held, encrypted for the cache. Empty if there is none.
    #[wasm_bindgen(js_name = saveKeys)]
    pub fn save_keys(&self, key: &UnlockKey) -> Result<String> {
        Ok(encode(self.keyring.save(&self.history.account(), &key.0)?))
    }

    /// Takes up what `saveKeys` gave, after `restore`.
    #[wasm_bindgen(js_name = restoreKeys)]
    pub fn restore_keys(&mut self, saved: &str, key: &UnlockKey) -> Result<()> {
        Ok(self.keyring.restore(self.history.checked_log()?, &decode(saved)?, &key.0)?)
    }

    /// How many keys are held, lost ones included.
    #[wasm_bindgen(js_name = keyCount)]
    pub fn key_count(&self) -> usize {
        self.keyring.count()
    }

    /// Whether this epoch's key is held.
    #[wasm_bindgen(js_name = hasKey)]
    pub fn has_key(&self, epoch: u32) -> bool {
        self.keyring.has(epoch)
    }

    /// Whether the key of every epoch is held.
    #[wasm_bindgen(js_name = hasAllKeys)]
    pub fn has_all_keys(&self) -> bool {
        self.log().is_ok_and(|log| self.keyring.has_all(log))
    }

    /// Whether to rotate before encrypting anything at `now`.
    #[wasm_bindgen(js_name = needsRotationToWrite)]
    pub fn needs_rotation_to_write(&self, now: f64) -> Result<bool> {
        Ok(self.keyring.needs_rotation_to_write(self.log()?, now as u64))
    }

    /// Takes whether the server asks for a rotation of the current key.
    #[wasm_bindgen(js_name = askRotation)]
    pub fn ask_rotation(&mut self, is_asked: bool) -> Result<()> {
        self.keyring.ask_rotation(self.history.checked_log()?, is_asked);
        Ok(())
    }

    /// Whether to rotate before handing out the key.
    #[wasm_bindgen(js_name = needsRotation)]
    pub fn needs_rotation(&self) -> Result<bool> {
        Ok(self.keyring.needs_rotation(self.log()?))
    }

    /// Takes identities that a lost device holds. While one is a member, nothing is made that it could read.
    pub fn retire(&mut self, #[wasm_bindgen(unchecked_param_type = "string[]")] ids: JsValue) -> Result<()> {
        let ids: Vec<Id> = from_caller(ids, "Expected a list of ids.")?;
        ids.into_iter().for_each(|id| self.keyring.retire(id));
        Ok(())
    }

    /// Whether the acting identity is one of those.
    #[wasm_bindgen(js_name = isRetired)]
    pub fn is_retired(&self) -> bool {
        self.keyring.is_retired(&self.identity.id())
    }
}
