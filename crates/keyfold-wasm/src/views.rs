//! What the verified log says, in the shapes that the SDK shows.

use keyfold_crypto::Note;
use keyfold_protocol::{
    Id, label,
    wire::{InvitationView, MemberView, NoteView, ReplacementView},
};
use wasm_bindgen::prelude::*;

use crate::{
    AccountState,
    convert::{self, decode, to_js},
    error::Result,
};

/// The digits that two people compare.
#[wasm_bindgen(js_name = safetyNumber)]
pub fn safety_number(account: &str, identity: &str) -> Result<String> {
    Ok(keyfold_protocol::safety_number(&account.parse()?, &identity.parse()?))
}

/// A short hash, to tell whether two texts are the same.
#[wasm_bindgen]
pub fn digest(text: &str) -> String {
    convert::encode(&Id::labelled(label::TEXT_DIGEST, &[text.as_bytes()]).0[..16])
}

#[wasm_bindgen]
impl AccountState {
    /// The identity that this state acts as.
    #[wasm_bindgen(js_name = identityId)]
    pub fn identity_id(&self) -> String {
        self.identity.id().to_string()
    }

    /// This member's role; null if the log does not have them.
    #[wasm_bindgen(unchecked_return_type = "Wire.Role | null")]
    pub fn role(&self) -> Result<JsValue> {
        to_js(&self.log().ok().and_then(|log| log.member(&self.identity.id())).map(|member| member.role))
    }

    /// Whether this member may give or take away a role.
    pub fn manages(&self, #[wasm_bindgen(unchecked_param_type = "Wire.Role")] role: JsValue) -> Result<bool> {
        let role = convert::from_server(role)?;
        Ok(self.log()?.member(&self.identity.id()).is_some_and(|own| own.role.manages(role)))
    }

    /// The members.
    #[wasm_bindgen(unchecked_return_type = "Wire.MemberView[]")]
    pub fn members(&self) -> Result<JsValue> {
        let members = self.log()?.members();
        let views =
            members.map(|(id, member)| MemberView { id: *id, role: member.role, since: member.since });
        to_js(&views.collect::<Vec<_>>())
    }

    /// How many members there are.
    #[wasm_bindgen(js_name = memberCount)]
    pub fn member_count(&self) -> Result<usize> {
        Ok(self.log()?.member_count())
    }

    /// Those who have gone.
    #[wasm_bindgen(js_name = formerMembers, unchecked_return_type = "string[]")]
    pub fn former_members(&self) -> Result<JsValue> {
        to_js(&self.log()?.former_members().collect::<Vec<_>>())
    }

    /// Every invitation.
    #[wasm_bindgen(unchecked_return_type = "Wire.InvitationView[]")]
    pub fn invitations(&self) -> Result<JsValue> {
        let views = self.log()?.invitations().map(|(id, invitation)| InvitationView {
            id: *id,
            author: invitation.author,
            role: invitation.terms.role,
            created_at: invitation.created_at,
            expires_at: invitation.terms.expires_at,
            max_uses: invitation.terms.max_uses,
            uses: invitation.uses,
            approval: invitation.terms.approval,
            revoked_by: invitation.revoked_by,
        });
        to_js(&views.collect::<Vec<_>>())
    }

    /// Every replacement, oldest first.
    #[wasm_bindgen(unchecked_return_type = "Wire.ReplacementView[]")]
    pub fn replacements(&self) -> Result<JsValue> {
        let log = self.log()?;
        let views = log.replacements().iter().map(|each| ReplacementView {
            old: each.old,
            new: each.new,
            voucher: (!each.is_own()).then_some(each.author),
            heir: log.heir(&each.old),
        });
        to_js(&views.collect::<Vec<_>>())
    }

    /// One event for each entry, oldest first.
    #[wasm_bindgen(unchecked_return_type = "Wire.EventView[]")]
    pub fn events(&self) -> Result<JsValue> {
        self.log().and_then(|_| to_js(&*self.events))
    }

    /// Decrypts an invitation's note: the one for admins, or else the author's own.
    #[wasm_bindgen(js_name = openNote, unchecked_return_type = "Wire.NoteView")]
    pub fn open_note(&self, invitation: &str, note: &str, for_admins: bool) -> Result<JsValue> {
        let (invitation, note) = (convert::id(invitation)?, decode(note)?);
        let Note { token, email, message } = if for_admins {
            Note::open_for_admins(&note, &self.keyring, &invitation)?
        } else {
            Note::open(&note, &self.identity, &self.log()?.account(), &invitation)?
        };
        to_js(&NoteView { token: token.expose().to_owned(), email, message })
    }
}
