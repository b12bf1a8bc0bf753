//! OpenID Connect's authorization code flow, from the relying party's side.

use std::sync::OnceLock;

use jsonwebtoken::{Algorithm, Header};
use keyfold_platform::{
    clock::{self, SECOND},
    error::{ApiError, Result},
    settings::{Config, Provider, TENANT, Traits, endpoint},
};
use openidconnect::{
    AuthType, AuthorizationCode, ClientId, ClientSecret, CsrfToken, EndpointMaybeSet, EndpointNotSet,
    EndpointSet, Nonce, OAuth2TokenResponse, PkceCodeChallenge, PkceCodeVerifier, RedirectUrl,
    RequestTokenError, Scope,
    core::{
        CoreAuthenticationFlow, CoreClient, CoreClientAuthMethod, CoreErrorResponseType,
        CoreProviderMetadata, CoreTokenResponse,
    },
};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use url::Url;

use super::{
    Claims, Documents,
    documents::{Age, KeySet},
    failed,
    id_token::TokenEndpoint,
};

/// Of a client secret that is made here, in seconds.
const SECRET_LIFE: i64 = 600;

type Client = CoreClient<
    EndpointSet,
    EndpointNotSet,
    EndpointNotSet,
    EndpointNotSet,
    EndpointMaybeSet,
    EndpointMaybeSet,
>;

/// This server as the client of one provider.
pub struct Party<'a> {
    config: &'a Config,
    pub(super) documents: Documents,
    pub(super) settings: &'a Provider,
    pub(super) traits: &'a Traits,
    pub(super) metadata: CoreProviderMetadata,
}

/// What the server keeps while the browser is at the provider. Each is absent where its setting is off.
#[derive(Serialize, Deserialize)]
pub struct Secrets {
    nonce: Option<Nonce>,
    pkce: Option<PkceCodeVerifier>,
}

impl<'a> Party<'a> {
    /// Fetched here and not by the library, which looks only under the issuer.
    pub async fn discover(config: &'a Config, documents: Documents, id: &str) -> Result<Self> {
        let settings = config.providers.iter().find(|provider| provider.id == id);
        let settings = settings.ok_or_else(|| {
            ApiError::invalid(
                "provider",
                "this server has no provider with that id; `GET /config` lists them",
            )
        })?;
        let metadata: CoreProviderMetadata =
            documents.get("discovery document", &settings.discovery_url, Age::Recent).await?;
        let traits = &settings.traits;
        let of_one_tenant = traits.only_tenant().map(|tenant| settings.issuer.replace(TENANT, tenant));
        if **metadata.issuer() != settings.issuer && Some(&**metadata.issuer()) != of_one_tenant.as_ref() {
            return Err(failed(
                "The provider's discovery document names another issuer than the server's settings.",
            ));
        }
        let addresses = [
            Some(metadata.authorization_endpoint().as_str()),
            Some(metadata.jwks_uri().as_str()),
            metadata.token_endpoint().map(|url| url.as_str()),
            metadata.userinfo_endpoint().map(|url| url.as_str()),
        ];
        if addresses.into_iter().flatten().any(|address| endpoint(address).is_err()) {
            return Err(failed("The provider's discovery document names an endpoint without HTTPS."));
        }
        Ok(Self { config, documents, settings, traits, metadata })
    }

    pub(super) fn authorization_url(&self, state: String) -> Result<(Url, Secrets)> {
        let client = self.client()?;
        let mut request = client
            .authorize_url(
                CoreAuthenticationFlow::AuthorizationCode,
                || CsrfToken::new(state),
                Nonce::new_random,
            )
            .add_scopes(self.traits.scopes.iter().cloned().map(Scope::new));
        if self.traits.form_post {
            request = request.add_extra_param("response_mode", "form_post");
        }
        let (challenge, pkce) = self.settings.pkce.then(PkceCodeChallenge::new_random_sha256).unzip();
        if let Some(challenge) = challenge {
            request = request.set_pkce_challenge(challenge);
        }
        let (mut url, _, nonce) = request.url();
        if !self.settings.nonce {
            let rest: Vec<_> = url.query_pairs().into_owned().filter(|(name, _)| name != "nonce").collect();
            url.query_pairs_mut().clear().extend_pairs(rest);
        }
        Ok((url, Secrets { nonce: self.settings.nonce.then_some(nonce), pkce }))
    }

    /// Trades the code for the issuer and its checked claims. The provider's tokens are not kept.
    pub(super) async fn redeem(&self, code: String, secrets: Secrets) -> Result<(String, Claims)> {
        let tokens = self.exchange(code, secrets.pkce).await?;
        let (tokens, id_token) = tokens.ok_or_else(|| {
            failed("The provider refused to finish this sign-in: it may be used or too old. Start again.")
        })?;
        let id_token = id_token.ok_or_else(|| failed("The provider sent no ID token."))?;
        let (issuer, document) = self.verify(&id_token, secrets.nonce.as_ref()).await?;
        let claims =
            self.complete(Claims::read(&document, self.traits), tokens.access_token().secret()).await?;
        if self.traits.require_verified && claims.address.is_some() && claims.verified != Some(true) {
            return Err(failed(
                "The provider has not verified your address. Verify it there, then sign in again.",
            ));
        }
        Ok((issuer, claims.judged_for_today(&document, self.traits)))
    }

    /// Goes as far as a sign-in can without a person: it fetches the keys, and offers a code that was never issued.
    pub async fn rehearse(&self) -> Result<()> {
        let set: KeySet = self.documents.get("key set", self.metadata.jwks_uri().url(), Age::Recent).await?;
        if set.keys.is_empty() {
            return Err(failed("The provider publishes no key. Have it sign ID tokens with RS256 or ES256."));
        }
        let pkce = self.settings.pkce.then(|| PkceCodeChallenge::new_random_sha256().1);
        self.exchange("keyfold-check".into(), pkce).await.map(drop)
    }

    /// What the provider must know as this server's redirect address.
    pub fn callback(&self) -> String {
        format!("{}/api/v1/sso/callback/{}", self.config.public_url, self.settings.id)
    }

    /// Gives the tokens and the ID token, or nothing if it is the code that the provider refuses.
    async fn exchange(
        &self,
        code: String,
        pkce: Option<PkceCodeVerifier>,
    ) -> Result<Option<(CoreTokenResponse, Option<String>)>> {
        use CoreErrorResponseType::{InvalidClient, UnauthorizedClient};
        let client = self.client()?;
        let request = client.exchange_code(AuthorizationCode::new(code));
        let mut request = request.map_err(|_| failed("The provider has no token endpoint."))?;
        if let Some(verifier) = pkce {
            request = request.set_pkce_verifier(verifier);
        }
        let endpoint = TokenEndpoint { documents: &self.documents, id_token: OnceLock::new() };
        match request.request_async(&endpoint).await {
            Ok(tokens) => Ok(Some((tokens, endpoint.id_token.get().cloned()))),
            Err(RequestTokenError::Request(error)) => Err(error),
            Err(RequestTokenError::ServerResponse(answer))
                if matches!(answer.error(), InvalidClient | UnauthorizedClient) =>
            {
                Err(failed("The provider does not accept this server's client id and secret."))
            }
            Err(RequestTokenError::ServerResponse(_)) => Ok(None),
            Err(_) => Err(failed("The provider's token answer is malformed.")),
        }
    }

    /// Asks for the user info if the ID token leaves the address or its standing open.
    async fn complete(&self, claims: Claims, access_token: &str) -> Result<Claims> {
        let Some(userinfo) = self.metadata.userinfo_endpoint().filter(|_| claims.verified.is_none()) else {
            return Ok(claims);
        };
        let fuller = match self
            .documents
            .get_private::<Value>("user info", userinfo.url().clone(), access_token)
            .await
        {
            Ok(document) => Claims::read(&document, self.traits),
            // Microsoft's often refuses. The token's address will do, and counts as not verified.
            Err(_) if claims.address.is_some() && !self.traits.require_verified => return Ok(claims),
            Err(error) => return Err(error),
        };
        if fuller.subject != claims.subject {
            return Err(failed("The provider's user info is about someone else than its ID token."));
        }
        Ok(if fuller.address.is_some() {
            Claims { name: fuller.name.or(claims.name), ..fuller }
        } else {
            claims
        })
    }

    fn client_secret(&self) -> Result<Option<String>> {
        let Some(signer) = &self.traits.signer else { return Ok(self.settings.client_secret.clone()) };
        let (mut header, now) = (Header::new(Algorithm::ES256), clock::now() / SECOND);
        header.kid = Some(signer.key_id.clone());
        let Provider { issuer, client_id, .. } = self.settings;
        let claims = json!({ "iss": signer.team_id, "sub": client_id, "aud": issuer, "iat": now, "exp": now + SECRET_LIFE });
        jsonwebtoken::encode(&header, &claims, &signer.key).map(Some).map_err(ApiError::internal)
    }

    fn client(&self) -> Result<Client> {
        let secret = self.client_secret()?.map(ClientSecret::new);
        let methods = self.metadata.token_endpoint_auth_methods_supported();
        let basic = methods.is_none_or(|methods| methods.contains(&CoreClientAuthMethod::ClientSecretBasic));
        Ok(CoreClient::from_provider_metadata(self.metadata.clone(), self.client_id(), secret)
            .set_redirect_uri(RedirectUrl::new(self.callback()).map_err(ApiError::internal)?)
            .set_auth_type(if basic { AuthType::BasicAuth } else { AuthType::RequestBody }))
    }

    fn client_id(&self) -> ClientId {
        ClientId::new(self.settings.client_id.clone())
    }
}
