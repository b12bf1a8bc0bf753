//! `cargo xtask run`.

use anyhow::Result;

use crate::build::{Builder, Mode};
use crate::command::Run;
use crate::workspace::Workspace;

pub fn serve(workspace: &Workspace, arguments: &[String]) -> Result<()> {
    let (own, passed_on): (Vec<_>, Vec<_>) = arguments
        .iter()
        .map(String::as_str)
        .filter(|argument| *argument != "--")
        .partition(|argument| ["--demo", "--release"].contains(argument));

    // The wasm module is the one that ships, as in the tests, so that the two commands share one build.
    let builder = Builder::new(workspace, Mode::Release);
    builder.app()?;
    let binary = builder.server(if own.contains(&"--release") { Mode::Release } else { Mode::Quick })?;

    if own.contains(&"--demo") {
        workspace.node("crates/xtask/scripts/demo.mjs").arg(binary).args(passed_on).hand_over()
    } else {
        workspace.command(binary).arg("serve").args(passed_on).hand_over()
    }
}
