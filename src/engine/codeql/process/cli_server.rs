//! `execute cli-server`: short commands without the seconds that a JVM takes to start.

use std::process::ExitStatus;

use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::process::{ChildStderr, ChildStdin, ChildStdout};
use tokio::sync::Mutex;

use super::cli::EXIT_PATIENCE;
use super::group::Group;
use super::transcript::LogReader;
use super::{Arguments, Finished, Located, Transcript};
use crate::base::RunError;

#[derive(Default)]
pub struct CliServer {
    /// Taken out while a command runs, so that abandoning the command ends the process.
    idle: Mutex<Option<Process>>,
}

struct Process {
    group: Group,
    input: ChildStdin,
    output: BufReader<ChildStdout>,
    log: LogReader<ChildStderr>,
}

impl CliServer {
    pub async fn run(&self, cli: &Located, arguments: &Arguments) -> Result<Finished, RunError> {
        tracing::debug!("to the CLI server: {:?}", Vec::from_iter(arguments.words()));
        let mut idle = self.idle.lock().await;
        if let Some(process) = idle.take() {
            let (finished, process) = process.run(arguments).await;
            // Anything but success or the command's own error means that it died while idle.
            if let Some(0..=2) = finished.status.and_then(|status| status.code()) {
                *idle = process;
                return Ok(finished);
            }
        }
        let (group, pipes) = cli.spawn(&Arguments::of("execute cli-server").logged())?;
        let process = Process {
            group,
            input: pipes.input,
            output: BufReader::new(pipes.output),
            log: LogReader::new(pipes.log),
        };
        let (finished, process) = process.run(arguments).await;
        *idle = process;
        Ok(finished)
    }

    /// It holds no lock and nothing unsaved, so it is simply killed.
    pub async fn stop(&self) {
        if let Some(mut process) = self.idle.lock().await.take() {
            process.group.end(std::time::Duration::ZERO).await;
        }
    }
}

impl Process {
    /// A command that fails ends the process.
    async fn run(mut self, arguments: &Arguments) -> (Finished, Option<Process>) {
        let words: Vec<_> = arguments
            .words()
            .map(|word| word.to_string_lossy())
            .collect();
        let request = format!("{}\0", serde_json::json!(words));
        let _ = self.input.write_all(request.as_bytes()).await;
        let mut finished = Finished {
            name: arguments.name,
            status: Some(ExitStatus::default()),
            output: Vec::new(),
            transcript: Transcript::default(),
        };
        loop {
            tokio::select! {
                Some(lines) = self.log.next() => finished.transcript.record(&lines),
                _ = self.output.read_until(0, &mut finished.output) => break,
            }
        }
        if finished.output.pop_if(|last| *last == 0).is_some() {
            return (finished, Some(self));
        }
        let drain = async {
            while let Some(lines) = self.log.next().await {
                finished.transcript.record(&lines);
            }
        };
        let (status, ()) = tokio::join!(self.group.end(EXIT_PATIENCE), drain);
        finished.status = status.filter(|status| !status.success());
        (finished, None)
    }
}
