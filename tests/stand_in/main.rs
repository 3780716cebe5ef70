//! A stand-in for the CodeQL CLI, for tests. It speaks the CLI's protocols strictly, reads only
//! from disk, and evaluates with the embedded engine.

mod bundle;
mod command_line;
mod commands;
mod database;
mod evaluation;
mod home;
mod language_server;
mod packs;
mod query_server;
mod settings;

use std::io::{self, BufRead, Write};
use std::process::{Command, ExitCode};

use command_line::CommandLine;

/// What the CLI calls a fatal error.
type Fatal = String;

/// Set for the process that plays the JVM behind the launcher.
const BEHIND_LAUNCHER: &str = "STAND_IN_BEHIND_LAUNCHER";

fn main() -> ExitCode {
    let words: Vec<String> = std::env::args().skip(1).collect();
    if words.first().is_some_and(|it| it == "execute")
        && std::env::var_os(BEHIND_LAUNCHER).is_none()
    {
        let status = Command::new(home::program())
            .args(&words)
            .env(BEHIND_LAUNCHER, "1")
            .status();
        return ExitCode::from(status.unwrap().code().unwrap_or(137) as u8);
    }
    ExitCode::from(run(&words).unwrap_or_else(|reason| {
        if home::settings().switches.messages_in_log_only {
            eprintln!(
                "[2026-01-01 00:00:00] Exception caught at top level: {reason}\n{}",
                "    com.example.Command.run(Command.java:1)\n".repeat(20)
            )
        } else {
            eprintln!("A fatal error occurred: {reason}")
        }
        2
    }))
}

/// Gives the exit status.
fn run(words: &[String]) -> Result<u8, Fatal> {
    let line = CommandLine::parse(words)?;
    home::record(line.name, &words.into(), None);
    match line.name {
        "execute query-server2" => query_server::serve(&line),
        "execute language-server" => language_server::serve(&line),
        "execute cli-server" => serve_commands(),
        _ => commands::run(&line),
    }
}

fn serve_commands() -> Result<u8, Fatal> {
    for request in io::stdin().lock().split(0) {
        let words: Vec<String> =
            serde_json::from_slice(&request.unwrap()).map_err(|it| it.to_string())?;
        match words.first().map(String::as_str) {
            Some("shutdown") => break,
            Some("clear-cache") => {}
            _ => match run(&words)? {
                0 => {}
                status => return Ok(status),
            },
        }
        print!("\0");
        io::stdout().flush().unwrap();
    }
    Ok(0)
}

fn block_on<T>(work: impl Future<Output = T>) -> T {
    let mut runtime = tokio::runtime::Builder::new_multi_thread();
    runtime
        .worker_threads(1)
        .enable_all()
        .build()
        .unwrap()
        .block_on(work)
}
