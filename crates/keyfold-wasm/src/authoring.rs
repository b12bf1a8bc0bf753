//! The requests that a member makes from a verified state. None of these changes the state.

use js_sys::{Array, Uint8Array};
use keyfold_crypto::{Author, Error};
use keyfold_protocol::{
    Closing, CommitHead, Id, Part, SignedHeader, SignedSuccession,
    wire::{ClosingView, RecipientKey},
};
use wasm_bindgen::prelude::*;

use crate::{
    AccountState, Identity, Token,
    convert::{decode, from_caller, from_server, id, to_js},
    error::Result,
};

/// Makes an account: its id, and the request that creates it.
#[wasm_bindgen(js_name = foundAccount, unchecked_return_type = "[string, Wire.NewAccount]")]
pub fn found_account(owner: &Identity, name: &str, time: f64) -> Result<Array> {
    let founded = keyfold_crypto::found_account(&owner.0, name, time as u64)?;
    Ok(Array::of2(&to_js(&founded.id)?, &to_js(&founded.request)?))
}

/// A fresh key and its recipients.
#[wasm_bindgen]
pub struct NewEpoch(keyfold_crypto::NewEpoch);

#[wasm_bindgen]
impl NewEpoch {
    /// Inputs for `sealGrants`, which hold the key and must be wiped. There are none if one would do.
    #[wasm_bindgen(unchecked_return_type = "Uint8Array[]")]
    pub fn jobs(&self, size: usize) -> Array {
        let jobs = self.0.jobs(size).filter(|_| self.0.recipient_count() > size);
        jobs.map(|job| Uint8Array::from(job.as_slice())).collect()
    }
}

#[wasm_bindgen]
impl AccountState {
    /// Makes an invitation: its id, and the request that stores it.
    #[wasm_bindgen(unchecked_return_type = "[string, Wire.NewInvitation]")]
    pub fn invite(
        &self,
        time: f64,
        token: &Token,
        #[wasm_bindgen(unchecked_param_type = "Wire.InvitationDraft")] draft: JsValue,
    ) -> Result<Array> {
        let draft = from_caller(draft, "The invitation's terms are not valid.")?;
        let (id, request) = self.author(time)?.invite(&token.0, draft)?;
        Ok(Array::of2(&to_js(&id)?, &to_js(&request)?))
    }

    /// Withdraws an invitation.
    #[wasm_bindgen(unchecked_return_type = "Wire.NewEntry")]
    pub fn revoke(&self, time: f64, invitation: &str) -> Result<JsValue> {
        to_js(&self.author(time)?.revoke(id(invitation)?)?)
    }

    /// Approves a request, if it is signed for this role.
    #[wasm_bindgen(unchecked_return_type = "Wire.NewEntry")]
    pub fn admit(
        &self,
        time: f64,
        joiner: &str,
        #[wasm_bindgen(unchecked_param_type = "Wire.Role")] role: JsValue,
        #[wasm_bindgen(unchecked_param_type = "Wire.JoinRequest")] request: JsValue,
    ) -> Result<JsValue> {
        to_js(&self.author(time)?.admit_as(id(joiner)?, from_server(role)?, &from_server(request)?)?)
    }

    /// Gives a member another role.
    #[wasm_bindgen(js_name = changeRole, unchecked_return_type = "Wire.NewEntry")]
    pub fn change_role(
        &self,
        time: f64,
        member: &str,
        #[wasm_bindgen(unchecked_param_type = "Wire.Role")] role: JsValue,
    ) -> Result<JsValue> {
        let role = from_caller(role, "`role` must be \"viewer\", \"member\" or \"admin\".")?;
        to_js(&self.author(time)?.change_role(id(member)?, role)?)
    }

    /// Makes a member the owner.
    #[wasm_bindgen(unchecked_return_type = "Wire.NewEntry")]
    pub fn transfer(&self, time: f64, member: &str) -> Result<JsValue> {
        to_js(&self.author(time)?.transfer(id(member)?)?)
    }

    /// Leaves the account. It pins this commit, so that someone who cannot read the commits can leave too.
    #[wasm_bindgen(unchecked_return_type = "Wire.NewEntry")]
    pub fn leave(&self, time: f64, commit_seq: f64, commit_head: &str) -> Result<JsValue> {
        let commits = CommitHead { seq: commit_seq as u64, hash: id(commit_head)? };
        to_js(&self.author_at(commits, time)?.leave()?)
    }

    /// Begins the epoch in which this member's new identity takes their place. A viewer gets none.
    #[wasm_bindgen(js_name = beginOwnReplacement)]
    pub fn begin_own_replacement(
        &self,
        time: f64,
        successor: &Identity,
        #[wasm_bindgen(unchecked_param_type = "Wire.RecipientKey[]")] keys: JsValue,
    ) -> Result<Option<NewEpoch>> {
        Ok(self.author(time)?.begin_own_replacement(&successor.0, &published(keys)?)?.map(NewEpoch))
    }

    /// Puts a viewer's new identity in their place.
    #[wasm_bindgen(js_name = handOver, unchecked_return_type = "Wire.NewEntry")]
    pub fn hand_over(&self, time: f64, successor: &Identity) -> Result<JsValue> {
        to_js(&self.author(time)?.hand_over(&successor.0)?)
    }

    /// Begins the epoch that vouches for a succession.
    #[wasm_bindgen(js_name = beginVouching)]
    pub fn begin_vouching(
        &self,
        time: f64,
        succession: &str,
        sealing_key: &str,
        #[wasm_bindgen(unchecked_param_type = "Wire.RecipientKey[]")] keys: JsValue,
    ) -> Result<NewEpoch> {
        let (signed, key) = (SignedSuccession::parse(&decode(succession)?)?, decode(sealing_key)?);
        Ok(NewEpoch(self.author(time)?.begin_replacement(&signed, &key, &published(keys)?)?))
    }

    /// What removing a member would do to the invitations that are not in `keep`.
    #[wasm_bindgen(unchecked_return_type = "Wire.ClosingView")]
    pub fn closing(
        &self,
        time: f64,
        member: &str,
        #[wasm_bindgen(unchecked_param_type = "string[]")] keep: JsValue,
    ) -> Result<JsValue> {
        let Closing { revoked, still_open, .. } = self.author(time)?.closing(id(member)?, &kept(keep)?)?;
        to_js(&ClosingView { revoked, still_open })
    }

    /// Begins the epoch that removes a second seat, if there is one that this member may remove.
    #[wasm_bindgen(js_name = beginVacating)]
    pub fn begin_vacating(
        &self,
        time: f64,
        #[wasm_bindgen(unchecked_param_type = "Wire.RecipientKey[]")] keys: JsValue,
    ) -> Result<Option<NewEpoch>> {
        Ok(self.author(time)?.begin_vacating(&published(keys)?)?.map(NewEpoch))
    }

    /// Begins the epoch that removes a member, and does that to the invitations.
    #[wasm_bindgen(js_name = beginRemoval)]
    pub fn begin_removal(
        &self,
        time: f64,
        member: &str,
        #[wasm_bindgen(unchecked_param_type = "string[]")] keep: JsValue,
        #[wasm_bindgen(unchecked_param_type = "Wire.RecipientKey[]")] keys: JsValue,
    ) -> Result<NewEpoch> {
        Ok(NewEpoch(self.author(time)?.begin_removal(id(member)?, &kept(keep)?, &published(keys)?)?))
    }

    /// Begins the epoch in which this admin becomes the owner.
    #[wasm_bindgen(js_name = beginTakingOver)]
    pub fn begin_taking_over(
        &self,
        time: f64,
        #[wasm_bindgen(unchecked_param_type = "Wire.RecipientKey[]")] keys: JsValue,
    ) -> Result<NewEpoch> {
        Ok(NewEpoch(self.author(time)?.begin_taking_over(&published(keys)?)?))
    }

    /// Begins an epoch, withdrawing an invitation if one is named.
    #[wasm_bindgen(js_name = beginRotation)]
    pub fn begin_rotation(
        &self,
        time: f64,
        #[wasm_bindgen(unchecked_param_type = "Wire.RecipientKey[]")] keys: JsValue,
        invitation: Option<String>,
    ) -> Result<NewEpoch> {
        let revoked = invitation.as_deref().map(id).into_iter().collect::<Result<_>>()?;
        Ok(NewEpoch(self.author(time)?.begin_rotation(revoked, &published(keys)?)?))
    }

    /// Begins an epoch that also saves the keys which `ours`, the history that a restore undid, holds and this one lacks.
    #[wasm_bindgen(js_name = beginRestore)]
    pub fn begin_restore(
        &self,
        time: f64,
        #[wasm_bindgen(unchecked_param_type = "Wire.RecipientKey[]")] keys: JsValue,
        ours: &AccountState,
    ) -> Result<NewEpoch> {
        if ours.history.account() != self.history.account() {
            return Err(Error::Misuse("These are the keys of another account.").into());
        }
        Ok(NewEpoch(self.author(time)?.begin_restore(&ours.keyring, &published(keys)?)?))
    }

    /// Makes its entry. `sealed` is the outputs of its jobs; without them the sealing is done here.
    #[wasm_bindgen(js_name = finishEpoch, unchecked_return_type = "Wire.NewEntry")]
    pub fn finish_epoch(&self, epoch: &NewEpoch, sealed: Option<Vec<u8>>) -> Result<JsValue> {
        let sealed = sealed.map_or_else(|| epoch.0.seal(), Ok)?;
        to_js(&self.author(0.0)?.finish_epoch(&epoch.0, &sealed)?)
    }

    /// Seals an epoch's key to this member.
    #[wasm_bindgen(js_name = resealToSelf, unchecked_return_type = "Wire.SealedKey")]
    pub fn reseal_to_self(&self, epoch: u32) -> Result<JsValue> {
        to_js(&self.author(0.0)?.reseal_to_self(epoch)?)
    }

    /// Seals the current key to an open invitation.
    #[wasm_bindgen(js_name = resealToInvitation, unchecked_return_type = "Wire.SealedKey")]
    pub fn reseal_to_invitation(
        &self,
        invitation: &str,
        #[wasm_bindgen(unchecked_param_type = "Wire.RecipientKey[]")] keys: JsValue,
    ) -> Result<JsValue> {
        to_js(&self.author(0.0)?.reseal_to_invitation(id(invitation)?, &published(keys)?)?)
    }

    /// Makes the next commit.
    #[wasm_bindgen(unchecked_return_type = "Uint8Array<ArrayBuffer>")]
    pub fn commit(&self, time: f64, plaintext: &[u8]) -> Result<Vec<u8>> {
        Ok(self.author(time)?.commit(plaintext, None)?)
    }

    /// Makes one part of a snapshot or of a large write. `previous` is the header of the part before, if there is one.
    #[wasm_bindgen(unchecked_return_type = "Uint8Array<ArrayBuffer>")]
    pub fn part(
        &self,
        time: f64,
        plaintext: &[u8],
        snapshot: bool,
        index: u16,
        count: u16,
        previous: Option<Vec<u8>>,
    ) -> Result<Vec<u8>> {
        let mut author = self.author(time)?;
        if let Some(previous) = previous {
            let (previous, _) = SignedHeader::parse(&previous)?;
            author.commits = CommitHead { seq: previous.header.seq, hash: previous.hash() };
        }
        Ok(author.commit(plaintext, Some(Part { snapshot, index, count }))?)
    }

    pub(crate) fn author(&self, time: f64) -> Result<Author<'_>> {
        self.author_at(self.history.verified()?.head(), time)
    }

    fn author_at(&self, commits: CommitHead, time: f64) -> Result<Author<'_>> {
        Ok(Author {
            identity: &self.identity,
            log: self.log()?,
            commits,
            keyring: &self.keyring,
            time: time as u64,
        })
    }
}

fn published(keys: JsValue) -> Result<Vec<RecipientKey>> {
    from_server(keys)
}

pub(crate) fn kept(keep: JsValue) -> Result<Vec<Id>> {
    from_caller(keep, "`keep` must be a list of ids.")
}
