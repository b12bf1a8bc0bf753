//! The commands that deal in what ships: `dist`, `bench` and `check-install`.

use std::fs;

use anyhow::{Result, ensure};

use crate::build::{Builder, Mode};
use crate::command::Run;
use crate::install::{self, NpmScope};
use crate::outputs::empty_folder;
use crate::workspace::Workspace;

const DIST: &str = "target/dist";
const WAYS_TO_INSTALL: [&str; 4] = ["npm", "cargo", "crates", "frameworks"];

pub fn dist(workspace: &Workspace) -> Result<()> {
    let builder = Builder::new(workspace, Mode::Release);
    builder.app()?;
    let binary = builder.server(Mode::Release)?;

    let folder = empty_folder(workspace.path(DIST))?;
    fs::copy(&binary, folder.join("keyfold"))?;
    let sdk = workspace.node("crates/xtask/scripts/pack.mjs").arg(&folder).read()?;
    let server = workspace.node("crates/xtask/scripts/pack-server.mjs").arg(&binary).arg(&folder).read()?;
    println!("{DIST}/keyfold\n{DIST}/{}\n{DIST}/{}", sdk.trim(), server.trim());
    Ok(())
}

pub fn bench(workspace: &Workspace, arguments: &[String]) -> Result<()> {
    install::npm_packages(workspace, NpmScope::Tests)?;
    install::npm_packages(workspace, NpmScope::Bench)?;
    install::WRK.ensure()?;
    let chromium = install::CHROMIUM.ensure()?;
    dist(workspace)?;

    let mut bench = workspace.node("tests/bench/run.mjs");
    bench.env("KEYFOLD_BIN", workspace.path(DIST).join("keyfold")).env("KEYFOLD_CHROMIUM", chromium);
    bench.args(arguments).hand_over()
}

/// Each way builds the last commit from nothing, or fetches whole frameworks, which is too slow for `test`.
pub fn check_install(workspace: &Workspace, ways: &[String]) -> Result<()> {
    for way in ways {
        ensure!(WAYS_TO_INSTALL.contains(&way.as_str()), "`{way}` is none of {}", WAYS_TO_INSTALL.join(", "));
    }
    let chosen: Vec<_> = WAYS_TO_INSTALL
        .into_iter()
        .filter(|way| ways.is_empty() || ways.iter().any(|name| name == way))
        .collect();

    install::npm_packages(workspace, NpmScope::Tests)?;
    let chromium = install::CHROMIUM.ensure()?;
    // Each half that is installed is tried with the checkout's other half.
    let builder = Builder::new(workspace, Mode::Release);
    builder.app()?;
    let binary = builder.server(Mode::Quick)?;

    let mut node = workspace.command("node");
    node.args(["--test", "--test-concurrency=1", "--test-reporter=spec"]);
    node.args(chosen.iter().map(|way| format!("tests/package/install/{way}.mjs")));
    install::FIREFOX.ensure()?;
    node.env("KEYFOLD_GECKODRIVER", install::geckodriver(workspace)?);
    node.env("KEYFOLD_BIN", binary).env("KEYFOLD_CHROMIUM", chromium).run()
}
