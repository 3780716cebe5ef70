//! A CLI that has been found and has answered, and commands run on it as processes of their own.

use std::path::PathBuf;
use std::process::ExitStatus;
use std::time::Duration;

use semver::Version;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use tokio::io::{AsyncBufReadExt, BufReader};
use tokio::process::Command;

use super::group::{Group, Pipes};
use super::transcript::LogReader;
use super::{Arguments, Located, Transcript};
use crate::base::{RunError, RunErrorKind};
use crate::engine::codeql::errors::disk_advice;

/// How long a process that has closed its output may take to exit.
pub(super) const EXIT_PATIENCE: Duration = Duration::from_secs(2);

#[derive(Clone, Debug)]
pub struct Cli {
    pub located: Located,
    pub version: Version,
    /// Its own folder, as it reports it. `located` may be a launcher that lies elsewhere.
    pub folder: Option<PathBuf>,
}

impl Cli {
    /// Older ones draw a warning.
    pub const OLDEST_SUPPORTED: Version = Version::new(2, 23, 9);
    /// Older ones lack `execute query-server2`.
    const OLDEST_USABLE: Version = Version::new(2, 11, 0);

    pub async fn identify(located: Located) -> Result<Cli, RunError> {
        #[derive(Deserialize)]
        #[serde(rename_all = "camelCase")]
        struct Answer {
            version: String,
            unpacked_location: Option<PathBuf>,
        }
        let arguments = Arguments::of("version").option("format", "json");
        let finished = located.run(&arguments, |_| {}, |_| {}).await?;
        let (path, origin) = (located.path.display(), located.origin.name());
        let unusable = |problem: String| {
            let message = format!(
                "The CodeQL CLI {path} (from {origin}) {problem}\nInstall version {} or later from \
                 https://github.com/github/codeql-cli-binaries/releases.",
                Cli::OLDEST_SUPPORTED
            );
            RunError::setup(message)
        };
        let answer: Answer =
            (finished.json()).map_err(|failure| unusable(format!("does not work: {failure}")))?;
        match Version::parse(&answer.version) {
            Ok(version) if version >= Cli::OLDEST_USABLE => Ok(Cli {
                located,
                version,
                folder: answer.unpacked_location,
            }),
            Ok(version) => Err(unusable(format!("is too old: it is version {version}."))),
            Err(_) => Err(unusable(format!(
                "reports `{}` as its version.",
                answer.version
            ))),
        }
    }

    pub fn age_warning(&self) -> Option<String> {
        (self.version < Cli::OLDEST_SUPPORTED).then(|| {
            format!(
                "CodeQL {} is older than the oldest supported version; update it to {} or later.",
                self.version,
                Cli::OLDEST_SUPPORTED
            )
        })
    }
}

impl Located {
    pub(super) fn spawn(&self, arguments: &Arguments) -> Result<(Group, Pipes), RunError> {
        tracing::debug!(
            "starting {} {:?}",
            self.path.display(),
            Vec::from_iter(arguments.words())
        );
        let mut command = Command::new(&self.path);
        command.args(arguments.words());
        // Version managers pick a program by files in the current folder, which a workspace holds.
        if let Some(folder) = self.path.parent() {
            command.current_dir(folder);
        }
        Group::spawn(command).map_err(|cause| {
            let message = format!(
                "Cannot start the CodeQL CLI {} (from {}): {cause}. Check that it is there, is \
                 executable and is made for this system.",
                self.path.display(),
                self.origin.name()
            );
            RunError::setup(message)
        })
    }

    /// Runs a command to its end; dropping the future kills it. `on_event` gets each part of the
    /// output that a NUL byte ends, and the rest is in the answer.
    pub async fn run(
        &self,
        arguments: &Arguments,
        mut on_log: impl FnMut(String),
        mut on_event: impl FnMut(&[u8]),
    ) -> Result<Finished, RunError> {
        let (mut group, Pipes { input, output, log }) = self.spawn(arguments)?;
        drop(input);
        let read = async {
            let (mut output, mut part) = (BufReader::new(output), Vec::new());
            while let Ok(1..) = output.read_until(0, &mut part).await {
                if let Some(event) = part.strip_suffix(&[0]) {
                    on_event(event);
                    part.clear();
                }
            }
            part
        };
        let drain = async {
            let (mut log, mut transcript) = (LogReader::new(log), Transcript::default());
            while let Some(lines) = log.next().await {
                transcript.record(&lines);
                on_log(lines);
            }
            transcript
        };
        let (output, transcript) = tokio::join!(read, drain);
        Ok(Finished {
            name: arguments.name,
            status: group.end(EXIT_PATIENCE).await,
            output,
            transcript,
        })
    }
}

#[derive(Debug)]
pub struct Finished {
    pub(super) name: &'static str,
    pub status: Option<ExitStatus>,
    pub output: Vec<u8>,
    pub(super) transcript: Transcript,
}

impl Finished {
    fn failure(&self) -> RunError {
        let reason = self.transcript.explain(self.status);
        let mut message = format!("`codeql {}` failed: {reason}", self.name);
        message.extend(disk_advice(&reason).map(|advice| format!("\n{advice}")));
        RunError::new(RunErrorKind::Other, message)
    }

    /// The output of a command that succeeded.
    pub fn success(&self) -> Result<&[u8], RunError> {
        match self.status {
            Some(status) if status.success() => Ok(&self.output),
            _ => Err(self.failure()),
        }
    }

    pub fn json<T: DeserializeOwned>(&self) -> Result<T, RunError> {
        self.success()?;
        self.json_despite_failure()
    }

    pub fn json_despite_failure<T: DeserializeOwned>(&self) -> Result<T, RunError> {
        let output = &self.output;
        // A JVM may print warnings of its own first.
        let line_starts = memchr::memchr_iter(b'\n', output).map(|end| end + 1);
        let mut later = line_starts.filter(|&at| matches!(output.get(at), Some(b'{' | b'[')));
        serde_json::from_slice(output).or_else(|cause| {
            let found = later.find_map(|start| serde_json::from_slice(&output[start..]).ok());
            found.ok_or_else(|| {
                let message = format!("`codeql {}` gave an unexpected answer: {cause}", self.name);
                RunError::new(RunErrorKind::Other, message)
            })
        })
    }
}
