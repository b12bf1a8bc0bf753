/// Why the server will not start, or a command will not run. The text names the setting at fault.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Refusal(pub String);

impl Refusal {
    /// Blames one setting.
    pub fn of(setting: &str, reason: impl std::fmt::Display) -> Self {
        Self(format!("{setting}: {reason}"))
    }
}
