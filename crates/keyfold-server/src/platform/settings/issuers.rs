//! What is known of the large providers' own rules, whether or not a preset leads to them.

use serde_json::Value;

/// The tenant of Microsoft's personal accounts.
const PERSONAL_TENANT: &str = "9188040d-6c67-4c5b-b112-36a304b66dad";

const GOOGLE_MAIL: [&str; 2] = ["gmail.com", "googlemail.com"];
const APPLE_MAIL: [&str; 4] = ["icloud.com", "me.com", "mac.com", "privaterelay.appleid.com"];
const MICROSOFT_MAIL: [&str; 4] = ["outlook.com", "hotmail.com", "live.com", "msn.com"];

/// A provider that hosts mail, and also gives logins to addresses that it does not host.
#[derive(Clone, Copy, PartialEq)]
pub enum Service {
    Google,
    Apple,
    Microsoft,
}

impl Service {
    pub fn of_issuer(issuer: &str) -> Option<Self> {
        match issuer.trim_start_matches("https://").split('/').next()? {
            "accounts.google.com" => Some(Self::Google),
            "appleid.apple.com" => Some(Self::Apple),
            "login.microsoftonline.com" => Some(Self::Microsoft),
            _ => None,
        }
    }

    /// Whether it knows who holds an address at this domain today. Of any other, "verified" says only who held it
    /// when the login was made.
    pub fn hosts(self, domain: &str, token: &Value) -> bool {
        let claims =
            |name: &str, value| token[name].as_str().is_some_and(|own| own.eq_ignore_ascii_case(value));
        match self {
            Self::Google => GOOGLE_MAIL.contains(&domain) || claims("hd", domain),
            Self::Apple => APPLE_MAIL.contains(&domain),
            // For an organisation, `xms_edov` says that the domain is its own.
            Self::Microsoft => MICROSOFT_MAIL.contains(&domain) || !claims("tid", PERSONAL_TENANT),
        }
    }
}
