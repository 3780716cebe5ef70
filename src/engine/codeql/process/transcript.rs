//! Reading the CLI's log, and keeping the part of it that explains a failure.

use std::collections::VecDeque;
use std::process::ExitStatus;

use tokio::io::{AsyncRead, AsyncReadExt};

const LAST_LINES: usize = 8;
const KEPT_WIDTH: usize = 2000;
const CHUNK: usize = 64 << 10;

/// The phrases that introduce the reason for a failure, the least specific first.
const MARKS: [&str; 6] = [
    "[ERROR] ",
    "Computation was cancelled: ",
    "SEVERE: Internal error: ",
    "Exception caught at top level: ",
    "A fatal error occurred: ",
    "java.lang.OutOfMemoryError",
];

/// Its size is bounded, however much is logged.
#[derive(Clone, Debug, Default)]
pub struct Transcript {
    last_lines: VecDeque<String>,
    /// The index of its mark, and the reason.
    reason: Option<(usize, String)>,
    /// Whether the next lines may still belong to the reason.
    continues: bool,
}

impl Transcript {
    pub fn record(&mut self, lines: &str) {
        for line in lines.lines().filter(|line| !line.trim().is_empty()) {
            let line = &line[..line.floor_char_boundary(KEPT_WIDTH)];
            self.look_for_reason(line);
            if self.last_lines.len() == LAST_LINES {
                self.last_lines.pop_front();
            }
            self.last_lines.push_back(without_prefix(line).to_owned());
        }
    }

    fn look_for_reason(&mut self, line: &str) {
        let ranked = MARKS.iter().enumerate().rev();
        let found = ranked.filter_map(|(rank, mark)| Some((rank, mark, line.find(mark)?)));
        // The log quotes the query's strings, and a query about Java may well name such an error.
        let mut marked = found.filter(|&(.., start)| {
            !line[..start].contains('"') || line.starts_with("Exception in thread")
        });
        match (marked.next(), &mut self.reason) {
            (Some((rank, ..)), Some((best, _))) if rank < *best => self.continues = false,
            (Some((rank, mark, start)), _) => {
                let reason = match rank {
                    0 => without_prefix(line),
                    _ if mark.ends_with(' ') => &line[start + mark.len()..],
                    _ => &line[start..],
                };
                self.reason = Some((rank, reason.to_owned()));
                self.continues = true;
            }
            (None, Some((_, reason))) if self.continues => {
                self.continues =
                    !line.starts_with('[') && !is_trace(line) && reason.len() < KEPT_WIDTH;
                if self.continues {
                    reason.push('\n');
                    reason.push_str(line.trim());
                }
            }
            _ => {}
        }
    }

    /// Whether the reason is so specific that later lines are unlikely to improve on it.
    pub fn is_conclusive(&self) -> bool {
        matches!(self.reason, Some((1.., _)))
    }

    pub fn reason(&self) -> Option<&str> {
        self.reason.as_ref().map(|(_, reason)| reason.as_str())
    }

    /// Why a process ended: its exit status and the end of its log.
    pub fn explain(&self, status: Option<ExitStatus>) -> String {
        let words = match self.reason() {
            Some(reason) => reason.to_owned(),
            None => Vec::from(self.last_lines.clone()).join("\n"),
        };
        let ending = match status.map(|status| (status.code(), status)) {
            None => "it closed its output".to_owned(),
            Some((Some(1 | 2), _)) if !words.is_empty() => return words,
            Some((Some(3), _)) => "exit status 3: the installation is broken".to_owned(),
            Some((Some(33), _)) => "exit status 33: it timed out".to_owned(),
            Some((Some(99), _)) => "exit status 99: it ran out of memory".to_owned(),
            Some((Some(100), _)) => "exit status 100: a bug in CodeQL".to_owned(),
            Some((Some(137), _)) => "it was killed, perhaps for lack of memory".to_owned(),
            Some((Some(code), _)) => format!("exit status {code}"),
            Some((None, status)) => format!("{status}; the system may have been short of memory"),
        };
        if words.is_empty() {
            ending
        } else {
            format!("{ending}\n{words}")
        }
    }
}

/// Whether `line` is of a Java stack trace. The CLI's own log leaves out the `at`.
fn is_trace(line: &str) -> bool {
    let frame = line.trim();
    line.starts_with("java.")
        || frame.starts_with("at ")
        || frame.contains(".java:") && frame.ends_with(')') && !frame.contains(' ')
}

/// A log line without its `[time] [LEVEL] command> `.
fn without_prefix(line: &str) -> &str {
    let Some((_, rest)) = line
        .strip_prefix('[')
        .and_then(|inside| inside.split_once("] "))
    else {
        return line;
    };
    let text = rest
        .strip_prefix('[')
        .and_then(|inside| inside.split_once("> "));
    text.map_or(rest, |(_, text)| text)
}

/// Hands out a log in batches of whole lines.
pub struct LogReader<R> {
    /// Absent once it has ended.
    input: Option<R>,
    buffer: Vec<u8>,
}

impl<R: AsyncRead + Unpin> LogReader<R> {
    pub fn new(input: R) -> LogReader<R> {
        LogReader {
            input: Some(input),
            buffer: Vec::new(),
        }
    }

    /// `None` at the end of the log. Dropping the future loses nothing.
    pub async fn next(&mut self) -> Option<String> {
        loop {
            self.buffer.reserve(CHUNK);
            let read = self.input.as_mut()?.read_buf(&mut self.buffer).await;
            let end = match (read, memchr::memrchr(b'\n', &self.buffer)) {
                (Ok(1..), Some(last)) => last + 1,
                (Ok(1..), None) if self.buffer.len() < CHUNK => continue,
                (Ok(1..), None) => self.buffer.len(),
                _ => {
                    self.input = None;
                    self.buffer.len()
                }
            };
            if end > 0 {
                let mut lines = String::from_utf8_lossy(&self.buffer[..end]).replace("\r\n", "\n");
                self.buffer.drain(..end);
                if !lines.ends_with('\n') {
                    lines.push('\n');
                }
                return Some(lines);
            }
        }
    }
}
