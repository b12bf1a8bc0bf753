//! Running `*.test.mjs` files under Node's test runner.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};

use crate::build::{Builder, Mode};
use crate::command::Run;
use crate::install::{self, NpmScope};
use crate::outputs::files_under;
use crate::workspace::Workspace;

/// The URL of the PostgreSQL cluster in which tests make their databases.
pub const CLUSTER: &str = "KEYFOLD_TEST_POSTGRES";

/// The Node tests of the queries that the server's Rust tests do not reach.
pub const ON_BOTH_DATABASES: [&str; 15] = [
    "tests/sdk/app-login.test.mjs",
    "tests/sdk/bundles.test.mjs",
    "tests/sdk/earlier-identities.test.mjs",
    "tests/sdk/shares.test.mjs",
    "tests/sdk/standing.test.mjs",
    "tests/sdk/users.test.mjs",
    "tests/server/back-end.test.mjs",
    "tests/server/jwt.test.mjs",
    "tests/server/mail.test.mjs",
    "tests/server/openapi.slow.test.mjs",
    "tests/server/providers.test.mjs",
    "tests/server/rate-limits.test.mjs",
    "tests/server/sign-in.test.mjs",
    "tests/server/user-commands.test.mjs",
    "tests/server/verification.test.mjs",
];

/// `database` is the one that servers use unless a test names its own. `*.slow.test.mjs` runs only with `all`.
pub fn run(workspace: &Workspace, paths: &[&str], database: Option<&str>, all: bool) -> Result<()> {
    let mut files = Vec::new();
    for path in paths {
        let mut found = files_under(&workspace.path(path))?;
        found.retain(|file| file.to_string_lossy().ends_with(".test.mjs"));
        ensure!(!found.is_empty(), "there is no *.test.mjs in {path}");
        files.extend(found);
    }
    let is_slow = |file: &PathBuf| file.to_string_lossy().ends_with(".slow.test.mjs");
    files.retain(|file| all || !is_slow(file));

    install::npm_packages(workspace, NpmScope::Tests)?;
    Builder::new(workspace, Mode::Release).app()?;
    workspace.cargo("build --workspace --bins --tests --profile test").run()?;

    for program in [install::CURL, install::OPENSSL, install::PGBOUNCER, install::PYTHON] {
        program.ensure()?;
    }
    install::webkit()?;
    let mut node = workspace.command("node");
    node.env("KEYFOLD_BIN", workspace.target.join("debug/keyfold"))
        .envs(database.map(|database| ("KEYFOLD_TEST_DATABASE", database)))
        .envs(all.then_some(("KEYFOLD_TEST_ALL", "1")))
        .env("KEYFOLD_CHROMIUM", install::CHROMIUM.ensure()?)
        .env("KEYFOLD_HEADLESS_SHELL", install::headless_shell()?)
        .env("KEYFOLD_INITDB", install::postgres()?)
        .env("KEYFOLD_SCHEMATHESIS", install::schemathesis(workspace)?);
    if files.iter().any(is_slow) {
        install::NGINX.ensure()?;
    }
    // One more than there are cores, since every test spends some of its time waiting.
    let at_once = std::thread::available_parallelism()?.get() + 1;
    node.args(["--test", "--test-reporter=spec", &format!("--test-concurrency={at_once}")]);
    // The time limit is for each file, and turns a hang into a failure.
    let status = node.arg("--test-timeout=900000").args(files).status().context("cannot start node")?;
    ensure!(status.success(), "some Node tests failed");
    Ok(())
}
