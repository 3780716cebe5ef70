//! The built-ins of `string` that take a regular expression.

use std::ops::Range;
use std::sync::Arc;
use std::sync::mpsc::{RecvTimeoutError, sync_channel};
use std::time::Duration;

use fancy_regex::{CompileError, Error, Regex, RegexBuilder};
use parking_lot::RwLock;
use rustc_hash::FxHashMap;

use super::define::{Context, Library, Text, some};
use super::java_regex::{Subject, translate};
use super::strings::{candidates, check_length};
use crate::base::text::{ellipsize, thousands};
use crate::datalog::budget::{Budget, EvalError, EvalResult};
use crate::datalog::value::Primitive::{Int, String as Str};
use crate::datalog::value::{Value, utf16};
use crate::syntax::quoted;

const BACKTRACK_LIMIT: usize = 2_000_000;
/// One match cannot be interrupted, and with a look-around it can take quadratic time. A text of
/// this many bytes is therefore searched on a thread that a cancel leaves behind.
const LONG_TEXT: usize = 8 << 10;
const CANCEL_POLL: Duration = Duration::from_millis(10);
const KEPT_PATTERNS: usize = 2_000;
/// In characters.
const LENGTH_LIMIT: usize = 100_000;
/// The bytes that the automata of one pattern may take.
const COMPILED_LIMIT: usize = 32 << 20;

pub fn define(library: &mut Library) {
    library
        .relation("regexpMatch", &[Str, Str], None, &[0, 1], is_match)
        .relation(
            "regexpCapture",
            &[Str, Str, Int],
            Some(Str),
            &[0, 1],
            capture,
        )
        .relation(
            "regexpFind",
            &[Str, Str, Int, Int],
            Some(Str),
            &[0, 1],
            find,
        )
        .relation(
            "regexpReplaceAll",
            &[Str, Str, Str],
            Some(Str),
            &[0, 1, 2],
            replace_all,
        );
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Extent {
    Whole,
    Part,
}

/// The regular expressions compiled so far.
#[derive(Default)]
pub struct Patterns(RwLock<FxHashMap<(Value, Extent, Subject), Arc<Regex>>>);

/// A text, and a pattern compiled for it.
#[derive(Clone)]
struct Search {
    text: Text,
    pattern: Text,
    regex: Arc<Regex>,
}

/// Where each group of a match is in the text. Group 0 is the whole match.
type Groups = Vec<Option<Range<usize>>>;

impl Search {
    fn new(context: &mut Context, row: &[Value], extent: Extent) -> EvalResult<Option<Search>> {
        let (text, pattern) = (some!(context.text(row[0])), some!(context.text(row[1])));
        let key = (row[1], extent, Subject::of(&text));
        let known = context.patterns.0.read().get(&key).cloned();
        let regex = match known {
            Some(regex) => regex,
            None => {
                let regex = compile(&pattern, extent, key.2)
                    .map(Arc::new)
                    .map_err(|cause| {
                        EvalError::failed(format!(
                            "cannot use the regular expression {}: {cause}",
                            shown(&pattern)
                        ))
                    })?;
                let mut compiled = context.patterns.0.write();
                if compiled.len() >= KEPT_PATTERNS {
                    compiled.clear();
                }
                compiled.insert(key, regex.clone());
                regex
            }
        };
        // One match can be slow.
        context.poll()?;
        Ok(Some(Search {
            text,
            pattern,
            regex,
        }))
    }

    fn gave_up(&self) -> EvalError {
        EvalError::failed(format!(
            "the regular expression {} backtracks more than {} times on one string; simplify it",
            shown(&self.pattern),
            thousands(BACKTRACK_LIMIT as u64)
        ))
    }

    fn group(&self, groups: &Groups, n: usize) -> Option<&str> {
        Some(&self.text[groups.get(n)?.clone()?])
    }

    /// The first `most` matches. It ends with an error once `budget` is cancelled.
    fn matches(
        &self,
        most: usize,
        budget: &Budget,
    ) -> Box<dyn Iterator<Item = EvalResult<Groups>>> {
        let matches = self.clone().into_matches().take(most);
        if self.text.len() < LONG_TEXT {
            return Box::new(matches);
        }
        let ((sender, receiver), budget) = (sync_channel(1024), budget.clone());
        // If the thread does not start, the sender is dropped, which is reported below.
        _ = std::thread::Builder::new().spawn(move || {
            let mut items = matches.map(Some).chain([None]);
            items.try_for_each(|item| sender.send(item).ok())
        });
        Box::new(std::iter::from_fn(move || {
            loop {
                let failure = match receiver.recv_timeout(CANCEL_POLL) {
                    Ok(item) => return item,
                    Err(RecvTimeoutError::Timeout) => budget.poll().err(),
                    Err(RecvTimeoutError::Disconnected) => Some(EvalError::failed(
                        "the search of a long string failed; free some memory and try again".into(),
                    )),
                };
                if let Some(failure) = failure {
                    return Some(Err(failure));
                }
            }
        }))
    }

    /// As in Java, and unlike in Rust, an empty match may directly follow another match.
    fn into_matches(self) -> impl Iterator<Item = EvalResult<Groups>> {
        let mut from = Some(0);
        std::iter::from_fn(move || {
            let found = self.regex.captures_from_pos(&*self.text, from.take()?);
            let found = found.map_err(|_| self.gave_up()).transpose()?;
            if let Some(whole) = found.as_ref().ok().and_then(|groups| groups.get(0)) {
                let next = self.text[whole.end()..].chars().next();
                from = match whole.as_str() {
                    "" => next.map(|next| whole.end() + next.len_utf8()),
                    _ => Some(whole.end()),
                };
            }
            Some(found.map(|groups| groups.iter().map(|group| Some(group?.range())).collect()))
        })
    }
}

fn shown(text: &str) -> String {
    quoted(&ellipsize(text, 80))
}

fn compile(pattern: &str, extent: Extent, subject: Subject) -> Result<Regex, String> {
    if pattern.chars().count() > LENGTH_LIMIT {
        let limit = thousands(LENGTH_LIMIT as u64);
        return Err(format!(
            "it is over the limit of {limit} characters; split it"
        ));
    }
    let mut translated = translate(pattern, subject)?;
    if extent == Extent::Whole {
        translated = format!(r"\A(?:{translated})\z");
    }
    // What lies in and between look-arounds and the like is compiled apart, each part up to the limit.
    let dividers = [
        "(?=", "(?!", "(?<=", "(?<!", "(?>", r"\k", r"\b", r"\B", r"\G",
    ];
    let parts: usize = dividers
        .iter()
        .map(|divider| translated.matches(divider).count())
        .sum();
    RegexBuilder::new(&translated)
.backtrack_limit(BACKTRACK_LIMIT)
.delegate_size_limit(COMPILED_LIMIT / (1 + parts))
.build()
.map_err(|cause| match cause {
// Its offset is one in the translation.
Error::ParseError(_, cause) => cause.to_string(),
Error::CompileError(cause) if matches!(&*cause, CompileError::InnerError(inner) if inner.size_limit().is_some()) => {
format!("compiled, it is over the limit of {} MB; repeat less with `{{…}}`", COMPILED_LIMIT >> 20)
}
cause => cause.to_string(),
})
}

fn is_match(context: &mut Context, row: &[Value]) -> EvalResult {
    let search = some!(Search::new(context, row, Extent::Whole)?);
    let is_found = if search.text.len() < LONG_TEXT {
        let found = search.regex.is_match(&*search.text);
        found.map_err(|_| search.gave_up())?
    } else {
        let found = search.matches(1, context.reservation.budget()).next();
        found.transpose()?.is_some()
    };
    if is_found {
        context.give(row)?;
    }
    Ok(())
}

fn capture(context: &mut Context, row: &[Value]) -> EvalResult {
    let search = some!(Search::new(context, row, Extent::Whole)?);
    let groups = some!(search.matches(1, context.reservation.budget()).next())?;
    // QL has no group 0.
    for n in candidates(context, row[2], 1..groups.len()) {
        if let Some(group) = search.group(&groups, n) {
            let found = [
                row[0],
                row[1],
                context.number(n),
                context.interner.text(group),
            ];
            context.give(&found)?;
        }
    }
    Ok(())
}

fn find(context: &mut Context, row: &[Value]) -> EvalResult {
    let search = some!(Search::new(context, row, Extent::Part)?);
    let (mut byte, mut unit) = (0, 0);
    let wanted = candidates(context, row[2], 0..usize::MAX);
    for (n, groups) in search
        .matches(wanted.end, context.reservation.budget())
        .enumerate()
    {
        context.poll()?;
        let whole = some!(groups?.swap_remove(0));
        unit += utf16::length(&search.text[byte..whole.start]);
        byte = whole.start;
        let text = context.interner.text(&search.text[whole]);
        let found = [
            row[0],
            row[1],
            context.number(n),
            context.number(unit),
            text,
        ];
        context.give(&found)?;
    }
    Ok(())
}

fn replace_all(context: &mut Context, row: &[Value]) -> EvalResult {
    let search = some!(Search::new(context, row, Extent::Part)?);
    let template = some!(context.text(row[2]));
    let (mut replaced, mut copied) = (String::new(), 0);
    for groups in search.matches(usize::MAX, context.reservation.budget()) {
        context.poll()?;
        let groups = groups?;
        let whole = some!(groups[0].clone());
        replaced.push_str(&search.text[copied..whole.start]);
        expand(&template, &search, &groups, &mut replaced).map_err(|cause| {
            EvalError::failed(format!(
                "{} is not a valid replacement: {cause}",
                shown(&template)
            ))
        })?;
        check_length(replaced.len())?;
        copied = whole.end;
    }
    replaced.push_str(&search.text[copied..]);
    let replaced = context.interner.text(&utf16::rejoined(replaced));
    context.give(&[row[0], row[1], row[2], replaced])?;
    Ok(())
}

/// Java's replacement syntax: `$1`, `${name}`, and a backslash before a literal character.
fn expand(
    template: &str,
    search: &Search,
    groups: &Groups,
    output: &mut String,
) -> Result<(), String> {
    let mut rest = template.chars().peekable();
    while let Some(character) = rest.next() {
        match character {
            '\\' => output.push(rest.next().ok_or("it ends in a backslash")?),
            '$' if rest.next_if_eq(&'{').is_some() => {
                let name: String = rest.by_ref().take_while(|&c| c != '}').collect();
                let mut names = search.regex.capture_names();
                let n = names.position(|known| known == Some(&name));
                let n = n.ok_or_else(|| format!("there is no group named {name}"))?;
                output.extend(search.group(groups, n));
            }
            '$' => {
                let digit = |c: &char| c.to_digit(10).map(|digit| digit as usize);
                let first = rest.next().as_ref().and_then(digit);
                let mut n = first.ok_or(r"`$` needs a group number; write `\\$` for a dollar")?;
                while let Some(longer) = rest.peek().and_then(digit).map(|digit| n * 10 + digit)
                    && longer < groups.len()
                {
                    n = longer;
                    rest.next();
                }
                if n >= groups.len() {
                    return Err(format!("there is no group {n}"));
                }
                output.extend(search.group(groups, n));
            }
            literal => output.push(literal),
        }
    }
    Ok(())
}
