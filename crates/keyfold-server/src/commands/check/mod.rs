//! `keyfold check`: tries each thing that a server depends on, and changes none of them.

mod outside;
mod storage;

use keyfold_platform::{
    address::Address,
    settings::{Config, Refusal, Settings},
};

use super::installation;

/// Prints each finding as soon as it is made.
struct Report<'a> {
    print: &'a mut (dyn FnMut(String) + Send),
    faults: usize,
}

/// Reports through `print`, a line for each finding, and fails if any is a fault. `unknown_variables` are set
/// but are no setting.
pub async fn check(
    mut settings: Settings,
    unknown_variables: &[String],
    mail_to: Option<&str>,
    print: &mut (dyn FnMut(String) + Send),
) -> Result<String, Refusal> {
    let mail_to = mail_to
        .map(Address::parse)
        .transpose()
        .map_err(|_| Refusal::of("--mail-to", "expected a mail address"))?;
    let mut report = Report { print, faults: 0 };
    for name in unknown_variables {
        report.warn(
            "settings",
            format!("{name} is not a setting. Is it misspelled? `keyfold serve --help` lists them."),
        );
    }
    let (listen, secret) = (settings.network.listen, settings.secret.take());
    let secret =
        secret.map_or_else(|| installation::secret_in(installation::SECRET), |given| Ok(Some(given)));
    match Config::new(settings, listen).and_then(|config| Ok((config.web_client()?, config))) {
        Ok((web, config)) => {
            report.pass("settings", "The settings are valid, and agree with each other.");
            config.risks().into_iter().for_each(|risk| report.warn("settings", risk));
            storage::check(&config.storage, secret, &mut report).await;
            outside::mail(&config, mail_to, &mut report).await;
            outside::providers(&config, &web, &mut report).await;
            outside::public_url(&config, &web, &mut report).await;
        }
        Err(refusal) => report.fail("settings", format!("{refusal}. Nothing else was tried.")),
    }
    match report.faults {
        0 => Ok("Nothing failed.".into()),
        faults => Err(Refusal(format!("{faults} of the checks failed"))),
    }
}

impl Report<'_> {
    fn pass(&mut self, part: &str, finding: impl ToString) {
        self.line("ok", part, &finding.to_string());
    }

    /// For what may be meant, or could not be tried.
    fn warn(&mut self, part: &str, finding: impl ToString) {
        self.line("warn", part, &finding.to_string());
    }

    fn fail(&mut self, part: &str, finding: impl ToString) {
        self.faults += 1;
        self.line("FAIL", part, &finding.to_string());
    }

    fn outcome(&mut self, part: &str, outcome: Result<impl ToString, impl ToString>) {
        match outcome {
            Ok(finding) => self.pass(part, finding),
            Err(fault) => self.fail(part, fault),
        }
    }

    fn line(&mut self, verdict: &str, part: &str, finding: &str) {
        (self.print)(format!("{verdict:4}  {part:12}  {finding}"));
    }
}
