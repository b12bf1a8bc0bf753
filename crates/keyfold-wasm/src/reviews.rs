//! What the verified log makes of the server's word: on an invitation, on a request, and on the whole history.

use keyfold_protocol::{
    Error, Immediate, Mend, SignedEntry, SignedSuccession,
    wire::{DivergenceView, EventKind, MendView, RequestView, StandingView},
};
use wasm_bindgen::prelude::*;

use crate::{
    AccountState,
    authoring::kept,
    convert::{decode, from_caller, from_server, id, to_js},
    error::Result,
};

#[wasm_bindgen]
impl AccountState {
    /// Where an invitation stands at `now`. Throws if the log rules out what the server has `claimed`.
    #[wasm_bindgen(unchecked_return_type = "Wire.StandingView")]
    pub fn standing(
        &self,
        invitation: &str,
        now: f64,
        #[wasm_bindgen(unchecked_param_type = "Wire.InvitationStatus | undefined")] claimed: JsValue,
    ) -> Result<JsValue> {
        let (log, invitation) = (self.log()?, id(invitation)?);
        let status = log.invitation_status(&invitation, from_server(claimed)?, now as u64)?;
        to_js(&StandingView { status, holds_key: log.holds_key(&invitation) })
    }

    /// The invitations that fall if this member gives `member` a role, or without one if `member` leaves.
    #[wasm_bindgen(unchecked_return_type = "string[]")]
    pub fn falling(
        &self,
        member: &str,
        #[wasm_bindgen(unchecked_param_type = "Wire.Role | undefined")] role: JsValue,
    ) -> Result<JsValue> {
        to_js(&self.log()?.falling(
            &self.identity.id(),
            &id(member)?,
            from_caller(role, "There is no such role.")?,
        )?)
    }

    /// What approving the signed join or succession of `requester` would do; null if the log has overtaken it.
    #[wasm_bindgen(js_name = readRequest, unchecked_return_type = "Wire.RequestView | null")]
    pub fn read_request(&self, requester: &str, signed: &str, returning: bool) -> Result<JsValue> {
        let (log, me, requester, bytes) = (self.log()?, self.identity.id(), id(requester)?, decode(signed)?);
        let (signer, view) = if returning {
            let signed = SignedSuccession::parse(&bytes)?;
            let old = signed.succession.replaces;
            let view = log.check_succession(&signed, &mut Immediate).map(|role| RequestView {
                role,
                invitation_id: None,
                replaces: Some(old),
                can_approve: old != me && log.may_replace(&me, &old, &requester),
            });
            (signed.succession.successor.id(), view)
        } else {
            let join = SignedEntry::parse(&bytes)?;
            let view = log.requested(&join, &mut Immediate).map(|member| RequestView {
                role: member.role,
                invitation_id: member.came_by,
                replaces: None,
                can_approve: log.member(&me).is_some_and(|own| own.role.manages(member.role)),
            });
            (join.signer(), view)
        };
        match view {
            _ if signer != requester => Err(keyfold_crypto::Error::Mismatch("the requester").into()),
            Err(Error::Violation(_)) => Ok(JsValue::NULL),
            view => to_js(&view?),
        }
    }

    /// How the server's history differs from this one, but for the members and invitations in `keep`.
    #[wasm_bindgen(unchecked_return_type = "Wire.DivergenceView")]
    pub fn divergence(
        &self,
        server: &AccountState,
        #[wasm_bindgen(unchecked_param_type = "string[]")] keep: JsValue,
    ) -> Result<JsValue> {
        let keep = kept(keep)?;
        let (theirs, me) = (server.log()?, server.identity.id());
        let ours = self.log()?;
        let found = ours.divergence(theirs, &me, server.keyring.insider(ours, theirs), &keep);
        let next = found.mends(theirs, &me).first().map(|mend| match *mend {
            Mend::Remove(id) => MendView { kind: EventKind::Remove, id, role: None },
            Mend::Demote(id, role) => MendView { kind: EventKind::ChangeRole, id, role: Some(role) },
            Mend::Revoke(id) => MendView { kind: EventKind::Revoke, id, role: None },
        });
        to_js(&DivergenceView {
            next,
            blockers: found.blockers(theirs, &me),
            undone_demotions: found.undone_demotions.iter().map(|(id, _)| *id).collect(),
            undone_removals: found.undone_removals,
            reopened_invitations: found.reopened_invitations,
            unknown_members: found.unknown_members,
            unknown_invitations: found.unknown_invitations,
            missing_members: found.missing_members,
            unsafe_access: found.unsafe_access,
            common_commit: found.common_commit,
            lost_keys: self.keyring.count_beyond(&server.keyring) as u32,
        })
    }
}
