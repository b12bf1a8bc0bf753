//! Keyfold's build tool. Given Rust and Node, each command installs whatever else it needs.

mod build;
mod checks;
mod command;
mod install;
mod node_tests;
mod outputs;
mod release;
mod run;
mod settings;
mod stamp;
mod workspace;

use std::process::ExitCode;

use anyhow::{Result, bail};

use crate::build::{Builder, Mode};
use crate::command::Run;
use crate::install::WasmToolchain;
use crate::workspace::{SKIP_PREPARE, Workspace};

const USAGE: &str = "\
Usage: cargo xtask <command>

  run [--demo] [--release] [flags]  Build and serve the app; other flags go to `keyfold serve`
  test [--all] [step]...            Lint, type-check and test, or run the named steps (--list); --all adds slow checks
  dist                              Write the release binary and the two npm packages to target/dist
  bench [arguments]                 Measure Keyfold beside its peers
  check-install [way]...            Try each way of installing (npm, cargo, crates, frameworks)
  setup                             Install now what `test --all` would install

  build | app | sdk | wasm | types  Build one part, after those it needs; `build` ends with the server
      --release                     Fully optimise the wasm module
      --only                        Take the parts it needs as they are
  wasm-cargo <command> [arguments]  Run a cargo command on the wasm crates, for the wasm target";

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    match dispatch(&arguments) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("xtask: error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

fn dispatch(arguments: &[String]) -> Result<()> {
    let workspace = Workspace::locate()?;
    let (command, rest) = arguments.split_first().map_or(("help", arguments), |(c, rest)| (c.as_str(), rest));
    match (command, rest) {
        ("run", _) => run::serve(&workspace, rest),
        ("test", _) => checks::run(&workspace, rest),
        ("setup", []) => install::for_tests(&workspace, true),
        // npm calls this. Before version 11 it does so even for xtask's own installs, which would never end.
        ("prepare", []) if std::env::var_os(SKIP_PREPARE).is_some() => Ok(()),
        ("prepare", []) => Builder::new(&workspace, Mode::Release).sdk(),
        ("dist", []) => release::dist(&workspace),
        ("bench", _) => release::bench(&workspace, rest),
        ("check-install", _) => release::check_install(&workspace, rest),
        ("build" | "app" | "sdk" | "wasm" | "types", _) => build_part(&workspace, command, rest),
        ("wasm-cargo", [command, rest @ ..]) => {
            WasmToolchain::ensure(&workspace)?.cargo(command).args(rest).run()
        }
        ("help" | "--help" | "-h", _) => {
            println!("{USAGE}");
            Ok(())
        }
        _ => bail!("`{}` is not a command\n\n{USAGE}", arguments.join(" ")),
    }
}

fn build_part(workspace: &Workspace, part: &str, flags: &[String]) -> Result<()> {
    let (mut mode, mut only) = (Mode::Quick, false);
    for flag in flags {
        match flag.as_str() {
            "--release" => mode = Mode::Release,
            "--only" => only = true,
            _ => bail!("`{part}` has no flag `{flag}`\n\n{USAGE}"),
        }
    }
    let builder = Builder::new(workspace, mode);
    match (part, only) {
        ("wasm", _) => builder.wasm(),
        ("types", _) => builder.types(),
        ("sdk", true) => builder.bundle_sdk(),
        ("sdk", false) => builder.sdk(),
        ("app", true) => builder.bundle_app(),
        ("app", false) => builder.app(),
        (_, true) => builder.server(Mode::Quick).map(drop),
        (_, false) => builder.app().and_then(|()| builder.server(Mode::Quick)).map(drop),
    }
}
