//! How providers differ from each other, and what is known of the large ones.

use clap::ValueEnum;
use jsonwebtoken::EncodingKey;

/// In an issuer, this stands for the tenant that each token names.
pub const TENANT: &str = "{tenantid}";

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(super) enum Preset {
    Google,
    Microsoft,
    Apple,
    Intuit,
    IntuitSandbox,
}

/// What to ask a provider for, and how to read its answer.
#[derive(Clone)]
pub struct Traits {
    /// Beside `openid`.
    pub scopes: Vec<String>,
    /// The provider posts its answer.
    pub form_post: bool,
    /// What an ID token may name beside the client id.
    pub audiences: Vec<String>,
    /// The first that holds an address counts.
    pub address_claims: Vec<String>,
    /// Any of these says that the address is verified, if it came from the very first of the claims above.
    pub verified_claims: Vec<String>,
    /// An address that is not verified is refused.
    pub require_verified: bool,
    /// In lower case. Everyone may sign in if there is none, or one is `any`.
    pub tenants: Vec<String>,
    /// The claim that names the tenant.
    pub tenant_claim: &'static str,
    /// Google vouches only for the addresses that it hosts.
    pub is_google: bool,
    /// Makes the client secret, if that is not fixed.
    pub signer: Option<SecretSigner>,
}

/// For Apple, whose client secret is a signed JWT that expires.
#[derive(Clone)]
pub struct SecretSigner {
    pub key: EncodingKey,
    pub key_id: String,
    pub team_id: String,
}

/// What holds unless a setting says otherwise.
pub(super) struct Defaults {
    pub id: &'static str,
    pub label: Option<&'static str>,
    pub issuer: Option<&'static str>,
    pub discovery_url: Option<&'static str>,
    pub pkce: bool,
    pub nonce: bool,
    pub traits: Traits,
}

impl Preset {
    pub fn describe(preset: Option<Self>) -> Defaults {
        let plain = Defaults {
            id: "oidc",
            label: None,
            issuer: None,
            discovery_url: None,
            pkce: true,
            nonce: true,
            traits: Traits::default(),
        };
        match preset {
            None => plain,
            Some(Self::Google) => Defaults {
                id: "google",
                label: Some("Continue with Google"),
                issuer: Some("https://accounts.google.com"),
                traits: Traits { tenant_claim: "hd", ..plain.traits },
                ..plain
            },
            // Any tenant's admin can write any address into `email`. Only `xms_edov` says that the domain is theirs.
            Some(Self::Microsoft) => Defaults {
                id: "microsoft",
                label: Some("Sign in with Microsoft"),
                issuer: Some("https://login.microsoftonline.com/{tenantid}/v2.0"),
                traits: Traits {
                    address_claims: names(&["email", "preferred_username"]),
                    verified_claims: names(&["xms_edov"]),
                    ..plain.traits
                },
                ..plain
            },
            Some(Self::Apple) => Defaults {
                id: "apple",
                label: Some("Sign in with Apple"),
                issuer: Some("https://appleid.apple.com"),
                pkce: false,
                traits: Traits { scopes: names(&["email"]), form_post: true, ..plain.traits },
                ..plain
            },
            Some(intuit @ (Self::Intuit | Self::IntuitSandbox)) => Defaults {
                id: "intuit",
                label: Some("Connect with QuickBooks"),
                issuer: Some("https://oauth.platform.intuit.com/op/v1"),
                discovery_url: Some(match intuit {
                    Self::Intuit => "https://developer.api.intuit.com/.well-known/openid_configuration",
                    _ => "https://developer.api.intuit.com/.well-known/openid_sandbox_configuration",
                }),
                pkce: false,
                nonce: false,
                traits: Traits { require_verified: true, ..plain.traits },
            },
        }
    }
}

impl Traits {
    /// These traits, and what is known of the issuer whether or not a preset leads to it.
    pub fn of_issuer(self, issuer: &str) -> Self {
        let host = issuer.trim_start_matches("https://").split('/').next();
        Self { is_google: host == Some("accounts.google.com"), ..self }
    }

    /// The values of `iss` that stand for this issuer. Google leaves the scheme out of some tokens.
    pub fn spellings<'a>(&self, issuer: &'a str) -> Vec<&'a str> {
        let bare = issuer.split_once("://").filter(|_| self.is_google);
        [issuer].into_iter().chain(bare.map(|(_, host)| host)).collect()
    }

    /// Whether someone from this tenant, or from none, may sign in.
    pub fn admits(&self, tenant: Option<&str>) -> bool {
        let listed = |name: &str| self.tenants.iter().any(|tenant| tenant.eq_ignore_ascii_case(name));
        self.tenants.is_empty() || listed("any") || tenant.is_some_and(listed)
    }

    /// An app that is registered for one tenant may not use the address that serves them all.
    pub fn only_tenant(&self) -> Option<&str> {
        if let [tenant] = self.tenants.as_slice()
            && tenant != "any"
        {
            Some(tenant)
        } else {
            None
        }
    }
}

impl Default for Traits {
    fn default() -> Self {
        Self {
            scopes: names(&["email", "profile"]),
            form_post: false,
            audiences: Vec::new(),
            address_claims: names(&["email"]),
            verified_claims: names(&["email_verified", "emailVerified"]),
            require_verified: false,
            tenants: Vec::new(),
            tenant_claim: "tid",
            is_google: false,
            signer: None,
        }
    }
}

fn names(names: &[&str]) -> Vec<String> {
    names.iter().map(|name| (*name).to_owned()).collect()
}
