//! The `keyfold` command.

use std::{
    io::{self, IsTerminal, Write},
    path::PathBuf,
    process::ExitCode,
};

use clap::{Args, CommandFactory, Parser, Subcommand, ValueEnum};
use keyfold_platform::settings::{Refusal, Settings, StorageFlags, input};
use keyfold_server::commands::{
    self,
    serve::Server,
    users::{self, Action},
};
use tokio::runtime::Runtime;
use tracing::Level;
use tracing_subscriber::{Layer, filter::Targets, fmt, layer::SubscriberExt, util::SubscriberInitExt};

/// Invitations and key sharing for end-to-end encrypted apps
#[derive(Parser)]
#[command(name = "keyfold", version)]
enum Command {
    /// Serve the API and the app
    Serve {
        #[command(flatten)]
        settings: Box<Settings>,
        #[command(flatten)]
        log: Log,
    },
    /// Try the settings of `serve` and everything that they name, and change nothing
    Check {
        /// Also send a test mail to this address
        #[arg(long, value_name = "ADDRESS")]
        mail_to: Option<String>,
        #[command(flatten)]
        settings: Box<Settings>,
        #[command(flatten)]
        _log: Log,
    },
    /// Write the database to one file, while the server runs
    Backup {
        /// A file that does not exist yet
        file: PathBuf,
        #[command(flatten)]
        storage: StorageFlags,
    },
    /// Put a backup into an empty data folder or PostgreSQL database
    Restore {
        /// What `keyfold backup` wrote
        file: PathBuf,
        #[command(flatten)]
        storage: StorageFlags,
    },
    /// Shut the links and codes that a database restored by other tools would open again
    AfterRestore {
        #[command(flatten)]
        storage: StorageFlags,
    },
    /// Replace INVITE_SECRET with NEW_INVITE_SECRET, or the data folder's secret with a fresh one
    RotateSecret {
        #[command(flatten)]
        storage: StorageFlags,
    },
    /// Replace the key that signs membership tokens, while the server runs
    RotateTokenKey {
        /// For a key that has leaked: sign with the new one at once, and withdraw the old one
        #[arg(long)]
        now: bool,
        #[command(flatten)]
        storage: StorageFlags,
    },
    /// Find a user, end their sign-ins, disable or erase them, while the server runs
    #[command(subcommand)]
    User(UserCommand),
    /// Copy the data folder's SQLite database into an empty PostgreSQL database
    MigrateTo {
        /// The postgres:// URL [default: --database-url]
        url: Option<String>,
        #[command(flatten)]
        storage: StorageFlags,
    },
}

#[derive(Subcommand)]
enum UserCommand {
    /// Describe each user who has or had an address, with the size of what they store
    Show(Who),
    /// End all a user's sign-ins
    SignOut(Who),
    /// End all a user's sign-ins, and refuse new ones
    Disable(Who),
    /// Let a disabled user sign in again
    Enable(Who),
    /// Erase a user, and the accounts that nobody else is in
    Erase {
        /// Do it. Without this, the command only says what would go
        #[arg(long)]
        yes: bool,
        #[command(flatten)]
        who: Who,
    },
}

#[derive(Args)]
struct Who {
    /// A mail address, or the id that `keyfold user show` prints
    user: String,
    #[command(flatten)]
    storage: StorageFlags,
}

#[derive(Args)]
#[command(next_help_heading = "Log")]
struct Log {
    /// error, warn, info, or debug, which adds a line for each successful read
    #[arg(long, env = "KEYFOLD_LOG_LEVEL", default_value = "info", value_name = "LEVEL")]
    log_level: Level,
    /// The form of the lines on standard error [default: text on a terminal, else json]
    #[arg(long, env = "KEYFOLD_LOG_FORMAT", value_enum, value_name = "FORMAT")]
    log_format: Option<LogFormat>,
}

#[derive(Clone, Copy, ValueEnum)]
enum LogFormat {
    Json,
    Text,
}

fn main() -> ExitCode {
    let command = input::parse(std::env::args_os().collect()).unwrap_or_else(|error| error.exit());
    let runtime = Runtime::new().map_err(|error| Refusal::of("cannot start its threads", error));
    match runtime.and_then(|runtime| runtime.block_on(run(command))) {
        Ok(()) => ExitCode::SUCCESS,
        Err(refusal) => {
            eprintln!("keyfold: {refusal}");
            ExitCode::FAILURE
        }
    }
}

async fn run(command: Command) -> Result<(), Refusal> {
    let outcome = match command {
        Command::Serve { settings, log } => {
            log.begin();
            return serve(*settings).await;
        }
        Command::Check { mail_to, settings, .. } => {
            let unknown = Command::command().find_subcommand("serve").map(input::unknown_variables);
            commands::check(*settings, &unknown.unwrap_or_default(), mail_to.as_deref(), &mut say).await
        }
        Command::Backup { file, storage } => commands::backup(&storage.resolve()?, &file).await,
        Command::Restore { file, storage } => commands::restore(&storage.resolve()?, &file).await,
        Command::AfterRestore { storage } => commands::after_restore(&storage.resolve()?).await,
        Command::RotateSecret { storage } => commands::rotate_secret(&storage.resolve()?).await,
        Command::RotateTokenKey { now, storage } => {
            commands::rotate_token_key(&storage.resolve()?, now).await
        }
        Command::User(command) => {
            let (Who { user, storage }, action) = match command {
                UserCommand::Show(who) => (who, Action::Show),
                UserCommand::SignOut(who) => (who, Action::SignOut),
                UserCommand::Disable(who) => (who, Action::Disable),
                UserCommand::Enable(who) => (who, Action::Enable),
                UserCommand::Erase { yes, who } => (who, Action::Erase { confirmed: yes }),
            };
            users::run(&storage.resolve()?, &user, action).await
        }
        Command::MigrateTo { url, storage } => {
            let storage = storage.resolve_at(url)?;
            commands::migrate_to(&storage, storage.database_url.as_deref().unwrap_or_default()).await
        }
    };
    outcome.map(say)
}

async fn serve(settings: Settings) -> Result<(), Refusal> {
    let server = Server::start(settings).await?;
    let told_to_stop = stop_signal().map_err(|error| Refusal::of("signals", error))?;
    say(format!("Keyfold is at {}", server.state.config.public_url));
    told_to_stop.await;
    tracing::info!("stopping");
    server.stop().await;
    Ok(())
}

/// A closed standard output is no reason to stop.
fn say(line: String) {
    writeln!(io::stdout(), "{line}").ok();
}

/// Listens from this call on, before the future is awaited.
#[cfg(unix)]
fn stop_signal() -> io::Result<impl Future> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

#[cfg(not(unix))]
fn stop_signal() -> io::Result<impl Future> {
    Ok(tokio::signal::ctrl_c())
}

impl Log {
    /// Only the server's own lines are written: a library's could hold an address or a credential.
    fn begin(&self) {
        let default = if io::stderr().is_terminal() { LogFormat::Text } else { LogFormat::Json };
        let lines = fmt::layer().with_writer(io::stderr).with_target(false).log_internal_errors(false);
        let lines = match self.log_format.unwrap_or(default) {
            LogFormat::Json => lines.json().flatten_event(true).with_span_list(false).boxed(),
            LogFormat::Text => lines.boxed(),
        };
        tracing_subscriber::registry()
            .with(lines)
            .with(Targets::new().with_target("keyfold", self.log_level))
            .init();
    }
}
