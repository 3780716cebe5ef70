//! The folder that the stand-in was started from, which holds its settings and its journal.

use std::fs;
use std::io::Write;
use std::path::PathBuf;

use serde_json::{Value, json};

use crate::settings::{JOURNAL_FILE, SETTINGS_FILE, Settings};

/// As it was started: usually a link.
pub fn program() -> PathBuf {
    std::env::args_os().next().unwrap().into()
}

pub fn settings() -> Settings {
    let file = fs::read(program().with_file_name(SETTINGS_FILE));
    file.map(|bytes| serde_json::from_slice(&bytes).unwrap())
        .unwrap_or_default()
}

/// Does nothing unless a test has made the journal.
pub fn record(name: &str, body: &Value, answer: Option<&Value>) {
    let journal = program().with_file_name(JOURNAL_FILE);
    if let Ok(mut journal) = fs::OpenOptions::new().append(true).open(journal) {
        let entry =
            json!({"name": name, "body": body, "pid": std::process::id(), "answer": answer});
        journal.write_all(format!("{entry}\n").as_bytes()).unwrap();
    }
}
