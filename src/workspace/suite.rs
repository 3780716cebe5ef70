//! Finding queries without a CLI to ask: those of a folder or a `.qls` suite, or one with a tag.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use fancy_regex::Regex;
use serde_json::Value;
use serde_saphyr::Spanned;

use super::formats::{nearest_name, unknown_name};
use super::packs::Instruction;
use super::scaffold::packs_for;
use super::{Database, Pack, PackSearch, find_files, pack_root, read_small_yaml, resolve_path};
use crate::base::InputError;
use crate::base::text::{name_of, read_text};
use crate::results::query_metadata;

const NESTING_LIMIT: usize = 16;
/// A few suites that each bring in the next many times would otherwise never end.
const SUITE_LIMIT: usize = 1000;

const INSTRUCTIONS: [&str; 10] = [
    "query",
    "queries",
    "qlpack",
    "include",
    "exclude",
    "import",
    "apply",
    "from",
    "version",
    "description",
];
/// A filter may also name any other property of a query's metadata.
const FILTER_KEYS: [&str; 14] = [
    "id",
    "kind",
    "name",
    "description",
    "tags",
    "precision",
    "problem.severity",
    "security-severity",
    "deprecated",
    "previous-id",
    "query filename",
    "query path",
    "tags contain",
    "tags contain all",
];

/// A query's metadata, with its `query filename` and `query path`.
type Properties = BTreeMap<String, String>;

#[derive(Debug, Default)]
pub struct QuerySelection {
    /// Sorted.
    pub queries: Vec<PathBuf>,
    /// The instructions of the suite itself that found or matched no query.
    pub warnings: Vec<InputError>,
}

/// The queries of [`select_queries`], without the warnings.
pub fn queries_in(path: &Path, search: &PackSearch) -> Result<Vec<PathBuf>, InputError> {
    Ok(select_queries(path, search)?.queries)
}

/// The queries that a folder, a suite or a query file stands for. Those of a folder leave out the
/// ones that only an editor runs, since they need an input.
pub fn select_queries(path: &Path, search: &PackSearch) -> Result<QuerySelection, InputError> {
    let mut selection = QuerySelection::default();
    match path.extension().and_then(|extension| extension.to_str()) {
        _ if path.is_dir() => {
            let for_editors = |tags: &String| tags.contains("ide-contextual-queries/");
            selection.queries = find_files(path, &["ql"])?;
            (selection.queries)
                .retain(|query| !properties(query).get("tags").is_some_and(for_editors));
        }
        Some("ql") if path.exists() => selection.queries.push(path.into()),
        Some("qls") => {
            let mut reader = Reader {
                search,
                root: path,
                suites_read: 0,
                warnings: Vec::new(),
            };
            let mut suite = Suite::default();
            reader.read_file(path, &mut suite, 0)?;
            selection.queries = reader.select(suite)?;
            selection.warnings = reader.warnings;
        }
        _ => {
            let message = "not a folder, a `.qls` suite or a query; check the path";
            return Err(InputError::in_file(path, message));
        }
    }
    Ok(selection)
}

/// The query for the AST viewer, from a source pack that has the database's dbscheme.
pub fn ast_query(database: &Database, search: &PackSearch) -> Result<Option<PathBuf>, InputError> {
    let has_tag = |query: &PathBuf| {
        tags(&properties(query)).any(|tag| tag == "ide-contextual-queries/print-ast")
    };
    for pack in packs_for(database, search)? {
        if let Some(query) = find_files(&pack.root, &["ql"])?.into_iter().find(has_tag) {
            return Ok(Some(query));
        }
    }
    Ok(None)
}

#[derive(Default)]
struct Suite {
    queries: BTreeSet<PathBuf>,
    filters: Vec<Filter>,
}

/// An `include` or `exclude` instruction. A query matches if every key has a matching pattern.
struct Filter {
    includes: bool,
    conditions: Vec<(String, Vec<Pattern>)>,
    origin: Origin,
}

enum Pattern {
    Literal(String),
    Regex(Regex),
}

/// Where an instruction is written. The default suite in a pack file has no lines.
#[derive(Clone)]
struct Origin {
    file: PathBuf,
    line: Option<u32>,
}

impl Origin {
    fn error(&self, message: impl Into<String>) -> InputError {
        InputError {
            line: self.line,
            ..InputError::in_file(&self.file, message)
        }
    }
}

struct Reader<'a> {
    search: &'a PackSearch,
    /// The suite that the user named. Shared selectors list much that one language lacks, so only
    /// this file gets warnings.
    root: &'a Path,
    suites_read: usize,
    warnings: Vec<InputError>,
}

impl Reader<'_> {
    fn read_file(&mut self, file: &Path, into: &mut Suite, depth: usize) -> Result<(), InputError> {
        self.count_suite(file, depth)?;
        for instruction in read_small_yaml::<Vec<Spanned<Instruction>>>(file)? {
            let origin = Origin {
                file: file.into(),
                line: Some(instruction.referenced.line() as u32),
            };
            self.follow(&instruction.value, &origin, into, depth)?;
        }
        Ok(())
    }

    fn count_suite(&mut self, file: &Path, depth: usize) -> Result<(), InputError> {
        self.suites_read += 1;
        let message = if depth > NESTING_LIMIT {
            format!(
                "this suite imports itself, or is over {NESTING_LIMIT} imports deep; remove the cycle"
            )
        } else if self.suites_read > SUITE_LIMIT {
            format!("over {SUITE_LIMIT} suites are imported or applied; remove the repeats")
        } else {
            return Ok(());
        };
        Err(InputError::in_file(file, message))
    }

    fn follow(
        &mut self,
        instruction: &Instruction,
        origin: &Origin,
        suite: &mut Suite,
        depth: usize,
    ) -> Result<(), InputError> {
        let base = match instruction.get("from").and_then(Value::as_str) {
            Some(name) => self.pack(name, origin)?.root,
            None => pack_root(&origin.file).unwrap_or_else(|| origin.file.with_file_name("")),
        };
        let existing = |written: &str, what: &str, exists: fn(&Path) -> bool| {
            let path = resolve_path(&base, written);
            exists(&path).then_some(path).ok_or_else(|| {
                origin.error(format!(
                    "there is no {what} `{written}` in {}; give its path from there",
                    base.display()
                ))
            })
        };
        for (key, value) in instruction {
            // The filters of an imported suite apply only to its own queries.
            let mut imported = Suite::default();
            match (key.as_str(), value) {
                ("description" | "from" | "version", _) => {}
                ("query", _) => {
                    for written in strings(value) {
                        (suite.queries).insert(existing(&written, "query", Path::is_file)?);
                    }
                }
                ("queries", _) => {
                    for written in strings(value) {
                        let folder = existing(&written, "folder", Path::is_dir)?;
                        let queries = find_files(&folder, &["ql"])?;
                        if queries.is_empty() {
                            self.warn(origin, format!("the folder `{written}` has no query"));
                        }
                        suite.queries.extend(queries);
                    }
                }
                ("qlpack", Value::String(name)) => {
                    let pack = self.pack(name, origin)?;
                    self.count_suite(&pack.manifest, depth + 1)?;
                    let origin = Origin {
                        file: pack.manifest,
                        line: None,
                    };
                    for instruction in &pack.default_suite {
                        self.follow(instruction, &origin, &mut imported, depth + 1)?;
                    }
                }
                ("import", Value::String(other)) => {
                    let other = existing(other, "suite", Path::is_file)?;
                    self.read_file(&other, &mut imported, depth + 1)?;
                }
                ("apply", Value::String(other)) => {
                    self.read_file(&existing(other, "suite", Path::is_file)?, suite, depth + 1)?;
                }
                ("include" | "exclude", Value::Object(conditions)) => {
                    (suite.filters).push(Filter::parse(key == "include", conditions, origin)?);
                }
                ("include" | "exclude", _) => {
                    return Err(origin.error(format!(
                        "`{key}` needs `key: value` entries, indented further than itself"
                    )));
                }
                _ if INSTRUCTIONS.contains(&key.as_str()) => {
                    return Err(origin.error(format!("`{key}` needs one name or path")));
                }
                _ => {
                    let remedy = match nearest_name(key, INSTRUCTIONS) {
                        _ if FILTER_KEYS.contains(&key.as_str()) => {
                            "indent it under `include` or `exclude`".into()
                        }
                        Some(near) => format!("did you mean `{near}`?"),
                        None => format!("write one of {}", INSTRUCTIONS.join(", ")),
                    };
                    let message = format!("`{key}` is not a suite instruction; {remedy}");
                    return Err(origin.error(message));
                }
            }
            suite.queries.extend(self.select(imported)?);
        }
        Ok(())
    }

    fn pack(&self, name: &str, origin: &Origin) -> Result<Pack, InputError> {
        self.search.find_from(&origin.file, name)?.ok_or_else(|| {
            origin.error(format!(
                "the pack `{name}` is not installed; run `codeql pack download {name}`"
            ))
        })
    }

    fn warn(&mut self, origin: &Origin, message: String) {
        if origin.file == self.root {
            self.warnings.push(origin.error(message));
        }
    }

    /// The last filter that matches a query decides. With none, the opposite of the first does.
    fn select(&mut self, suite: Suite) -> Result<Vec<PathBuf>, InputError> {
        let Some(first) = suite.filters.first() else {
            return Ok(suite.queries.into_iter().collect());
        };
        let candidates: Vec<_> = suite
            .queries
            .iter()
            .map(|query| properties(query))
            .collect();
        let mut is_selected = vec![!first.includes; candidates.len()];
        for filter in &suite.filters {
            filter.check_keys(&candidates)?;
            let mut matched_any = false;
            for (properties, is_selected) in candidates.iter().zip(&mut is_selected) {
                if filter.matches(properties)? {
                    (*is_selected, matched_any) = (filter.includes, true);
                }
            }
            if !matched_any {
                let message = "this filter matches no query; check its keys and values";
                self.warn(&filter.origin, message.into());
            }
        }
        let queries = suite.queries.into_iter().zip(is_selected);
        Ok(queries
            .filter_map(|(query, keep)| keep.then_some(query))
            .collect())
    }
}

impl Filter {
    fn parse(includes: bool, written: &Instruction, origin: &Origin) -> Result<Filter, InputError> {
        let pattern = |text: String| {
            let Some(regex) = text
                .strip_prefix('/')
                .and_then(|rest| rest.strip_suffix('/'))
            else {
                return Ok(Pattern::Literal(text));
            };
            // Checked alone first, since the wrapping could balance a stray bracket.
            let whole = Regex::new(regex).and_then(|_| Regex::new(&format!("^(?:{regex})$")));
            whole.map(Pattern::Regex).map_err(|_| {
                origin.error(format!(
                    "`{text}` is not a valid regular expression; check its brackets and escapes"
                ))
            })
        };
        let conditions = written.iter().map(|(key, value)| {
            let patterns = strings(value).into_iter().map(pattern);
            Ok((key.clone(), patterns.collect::<Result<_, InputError>>()?))
        });
        Ok(Filter {
            includes,
            conditions: conditions.collect::<Result<_, InputError>>()?,
            origin: origin.clone(),
        })
    }

    /// Refuses a key that no query has and that is evidently a slip for a standard one.
    fn check_keys(&self, candidates: &[Properties]) -> Result<(), InputError> {
        for (key, _) in &self.conditions {
            let is_slip = key.contains(' ') || nearest_name(key, FILTER_KEYS).is_some();
            if is_slip
                && !FILTER_KEYS.contains(&key.as_str())
                && !candidates.iter().any(|query| query.contains_key(key))
            {
                return Err(self.origin.error(unknown_name("filter", key, &FILTER_KEYS)));
            }
        }
        Ok(())
    }

    fn matches(&self, properties: &Properties) -> Result<bool, InputError> {
        for (key, patterns) in &self.conditions {
            let values: Vec<&str> = match key.as_str() {
                "tags contain" | "tags contain all" => tags(properties).collect(),
                _ => Vec::from_iter(properties.get(key).map(String::as_str)),
            };
            let mut matching = 0;
            for pattern in patterns {
                matching += usize::from(self.matches_any(pattern, &values)?);
            }
            let needed = if key == "tags contain all" {
                patterns.len()
            } else {
                1
            };
            if matching < needed {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn matches_any(&self, pattern: &Pattern, values: &[&str]) -> Result<bool, InputError> {
        let regex = match pattern {
            Pattern::Literal(text) => return Ok(values.contains(&text.as_str())),
            Pattern::Regex(regex) => regex,
        };
        let too_slow = "a regular expression here backtracks too much; simplify it";
        for &value in values {
            if regex
                .is_match(value)
                .map_err(|_| self.origin.error(too_slow))?
            {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

fn properties(query: &Path) -> Properties {
    let mut properties = query_metadata(&read_text(query).unwrap_or_default());
    let root = pack_root(query).unwrap_or_default();
    let path = query.strip_prefix(root).unwrap_or(query).to_string_lossy();
    properties.extend([
        ("query filename".into(), name_of(query)),
        ("query path".into(), path.replace('\\', "/")),
    ]);
    properties
}

fn tags(properties: &Properties) -> impl Iterator<Item = &str> {
    let tags = properties.get("tags").map_or("", String::as_str);
    tags.split_whitespace()
}

fn strings(value: &Value) -> Vec<String> {
    match value {
        Value::Array(items) => items.iter().flat_map(strings).collect(),
        Value::String(text) => vec![text.clone()],
        other => vec![other.to_string()],
    }
}
