//! Checking an ID token.
//!
//! `openidconnect` cannot do it: it refuses to read a token whose `iss` is no URL, and some of Google's are not.

use std::sync::OnceLock;

use futures_util::future::BoxFuture;
use jsonwebtoken::{Algorithm, Validation};
use keyfold_platform::{
    clock::{self, SECOND},
    error::{ApiError, Result},
    settings::TENANT,
};
use openidconnect::{AsyncHttpClient, HttpRequest, HttpResponse, Nonce};
use serde_json::{Map, Value};

use super::{
    Documents, Party,
    documents::{Age, KeySet},
    failed,
    jwt::key_for,
};

/// Public-key signatures only.
const ALGORITHMS: [Algorithm; 9] = [
    Algorithm::RS256,
    Algorithm::RS384,
    Algorithm::RS512,
    Algorithm::PS256,
    Algorithm::PS384,
    Algorithm::PS512,
    Algorithm::ES256,
    Algorithm::ES384,
    Algorithm::EdDSA,
];

/// The way to the token endpoint. It takes the ID token out of the answer before the library reads the rest.
pub(super) struct TokenEndpoint<'a> {
    pub documents: &'a Documents,
    pub id_token: OnceLock<String>,
}

impl<'c> AsyncHttpClient<'c> for TokenEndpoint<'_> {
    type Error = ApiError;
    type Future = BoxFuture<'c, Result<HttpResponse>>;

    fn call(&'c self, request: HttpRequest) -> Self::Future {
        let (answer, id_token) = (self.documents.call(request), &self.id_token);
        Box::pin(async move {
            let mut answer = answer.await?;
            if let Ok(mut fields) = serde_json::from_slice::<Map<String, Value>>(answer.body())
                && let Some(Value::String(token)) = fields.remove("id_token")
            {
                id_token.get_or_init(|| token);
                *answer.body_mut() = Value::Object(fields).to_string().into_bytes();
            }
            Ok(answer)
        })
    }
}

impl Party<'_> {
    /// Gives the issuer that the subject belongs to, and all the token's claims.
    pub(super) async fn verify(&self, token: &str, nonce: Option<&Nonce>) -> Result<(String, Value)> {
        let (claims, key) = self.signed_claims(token).await?;
        let tenant = claims[self.traits.tenant_claim].as_str();
        let of_tenant = |issuer: &str| issuer.replace(TENANT, tenant.unwrap_or_default());
        let (issuer, has_tenants) = (of_tenant(&self.settings.issuer), self.settings.issuer.contains(TENANT));
        let names_issuer =
            claims["iss"].as_str().is_some_and(|iss| self.traits.spellings(&issuer).contains(&iss));
        for (check, holds) in [
            ("issuer", names_issuer && !(has_tenants && tenant.is_none_or(str::is_empty))),
            // Where tenants share a key set, each key says whose tokens it may sign.
            ("signature", !has_tenants || key["issuer"].as_str().is_none_or(|own| of_tenant(own) == issuer)),
            ("audience", self.is_for_us(&claims)),
            ("expiry", claims["exp"].as_f64().is_some_and(|time| time > (clock::now() / SECOND) as f64)),
            ("nonce", nonce.is_none_or(|sent| claims["nonce"] == **sent.secret())),
        ] {
            if !holds {
                return Err(refusal(check));
            }
        }
        if !self.traits.admits(tenant) {
            return Err(failed(
                "Your organisation may not sign in here. Whoever runs this server can add it to \
                 --oidc-tenants.",
            ));
        }
        Ok((issuer, claims))
    }

    /// The claims, of which none is checked yet, and the published key that signed them.
    async fn signed_claims(&self, token: &str) -> Result<(Value, Value)> {
        let header = jsonwebtoken::decode_header(token).map_err(|_| refusal("form"))?;
        // An access token, `at+jwt`, may be signed by the same key.
        let is_plain =
            |kind: &str| ["jwt", "jose"].contains(&kind.to_lowercase().trim_start_matches("application/"));
        if header.crit.is_some() || !header.typ.as_deref().is_none_or(is_plain) {
            return Err(refusal("form"));
        }
        if !ALGORITHMS.contains(&header.alg) {
            return Err(refusal("signature"));
        }
        let mut signature_only = Validation::new(header.alg);
        signature_only.required_spec_claims.clear();
        (signature_only.validate_exp, signature_only.validate_aud) = (false, false);
        for age in [Age::Recent, Age::Newest] {
            let set: KeySet = self.documents.get("key set", self.metadata.jwks_uri().url(), age).await?;
            let signed = set.keys.into_iter().find_map(|key| {
                let decoded = jsonwebtoken::decode(token, &key_for(&header, key.clone())?, &signature_only);
                Some((decoded.ok()?.claims, key))
            });
            if let Some(signed) = signed {
                return Ok(signed);
            }
        }
        Err(refusal("signature"))
    }

    /// A token for several audiences is ours if it names us as the party that it was issued to.
    fn is_for_us(&self, claims: &Value) -> bool {
        let ours = self.settings.client_id.as_str();
        let audiences = claims["aud"].as_array().map_or(std::slice::from_ref(&claims["aud"]), Vec::as_slice);
        let may_share = |audience: &Value| match claims["azp"].as_str() {
            Some(party) => party == ours,
            None => self.traits.audiences.iter().any(|known| audience == known),
        };
        audiences.iter().any(|audience| audience == ours)
            && audiences.iter().all(|audience| audience == ours || may_share(audience))
    }
}

fn refusal(check: &str) -> ApiError {
    failed(format!(
        "The provider's ID token failed the check of its {check}. Start again; if it fails \
         again, tell whoever runs this server."
    ))
}
