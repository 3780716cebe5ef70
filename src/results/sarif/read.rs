//! Reading a SARIF log.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use percent_encoding::percent_decode_str;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::Deserialize;
use serde_json::Value;

use super::{SOURCE_ROOT, message, schema};
use crate::base::text::{ColumnUnit, name_of};
use crate::results::alerts::{Flows, number_repeats};
use crate::results::location::path_of_uri;
use crate::results::{
    Alert, AlertList, AlertSet, Conventions, Excerpts, Fingerprint, Level, Mark, Part, PartState,
    Region, Rule, Site, SourceRoot, Sources, Step, Verdict,
};

const SIZE_LIMIT: u64 = 2 << 30;
/// Paths are indented by their depth, which a log could make absurd.
const DEPTH_LIMIT: u32 = 32;
const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

#[derive(Debug, thiserror::Error)]
pub enum SarifError {
    #[error("cannot read {}: {cause}", path.display())]
    Io { path: PathBuf, cause: io::Error },
    #[error("{} is not a whole SARIF log: {cause}; create it again with `--format sarif-latest`", path.display())]
    Invalid {
        path: PathBuf,
        cause: serde_json::Error,
    },
    #[error("{} is SARIF {version}, and only 2.1.0 can be read; create it again with `--format sarif-latest`", path.display())]
    Version { path: PathBuf, version: String },
    #[error("{} is over the limit of {} GB for a SARIF log; analyse with fewer queries", path.display(), SIZE_LIMIT >> 30)]
    TooLarge { path: PathBuf },
}

/// Whether its name, or for a regular file its first character, says that it is SARIF.
pub fn is_sarif(path: &Path) -> bool {
    let starts_as_json = || {
        let mut head = Vec::new();
        let read = File::open(path).and_then(|file| file.take(64).read_to_end(&mut head));
        let head = head.strip_prefix(BYTE_ORDER_MARK).unwrap_or(&head);
        read.is_ok() && head.trim_ascii_start().starts_with(b"{")
    };
    let name = name_of(path).to_ascii_lowercase();
    name.ends_with(".sarif") || !name.ends_with(".bqrs") && path.is_file() && starts_as_json()
}

/// A part for each run of the log, and one for each failure that it reports.
///
/// Files are looked for in the database of `sources`. Without one, they are looked for under the
/// log's own source root, then at and above each of `checkouts`. The log's snippets are the fallback.
pub fn read_sarif(
    path: &Path,
    sources: &Sources,
    checkouts: &[PathBuf],
) -> Result<AlertList, SarifError> {
    let path = path.to_owned();
    let mut bytes = Vec::new();
    let read = File::open(&path).and_then(|file| {
        bytes.try_reserve(file.metadata()?.len().min(SIZE_LIMIT) as usize + 1)?;
        file.take(SIZE_LIMIT + 1).read_to_end(&mut bytes)
    });
    match read {
        Err(cause) => return Err(SarifError::Io { path, cause }),
        Ok(size) if size as u64 > SIZE_LIMIT => return Err(SarifError::TooLarge { path }),
        Ok(_) => {}
    }
    let bytes = bytes.strip_prefix(BYTE_ORDER_MARK).unwrap_or(&bytes);
    // The strict check is many times faster than the lossy one.
    let text = str::from_utf8(bytes).map_or_else(|_| String::from_utf8_lossy(bytes), Into::into);
    let runs = match serde_json::from_str::<schema::Log>(&text) {
        Ok(log) if log.version.starts_with("2.1") => log.runs,
        Ok(schema::Log { version, .. }) => return Err(SarifError::Version { path, version }),
        Err(cause) => return Err(SarifError::Invalid { path, cause }),
    };
    let mut list = AlertList::default();
    for mut run in runs {
        let results = run.results.take().unwrap_or_default();
        let mut set = RunReader::new(&run, source_root(&run, &results, sources, checkouts))
            .read(results, sources);
        set.read_code();
        let failures = failures(&run, &set.database);
        list.parts.push(Part::of(set));
        list.parts.extend(failures);
    }
    Ok(list)
}

fn source_root(
    run: &schema::Run,
    results: &[schema::SarifResult],
    sources: &Sources,
    checkouts: &[PathBuf],
) -> SourceRoot {
    if sources.database().is_some() || !sources.root().as_str().is_empty() {
        return sources.root().clone();
    }
    let stated = run.original_uri_base_ids.get(SOURCE_ROOT);
    let stated = stated.map(|base| path_of_uri(&base.uri));
    let locations = results.iter().filter_map(|result| result.locations.first());
    let uris = locations.map(|location| uri_of(run, &location.physical_location.artifact_location));
    let samples = uris
        .filter(|uri| !uri.contains(':') && !uri.starts_with(['/', '\\']))
        .take(8);
    let samples = Vec::from_iter(samples.map(|uri| percent_decode_str(uri).decode_utf8_lossy()));
    // Looking into a UNC path would contact a host that the log chose.
    let local = stated
        .iter()
        .filter(|root| !root.replace('\\', "/").starts_with("//"));
    let checkout = (local.map(Path::new))
        .chain(checkouts.iter().flat_map(|folder| folder.ancestors()))
        .find(|folder| samples.iter().any(|file| folder.join(&**file).is_file()));
    let checkout = checkout.map(|folder| folder.to_string_lossy().into_owned());
    SourceRoot::new(&checkout.or(stated).unwrap_or_default())
}

fn uri_of<'r>(run: &'r schema::Run, location: &'r schema::ArtifactLocation) -> &'r str {
    match at(&run.artifacts, location.index) {
        Some(artifact) if location.uri.is_empty() => &artifact.location.uri,
        _ => &location.uri,
    }
}

/// SARIF writes -1 for an index that is not known.
fn at<T>(items: &[T], index: Option<impl TryInto<usize>>) -> Option<&T> {
    items.get(index?.try_into().ok()?)
}

fn failures(run: &schema::Run, database: &str) -> Vec<Part> {
    let failed = run.invocations.iter();
    let failed = failed.filter(|invocation| invocation.execution_successful == Some(false));
    let errors = failed
        .flat_map(|invocation| &invocation.tool_execution_notifications)
        .filter(|notification| notification.level == Some(schema::Level::Error));
    let part = |error: &schema::Notification| Part {
        query: error.properties["query"]
            .as_str()
            .unwrap_or_default()
            .into(),
        database: database.into(),
        folder: None,
        state: PartState::Failed(message::parse(&error.message.text, |_| None).0),
    };
    errors.map(part).collect()
}

/// Turns one run into an alert set.
struct RunReader<'r> {
    run: &'r schema::Run<'r>,
    root: SourceRoot,
    rules: Vec<Rule>,
    rule_numbers: FxHashMap<String, usize>,
    /// By URI.
    paths: FxHashMap<String, Arc<str>>,
    labels: FxHashSet<Arc<str>>,
    excerpts: Excerpts,
}

impl<'r> RunReader<'r> {
    fn new(run: &'r schema::Run<'r>, root: SourceRoot) -> RunReader<'r> {
        let mut reader = RunReader {
            run,
            root,
            rules: Vec::new(),
            rule_numbers: FxHashMap::default(),
            paths: FxHashMap::default(),
            labels: FxHashSet::default(),
            excerpts: Excerpts::default(),
        };
        let components = std::iter::once(&run.tool.driver).chain(&run.tool.extensions);
        for descriptor in components.flat_map(|component| &component.rules) {
            reader.rule_number(&descriptor.id, || rule_of(descriptor));
        }
        for artifact in &run.artifacts {
            if let Some(path) = reader.path(&artifact.location.uri) {
                reader.excerpts.add(&path, 1, &artifact.contents.text);
            }
        }
        reader
    }

    fn read(mut self, results: Vec<schema::SarifResult>, sources: &Sources) -> AlertSet {
        let mut alerts = Vec::with_capacity(results.len());
        alerts.extend(results.into_iter().map(|result| self.alert(&result)));
        number_repeats(&mut alerts);
        let database = self.database().or(sources.database().map(name_of));
        let conventions = Conventions {
            root: self.root,
            unit: match self.run.column_kind.as_str() {
                "unicodeCodePoints" => ColumnUnit::Characters,
                _ => ColumnUnit::Utf16,
            },
            ..sources.conventions().clone()
        };
        AlertSet {
            database: database.unwrap_or_default(),
            sources: Sources::with_excerpts(sources.database(), conventions, self.excerpts),
            rules: self.rules,
            alerts,
            path_query: None,
        }
    }

    /// As our own logs name it, else the `owner/repo` that the run says it analysed.
    fn database(&self) -> Option<String> {
        if let Some(name) = self.run.properties["database"].as_str() {
            return Some(name.into());
        }
        let uri = self.run.version_control_provenance.first()?["repositoryUri"].as_str()?;
        let mut parts = uri.trim_end_matches(".git").rsplit('/');
        let (name, owner) = parts.next().zip(parts.next())?;
        Some(format!("{owner}/{name}"))
    }

    fn alert(&mut self, result: &schema::SarifResult) -> Alert {
        let id = self.rule_id(result);
        let rule = self.rule_number(id, || Rule::new(BTreeMap::new(), id));
        let (message, links) = message::parse(&result.message.text, |id| {
            // Our own and CodeQL's ids count from 1 in order, which spares a search.
            let related = &result.related_locations;
            let guess = at(related, Some(id - 1)).filter(|location| location.id == id);
            self.site(guess.or_else(|| related.iter().find(|location| location.id == id))?)
        });
        let threads = result.code_flows.iter().flat_map(|flow| &flow.thread_flows);
        let paths = threads.map(|thread| {
            thread
                .locations
                .iter()
                .map(|step| self.step(step))
                .collect()
        });
        let flows = Flows::Listed(paths.collect());
        let mut alert = Alert {
            rule,
            level: result.level.map_or(self.rules[rule].level, level_of),
            site: result
                .locations
                .first()
                .and_then(|location| self.site(location)),
            message,
            links,
            code: None,
            fingerprint: Fingerprint::default(),
            mark: result.properties.as_ref().map(|properties| {
                Box::new(Mark {
                    verdict: Verdict::deserialize(&properties.mark).ok(),
                    note: properties.note.as_str().unwrap_or_default().into(),
                })
            }),
            flows,
        };
        let file = result.locations.first();
        let file = file.map_or("", |file| {
            uri_of(self.run, &file.physical_location.artifact_location)
        });
        let given = &result.partial_fingerprints;
        alert.fingerprint = match (given.ours.parse(), &*given.primary_location_line_hash) {
            (Ok(ours), _) => ours,
            (Err(_), "") => Fingerprint::of_position(id, file, &alert),
            (Err(_), line) => {
                let column = &given.primary_location_start_column_fingerprint;
                Fingerprint::of(&[id, file, line, column].map(str::as_bytes))
            }
        };
        alert
    }

    fn rule_id<'a>(&self, result: &'a schema::SarifResult) -> &'a str
    where
        'r: 'a,
    {
        let (tool, reference) = (&self.run.tool, &result.rule);
        let extension = reference.tool_component.as_ref();
        let extension = extension.and_then(|component| at(&tool.extensions, component.index));
        let rules = &extension.unwrap_or(&tool.driver).rules;
        match (&*result.rule_id, &*reference.id) {
            ("", "") => {
                at(rules, reference.index.or(result.rule_index)).map_or("query", |rule| &rule.id)
            }
            ("", id) | (id, _) => id,
        }
    }

    fn rule_number(&mut self, id: &str, rule: impl FnOnce() -> Rule) -> usize {
        if let Some(&number) = self.rule_numbers.get(id) {
            return number;
        }
        self.rule_numbers.insert(id.into(), self.rules.len());
        self.rules.push(rule());
        self.rules.len() - 1
    }

    fn step(&mut self, step: &schema::ThreadFlowLocation) -> Step {
        let shared = at(&self.run.thread_flow_locations, step.index);
        let location = step.location.as_ref().or_else(|| shared?.location.as_ref());
        let text = location.map_or("", |location| &location.message.text);
        let (label, _) = message::parse(text, |_| None);
        let label = self.labels.get(&*label).cloned().unwrap_or_else(|| {
            let label = Arc::<str>::from(label);
            self.labels.insert(label.clone());
            label
        });
        Step {
            label,
            site: location.and_then(|location| self.site(location)),
            depth: step.nesting_level.min(DEPTH_LIMIT) as usize,
        }
    }

    fn site(&mut self, location: &schema::Location) -> Option<Site> {
        let physical = &location.physical_location;
        let path = self.path(uri_of(self.run, &physical.artifact_location))?;
        // A snippet that starts inside a line would put the columns out.
        if let Some(context) = physical
            .context_region
            .as_ref()
            .filter(|context| context.start_column <= 1)
        {
            self.excerpts
                .add(&path, context.start_line, &context.snippet.text);
        }
        Some(Site {
            path,
            region: region_of(physical.region),
        })
    }

    fn path(&mut self, uri: &str) -> Option<Arc<str>> {
        if let Some(path) = self.paths.get(uri) {
            return Some(path.clone());
        }
        let decoded = percent_decode_str(uri).decode_utf8_lossy();
        let path = match self.root.as_str() {
            _ if uri.starts_with("file:") => path_of_uri(uri),
            root if root.is_empty() || uri.is_empty() || uri.starts_with('/') => {
                decoded.into_owned()
            }
            root => format!("{root}/{decoded}"),
        };
        let path = Arc::<str>::from(Some(path).filter(|path| !path.is_empty())?);
        self.paths.insert(uri.into(), path.clone());
        Some(path)
    }
}

fn rule_of(descriptor: &schema::Descriptor) -> Rule {
    let text_of = |value: &Value| match value {
        Value::String(text) => text.clone(),
        Value::Array(tags) => Vec::from_iter(tags.iter().filter_map(Value::as_str)).join(" "),
        other => other.to_string(),
    };
    let texts = [
        ("name", &descriptor.short_description.text),
        ("description", &descriptor.full_description.text),
    ];
    let texts = texts.into_iter().filter(|(_, text)| !text.is_empty());
    let mut metadata = BTreeMap::from_iter(texts.map(|(key, text)| (key.into(), text.to_string())));
    let properties = descriptor.properties.iter();
    metadata.extend(properties.map(|(key, value)| (key.clone(), text_of(value))));
    let rule = Rule::new(metadata, &descriptor.id);
    Rule {
        id: descriptor.id.clone(),
        level: descriptor
            .default_configuration
            .level
            .map_or(rule.level, level_of),
        ..rule
    }
}

fn level_of(level: schema::Level) -> Level {
    match level {
        schema::Level::Error => Level::Error,
        schema::Level::Warning => Level::Warning,
        schema::Level::Note => Level::Note,
    }
}

fn region_of(region: schema::Region) -> Region {
    let (line, end_line) = (region.start_line, region.end_line.max(region.start_line));
    match (region.start_column, region.end_column) {
        _ if line <= 0 => Region::WHOLE_FILE,
        (..=0, ..=0) => Region::new(line, 0, end_line, 0),
        (column, ..=0) => Region::new(line, column, end_line, Region::END_OF_LINE),
        (column, end) => Region::new(line, column.max(1), end_line, end - 1),
    }
}
