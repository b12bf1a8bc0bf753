//! `cargo xtask test`: every check, as a list of named steps.

use std::fs;
use std::process::Command;
use std::time::Instant;

use anyhow::{Context, Result, bail, ensure};

use crate::build::{Builder, Mode};
use crate::command::Run;
use crate::install::{self, NpmScope, WasmToolchain};
use crate::outputs::files_under;
use crate::workspace::Workspace;

/// Tells the Node tests which database their servers use, unless a test names one.
const DATABASE: &str = "KEYFOLD_TEST_DATABASE";

/// The Node tests of the queries that the server's Rust tests do not reach.
const ON_BOTH_DATABASES: [&str; 11] = [
    "tests/compatibility/released-sdk.test.mjs",
    "tests/sdk/earlier-identities.test.mjs",
    "tests/sdk/users.test.mjs",
    "tests/server/jwt.test.mjs",
    "tests/server/mail.test.mjs",
    "tests/server/openapi.test.mjs",
    "tests/server/providers.test.mjs",
    "tests/server/rate-limits.test.mjs",
    "tests/server/sign-in.test.mjs",
    "tests/server/user-commands.test.mjs",
    "tests/server/verification.test.mjs",
];

struct Step {
    name: &'static str,
    about: &'static str,
    run: fn(&Workspace) -> Result<()>,
}

/// Quick ones first. Each builds and installs what it needs, so any of them can run alone.
const STEPS: [Step; 12] = [
    Step { name: "fmt", about: "rustfmt", run: rustfmt },
    Step { name: "biome", about: "Biome's lints and formatting", run: biome },
    Step { name: "tree", about: "the server does not depend on keyfold-crypto", run: server_tree },
    Step { name: "rooms", about: "the server's modules depend one way", run: crate::rooms::check },
    Step { name: "tsc", about: "strict type checks of the package and the app", run: tsc },
    Step { name: "size", about: "the SDK is within its size budget", run: size },
    Step { name: "clippy", about: "clippy, with warnings denied", run: clippy },
    Step { name: "clippy-wasm", about: "the same for the wasm target", run: clippy_wasm },
    Step { name: "rust", about: "the Rust tests", run: rust },
    Step { name: "postgres", about: "the server's tests on PostgreSQL and PgBouncer", run: postgres },
    Step { name: "wasm", about: "the wasm crate's tests in each browser", run: wasm },
    Step {
        name: "node",
        about: "tests/**/*.test.mjs",
        run: |workspace| node(workspace, &["tests"], "sqlite"),
    },
];

/// `names` holds steps, and folders or files of Node tests.
pub fn run(workspace: &Workspace, names: &[String]) -> Result<()> {
    if names == ["--list"] {
        STEPS.iter().for_each(|step| println!("{:12} {}", step.name, step.about));
        return Ok(());
    }
    let (paths, steps): (Vec<_>, Vec<_>) =
        names.iter().map(String::as_str).partition(|name| name.starts_with("tests/"));
    if let Some(unknown) = steps.iter().find(|name| STEPS.iter().all(|step| step.name != **name)) {
        bail!(
            "`{unknown}` is neither a step nor a path under tests/; `cargo xtask test --list` names the steps"
        );
    }

    // A failure does not stop the later steps, so that one run shows everything that is wrong.
    let started = Instant::now();
    let mut failed = Vec::new();
    for step in STEPS.iter().filter(|step| names.is_empty() || steps.contains(&step.name)) {
        eprintln!("\n== {}: {} (at {} s)", step.name, step.about, started.elapsed().as_secs());
        if let Err(error) = (step.run)(workspace) {
            eprintln!("xtask: {} failed: {error:#}", step.name);
            failed.push(step.name);
        }
    }
    if !paths.is_empty() {
        node(workspace, &paths, &std::env::var(DATABASE).unwrap_or("sqlite".into()))?;
    }
    ensure!(failed.is_empty(), "these steps failed: {}", failed.join(", "));
    Ok(())
}

fn rustfmt(workspace: &Workspace) -> Result<()> {
    install::rust_component(workspace, "fmt", "rustfmt")?;
    workspace.cargo("fmt --all --check").run()?;
    workspace.cargo("fmt --check --manifest-path fuzz/Cargo.toml").run()
}

fn biome(workspace: &Workspace) -> Result<()> {
    install::npm_packages(workspace, NpmScope::Tests)?;
    workspace.npm_tool("biome").args(["ci", "--error-on-warnings"]).run()
}

/// The server must hold no code that could unwrap an account key.
fn server_tree(workspace: &Workspace) -> Result<()> {
    let listing = "tree --package keyfold-server --all-features --edges normal,build --prefix none";
    let tree = workspace.cargo(listing).read()?;
    let holds = |name: &str| tree.lines().any(|line| line.split(' ').next() == Some(name));
    ensure!(holds("keyfold-protocol"), "cannot make sense of what `cargo tree` printed");
    for forbidden in ["keyfold-crypto", "keyfold-ciphers"] {
        ensure!(!holds(forbidden), "the server depends on {forbidden}");
    }
    Ok(())
}

fn tsc(workspace: &Workspace) -> Result<()> {
    Builder::new(workspace, Mode::Release).sdk()?;
    ["web/sdk", "web/react", "web/elements", "web/app", "web/app/tsconfig.worker.json"]
        .iter()
        .try_for_each(|project| workspace.npm_tool("tsc").args(["-p", project]).run())
}

fn size(workspace: &Workspace) -> Result<()> {
    Builder::new(workspace, Mode::Release).sdk()?;
    workspace.node("crates/xtask/scripts/check-size.mjs").arg(workspace.wasm.gzipped_budget.to_string()).run()
}

fn clippy(workspace: &Workspace) -> Result<()> {
    install::rust_component(workspace, "clippy", "clippy")?;
    workspace.cargo("clippy --workspace --all-targets --all-features -- --deny warnings").run()?;
    // The fuzz targets are a workspace of their own, here with this one's versions and without libFuzzer.
    fs::copy(workspace.path("Cargo.lock"), workspace.path("fuzz/Cargo.lock"))?;
    let mut fuzz =
        workspace.cargo("clippy --manifest-path fuzz/Cargo.toml --no-default-features --target-dir");
    fuzz.arg(&workspace.target).args(["--", "--deny", "warnings"]).run()
}

fn clippy_wasm(workspace: &Workspace) -> Result<()> {
    install::rust_component(workspace, "clippy", "clippy")?;
    WasmToolchain::ensure(workspace)?
        .cargo("clippy")
        .args(["--all-targets", "--", "--deny", "warnings"])
        .run()
}

// Every native build below selects the whole workspace. Cargo picks features by the packages selected, so
// a narrower choice would compile the dependencies a second time.

fn rust(workspace: &Workspace) -> Result<()> {
    Builder::new(workspace, Mode::Release).app()?;
    workspace.cargo("test --workspace --no-fail-fast").env_remove("KEYFOLD_TEST_POSTGRES").run()
}

fn postgres(workspace: &Workspace) -> Result<()> {
    install::npm_packages(workspace, NpmScope::Tests)?;
    Builder::new(workspace, Mode::Release).app()?;
    install::PGBOUNCER.ensure()?;
    let mut runner = workspace.node("crates/xtask/scripts/test-on-postgres.mjs");
    runner.env("CARGO_TARGET_DIR", &workspace.target).env("KEYFOLD_INITDB", install::postgres()?).run()?;
    node(workspace, &ON_BOTH_DATABASES, "postgres")
}

fn wasm(workspace: &Workspace) -> Result<()> {
    let toolchain = WasmToolchain::ensure(workspace)?;
    let (wasm_pack, bindgen) = (install::wasm_pack(workspace)?, install::wasm_bindgen(workspace)?);
    for browser in &workspace.wasm.browsers {
        let mut test = toolchain.driver(&wasm_pack, &[&bindgen])?;
        test.args(["test", "--headless", "--mode", "no-install"]);
        let capabilities = choose_browser(browser, &mut test, workspace)?;
        let file = workspace.path("target/webdriver.json");
        fs::create_dir_all(workspace.path("target"))?;
        fs::write(&file, capabilities)?;
        test.env("WASM_BINDGEN_TEST_WEBDRIVER_JSON", file);
        // The defaults are too short for a busy machine.
        test.env("WASM_BINDGEN_TEST_TIMEOUT", "300").env("WASM_BINDGEN_TEST_DRIVER_TIMEOUT", "120");
        test.arg(workspace.path("crates").join(&workspace.wasm.package)).run()?;
    }
    Ok(())
}

/// Adds the browser's flags to wasm-pack's, and returns its WebDriver capabilities.
fn choose_browser(browser: &str, test: &mut Command, workspace: &Workspace) -> Result<String> {
    match browser {
        "chrome" => {
            let binary = install::CHROMIUM.ensure()?;
            test.args(["--chrome", "--chromedriver"]).arg(install::CHROMEDRIVER.ensure()?);
            let mut flags = vec!["--disable-background-networking", "--disable-component-update"];
            // Chromium refuses to start its sandbox as root.
            flags.extend(install::is_root().then_some("--no-sandbox"));
            Ok(format!(r#"{{"goog:chromeOptions": {{"binary": {binary:?}, "args": {flags:?}}}}}"#))
        }
        "firefox" => {
            install::FIREFOX.ensure()?;
            test.args(["--firefox", "--geckodriver"]).arg(install::geckodriver(workspace)?);
            Ok("{}".to_owned())
        }
        other => bail!("wasm-pack.toml names the browser `{other}`; it may name `chrome` and `firefox`"),
    }
}

fn node(workspace: &Workspace, paths: &[&str], database: &str) -> Result<()> {
    let mut files = Vec::new();
    for path in paths {
        files.extend(files_under(&workspace.path(path))?);
    }
    files.retain(|file| file.to_string_lossy().ends_with(".test.mjs"));
    ensure!(!files.is_empty(), "there is no *.test.mjs in {}", paths.join(", "));

    install::npm_packages(workspace, NpmScope::Tests)?;
    Builder::new(workspace, Mode::Release).app()?;
    workspace.cargo("build --workspace --bins --tests").run()?;

    for program in [install::CURL, install::NGINX, install::OPENSSL, install::PGBOUNCER, install::PYTHON] {
        program.ensure()?;
    }
    let mut node = workspace.command("node");
    node.env("KEYFOLD_BIN", workspace.target.join("debug/keyfold"))
        .env(DATABASE, database)
        .env("KEYFOLD_CHROMIUM", install::CHROMIUM.ensure()?)
        .env("KEYFOLD_HEADLESS_SHELL", install::headless_shell()?)
        .env("KEYFOLD_INITDB", install::postgres()?)
        .env("KEYFOLD_SCHEMATHESIS", install::schemathesis(workspace)?);
    // One more than there are cores, since every test spends some of its time waiting.
    let at_once = std::thread::available_parallelism()?.get() + 1;
    node.args(["--test", "--test-reporter=spec", &format!("--test-concurrency={at_once}")]);
    // The time limit is for each file, and turns a hang into a failure.
    let status = node.arg("--test-timeout=900000").args(files).status().context("cannot start node")?;
    ensure!(status.success(), "some Node tests failed");
    Ok(())
}
