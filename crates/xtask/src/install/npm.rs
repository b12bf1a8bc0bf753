//! The npm packages of the checkout.

use anyhow::{Context, Result, ensure};

use crate::command::Run;
use crate::stamp::Stamp;
use crate::workspace::Workspace;

/// The oldest Node that Vite runs on.
const OLDEST_NODE: (u32, u32) = (20, 19);

#[derive(Clone, Copy)]
pub enum NpmScope {
    /// What the SDK and the app are built with: each workspace's `dependencies`.
    Build,
    /// That, and what linting and tests need: the `devDependencies`.
    Tests,
    /// The peers that the benchmark measures, which have a lock file of their own.
    Bench,
}

pub fn npm_packages(workspace: &Workspace, scope: NpmScope) -> Result<()> {
    // Leaving the tests' packages out would delete them where they are installed already.
    let has_tests = workspace.path("node_modules/.bin/biome").exists();
    let (variant, folder, selection) = match scope {
        NpmScope::Build if !has_tests => ("build", ".", "--omit=dev"),
        NpmScope::Build | NpmScope::Tests => ("tests", ".", "--include=dev"),
        NpmScope::Bench => ("benchmark", "tests/bench", "--include=dev"),
    };
    let step = if folder == "." { "npm" } else { "npm-bench" };
    let inputs = ["package.json", "package-lock.json"].map(|file| format!("{folder}/{file}"));
    let installed = format!("{folder}/node_modules/.package-lock.json");
    let stamp = Stamp::acquire(workspace, step, &[&inputs[0], &inputs[1]], &[&installed])?;
    if stamp.is_fresh(variant)? {
        return Ok(());
    }

    require_node(workspace)?;
    eprintln!("xtask: installing the npm packages for the {variant}");
    // Unlike `npm ci`, this leaves in place what is right already.
    let mut npm = workspace.npm("install --no-save --global=false");
    npm.arg(selection).current_dir(workspace.path(folder)).run_aside()?;
    stamp.record(variant)
}

fn require_node(workspace: &Workspace) -> Result<()> {
    let wanted = format!("Node {}.{} or newer", OLDEST_NODE.0, OLDEST_NODE.1);
    let version = workspace.command("node").arg("--version").probe();
    let version = version.with_context(|| format!("`node` is not on PATH; install {wanted}"))?;
    let mut parts = version.trim_start_matches('v').split('.').map(|part| part.parse().unwrap_or(0));
    let found = (parts.next().unwrap_or(0), parts.next().unwrap_or(0));
    ensure!(found >= OLDEST_NODE, "the build needs {wanted}, and this is {version}");
    Ok(())
}
