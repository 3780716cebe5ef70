//! `download` and `variant-analysis`, against a GitHub of our own on loopback.

mod analysis;
mod download;
mod proxy;
mod screen;
mod server;

use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::{Value, json};
use server::{Build, Scan, Server, TOKEN};

use crate::alerts::{APP, PROJECT, SCHEMA, facts_of};
use crate::codeql::CodeQl;
use crate::results::zip_of;
use crate::support::{Output, Sandbox, program, skip};

/// A workspace, a CLI and a server. When it is dropped, all that the server saw is checked.
struct Remote {
    sandbox: Sandbox,
    server: Server,
    cli: CodeQl,
}

impl Remote {
    fn new() -> Remote {
        let (sandbox, server) = (Sandbox::new(PROJECT), Server::start());
        sandbox.write("queries/code.dbscheme", SCHEMA);
        server.state().databases = vec![build("acme/shop", "python", "2026-01-01T00:00:00Z")];
        Remote {
            sandbox,
            server,
            cli: CodeQl::stand_in(false),
        }
    }

    fn command(&self, arguments: &str) -> Command {
        let mut command = self.sandbox.command();
        self.server.aim(&mut command);
        command.env("CODEQL_PATH", &self.cli.path);
        command.env("CODEQL_TUI_LOG", self.sandbox.root().with_file_name("log"));
        command.args(arguments.split_whitespace());
        command
    }

    fn run(&self, arguments: &str) -> Output {
        let output = Output::of(&mut self.command(arguments));
        assert!(!format!("{output:?}").contains(TOKEN), "{output:?}");
        output
    }

    fn write_settings(&self, text: &str) {
        let folder = self.sandbox.home().join("config");
        std::fs::create_dir_all(&folder).unwrap();
        std::fs::write(folder.join("config.toml"), text).unwrap();
    }

    /// Every file below the folder of databases, hidden ones too.
    fn downloaded(&self) -> Vec<PathBuf> {
        files_below(&self.sandbox.home().join("data/databases"))
    }

    fn check_token(&self) {
        for exchange in &self.server.state().exchanges {
            let has_token = exchange.headers.contains_key("authorization");
            assert_eq!(has_token, exchange.is_api, "{exchange:?}");
        }
        let log = self.sandbox.root().with_file_name("log");
        for file in files_below(&self.sandbox.home()).into_iter().chain([log]) {
            let text =
                String::from_utf8_lossy(&std::fs::read(&file).unwrap_or_default()).into_owned();
            assert!(
                !text.contains(TOKEN) && !text.contains("signature="),
                "{} has a secret",
                file.display()
            );
        }
    }

    fn check_against_openapi(&self) {
        let mut exchanges = self.server.state().exchanges.clone();
        exchanges.retain(|exchange| exchange.is_api);
        let clients = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/clients");
        let description =
            Some(clients.join("node_modules/@octokit/openapi")).filter(|folder| folder.exists());
        let description =
            description.or_else(|| skip("`npm ci --prefix tests/clients` has not been run"));
        let Some((node, _)) = program("node")
            .zip(description)
            .filter(|_| !exchanges.is_empty())
        else {
            return;
        };
        let listed = exchanges.iter().map(|exchange| {
            json!({"method": exchange.method, "path": exchange.path, "request": exchange.request,
                   "status": exchange.status, "response": exchange.response})
        });
        self.sandbox
            .write("exchanges.json", Value::from_iter(listed).to_string());
        let input = File::open(self.sandbox.path("exchanges.json")).unwrap();
        let report = Output::of(
            Command::new(node)
                .arg(clients.join("openapi.mjs"))
                .stdin(input),
        );
        assert_eq!(report.success(), format!("checked {}\n", exchanges.len()));
    }
}

impl Drop for Remote {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            self.check_token();
            self.check_against_openapi();
        }
    }
}

fn files_below(folder: &Path) -> Vec<PathBuf> {
    let entries = ignore::WalkBuilder::new(folder)
        .standard_filters(false)
        .build()
        .flatten();
    entries
        .map(ignore::DirEntry::into_path)
        .filter(|path| path.is_file())
        .collect()
}

/// A zipped facts database of [`APP`].
fn build(repository: &'static str, language: &'static str, created: &'static str) -> Build {
    let metadata = format!("sourceLocationPrefix: /code\nprimaryLanguage: {language}\n");
    let zip = zip_of(&[
        ("db/codeql-database.yml", metadata.as_bytes()),
        ("db/code.dbscheme", SCHEMA.as_bytes()),
        ("db/code.trap", facts_of(APP).as_bytes()),
        ("db/src/app.py", APP.as_bytes()),
    ]);
    Build {
        repository,
        language,
        created,
        zip,
    }
}

/// A repository with one alert, as CodeQL writes it with `--sarif-add-snippets`.
fn scan(repository: &str, status: &'static str) -> Scan {
    let location = json!({"physicalLocation": {
        "artifactLocation": {"uri": "app.py", "uriBaseId": "%SRCROOT%"},
        "region": {"startLine": 3, "endColumn": 11},
        "contextRegion": {"startLine": 2, "endLine": 4, "snippet": {"text": "print(text)\neval(text)\neval(other)\n"}},
    }});
    let result =
        json!({"ruleId": "test/eval", "message": {"text": "Runs code."}, "locations": [location]});
    let log = json!({"version": "2.1.0", "runs": [{"tool": {"driver": {"name": "CodeQL"}}, "results": [result]}]});
    Scan {
        repository: repository.into(),
        status,
        artifact: zip_of(&[("results.sarif", log.to_string().as_bytes())]),
    }
}

#[track_caller]
fn assert_fails(output: &Output, code: i32, words: &[&str]) {
    let says_all = words.iter().all(|word| output.stderr.contains(word));
    assert!(output.code == Some(code) && says_all, "{output:?}");
}
