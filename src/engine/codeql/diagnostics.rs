//! CodeQL's `ERROR:` and `WARNING:` lines.

use std::path::Path;
use std::sync::LazyLock;

use regex::Regex;

use crate::base::text::{FileRange, Position, Range};
use crate::base::{Diagnostic, DiagnosticKind, Severity};

/// `:47,7-51)`, `:3,1-5,2)` or the older `:3:47:3:53)`, at the end of a line.
static NUMBERS: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r":(-?\d+(?:,-?\d+--?\d+(?:,\d+)?|(?::-?\d+){3}))\)$").expect("a valid pattern")
});

/// The diagnostics in a server's message or a command's log, with CodeQL's own columns.
pub fn parse_diagnostics(text: &str) -> Vec<Diagnostic> {
    let mut diagnostics: Vec<Diagnostic> = Vec::new();
    let mut unfinished: Option<(Severity, String)> = None;
    for line in text.lines().map(str::trim_end) {
        if let Some((severity, message)) = opening(line) {
            diagnostics.extend(
                unfinished
                    .replace((severity, message.into()))
                    .map(placeless),
            );
        } else if let Some((_, message)) = &mut unfinished {
            message.push('\n');
            message.push_str(line);
        }
        if let Some(found) = unfinished
            .as_ref()
            .and_then(|(severity, text)| placed(*severity, text))
        {
            diagnostics.push(found);
            unfinished = None;
        }
    }
    diagnostics.extend(unfinished.map(placeless));
    diagnostics.dedup();
    diagnostics
}

fn opening(line: &str) -> Option<(Severity, &str)> {
    let line = match line.split_once("> ") {
        Some((_, logged)) if line.starts_with('[') => logged,
        _ => line.trim_start(),
    };
    let error = line
        .strip_prefix("ERROR: ")
        .map(|message| (Severity::Error, message));
    error.or_else(|| Some((Severity::Warning, line.strip_prefix("WARNING: ")?)))
}

/// A message of CodeQL's, with its kind. Only this matches the wording of compile errors, and only
/// `errors.rs` that of other failures.
pub(super) fn classified(severity: Severity, message: &str) -> Diagnostic {
    const PHRASES: &[(&str, DiagnosticKind)] = &[
        ("is not bound to a value", DiagnosticKind::UnboundVariable),
        (
            "not a valid quick-eval target",
            DiagnosticKind::InvalidSelection,
        ),
        (
            "non-monotonic recursion",
            DiagnosticKind::NonMonotonicRecursion,
        ),
        ("empty recursi", DiagnosticKind::EmptyRecursion),
        ("overlay[", DiagnosticKind::OverlayRule),
        ("could not resolve", DiagnosticKind::UnresolvedName),
        (
            "cannot be resolved for type",
            DiagnosticKind::UnresolvedMember,
        ),
        ("is ambiguous", DiagnosticKind::AmbiguousName),
        ("conflicts with", DiagnosticKind::AmbiguousName),
        ("compatible with", DiagnosticKind::TypeMismatch),
        ("has been deprecated", DiagnosticKind::Deprecated),
        ("unused variable", DiagnosticKind::UnusedVariable),
        ("unexpected input", DiagnosticKind::Syntax),
        ("annotat", DiagnosticKind::AnnotationRule),
    ];
    // The first letter's case differs between CodeQL's releases.
    let text = message.to_lowercase();
    let known = PHRASES.iter().find(|(phrase, _)| text.contains(phrase));
    let kind = known.map(|&(_, kind)| kind).unwrap_or_default();
    Diagnostic::new(severity, kind, message)
}

fn placeless((severity, message): (Severity, String)) -> Diagnostic {
    classified(severity, message.trim_end())
}

/// Both the message and the path can hold colons, spaces and brackets.
fn placed(severity: Severity, text: &str) -> Option<Diagnostic> {
    let found = NUMBERS.captures(text)?;
    let before = &text[..found.get(0)?.start()];
    let splits = before
        .rmatch_indices(" (")
        .map(|(at, _)| (&before[..at], &before[at + 2..]));
    let (message, file) = (splits.clone().find(|(_, file)| Path::new(file).is_file()))
        .or_else(|| {
            splits
                .clone()
                .find(|(_, file)| Path::new(file).is_absolute())
        })
        .or_else(|| splits.clone().next())?;
    let numbers = found[1]
        .split([',', '-', ':'])
        .map(|number| number.parse().ok());
    let range = match numbers.collect::<Option<Vec<u32>>>().as_deref() {
        Some(&[line, column, end_column]) => Some([line, column, line, end_column]),
        Some(&[line, column, end_line, end_column]) => Some([line, column, end_line, end_column]),
        _ => None,
    };
    let place = range.filter(|[line, ..]| *line > 0 && Path::new(file).is_absolute());
    Some(Diagnostic {
        place: place.map(|[line, column, end_line, end_column]| FileRange {
            file: file.into(),
            range: Range {
                start: Position::new(line, column),
                end: Position::new(end_line, end_column),
            },
        }),
        ..classified(severity, message)
    })
}

/// The last predicate that these lines of the evaluator's log say it has started on.
pub(super) fn last_started_predicate(lines: &str) -> Option<&str> {
    let (_, rest) = lines.rsplit_once("Starting to evaluate predicate ")?;
    rest.split(['@', '\n']).next()
}
