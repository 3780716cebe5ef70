//! Writing alerts as one SARIF log, with a run for each database.

use std::collections::BTreeMap;
use std::io::Write;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde_json::{Value, json};

use super::SOURCE_ROOT;
use super::message::escape;
use crate::base::text::{ColumnUnit, visible};
use crate::base::{Progress, sorted_set};
use crate::results::location::{percent_encoded, uri_of_path};
use crate::results::{
    AlertList, AlertSet, Change, Entry, Marks, Part, PartState, PathFinder, Place, PrintError,
    Region, Rule, Sources, Step, Verdict,
};

/// Writes `entries`, which are some or all alerts of `list`, and the list's rules and failures.
/// A cancel ends the results early.
pub fn write_sarif(
    list: &AlertList,
    entries: &[Entry],
    marks: &Marks,
    out: &mut impl Write,
    progress: &Progress,
) -> Result<(), PrintError> {
    let mut runs = BTreeMap::<&str, (Vec<&Part>, Vec<&Entry>)>::new();
    for part in &list.parts {
        runs.entry(&part.database).or_default().0.push(part);
    }
    for entry in entries {
        runs.entry(&entry.set.database).or_default().1.push(entry);
    }
    // Results are written one at a time, so the JSON around them is opened and closed by hand.
    write!(
        out,
        r#"{{"$schema":"https://json.schemastore.org/sarif-2.1.0.json","version":"2.1.0","runs":["#
    )?;
    let mut done = 0;
    for (index, (database, (parts, own))) in runs.iter().enumerate() {
        let sets = parts.iter().filter_map(|part| part.alerts());
        let sources = own
            .iter()
            .map(|entry| &entry.set)
            .chain(sets.clone())
            .next();
        let sources = sources.map(|set| set.sources.clone()).unwrap_or_default();
        let rules = sets.flat_map(|set| &set.rules);
        let rules = rules.chain(own.iter().map(|entry| entry.rule()));
        let rules =
            Vec::from_iter(BTreeMap::from_iter(rules.map(|rule| (&rule.id, rule))).into_values());
        let head = run_head(database, &sources, &rules, parts, list.unstarted).to_string();
        let (comma, head) = (if index > 0 { ",\n" } else { "" }, visible(&head));
        write!(out, r#"{comma}{},"results":["#, &head[..head.len() - 1])?;
        let finders = path_finders(own, progress)?;
        for (index, entry) in own.iter().enumerate() {
            if progress.report(done, entries.len() as u64).is_err() {
                break;
            }
            done += 1;
            let finder = &finders[&Arc::as_ptr(&entry.set)];
            let rule = rules.partition_point(|rule| rule.id < entry.rule().id);
            let result = result(entry, rule, finder, marks)?.to_string();
            write!(
                out,
                "{}\n{}",
                if index > 0 { "," } else { "" },
                visible(&result)
            )?;
        }
        write!(out, "]}}")?;
    }
    Ok(writeln!(out, "]}}")?)
}

/// A finder for each set, with the paths of its `entries` found.
fn path_finders<'a>(
    entries: &[&'a Entry],
    progress: &Progress,
) -> Result<FxHashMap<*const AlertSet, PathFinder<'a>>, PrintError> {
    let mut by_set = entries.to_vec();
    by_set.sort_by_key(|entry| Arc::as_ptr(&entry.set));
    let mut finders = FxHashMap::default();
    for entries in by_set.chunk_by(|a, b| Arc::ptr_eq(&a.set, &b.set)) {
        let mut finder = entries[0].set.path_finder()?;
        finder.prepare(entries.iter().map(|entry| entry.alert()), progress)?;
        finders.insert(Arc::as_ptr(&entries[0].set), finder);
    }
    Ok(finders)
}

/// All of a run but its results.
fn run_head(
    database: &str,
    sources: &Sources,
    rules: &[&Rule],
    parts: &[&Part],
    unstarted: usize,
) -> Value {
    let notifications = parts.iter().filter_map(|part| {
        let (level, reason) = match &part.state {
            PartState::Failed(reason) => ("error", reason.as_str()),
            PartState::Skipped(reason) => ("warning", reason.as_str()),
            PartState::Pending => ("warning", "it had not ended when this log was written"),
            PartState::Alerts(_) | PartState::Rows(_) => return None,
        };
        Some(json!({"level": level, "message": {"text": escape(reason)}, "properties": {"query": part.query}}))
    });
    let notifications = Vec::from_iter(notifications);
    let mut run = json!({
        "tool": {"driver": {
            "name": env!("CARGO_PKG_NAME"),
            "semanticVersion": env!("CARGO_PKG_VERSION"),
            "rules": Value::from_iter(rules.iter().map(|rule| descriptor(rule))),
        }},
        "invocations": [{
            "executionSuccessful": notifications.is_empty() && unstarted == 0,
            "toolExecutionNotifications": notifications,
        }],
        "columnKind": match sources.conventions().unit {
            ColumnUnit::Characters => "unicodeCodePoints",
            ColumnUnit::Utf16 | ColumnUnit::Bytes => "utf16CodeUnits",
        },
    });
    if !database.is_empty() {
        run["properties"] = json!({"database": database});
    }
    let root = sources.root().as_str();
    if !root.is_empty() {
        run["originalUriBaseIds"] = json!({SOURCE_ROOT: {"uri": uri_of_path(&format!("{root}/"))}});
    }
    run
}

fn descriptor(rule: &Rule) -> Value {
    let mut properties = json!(rule.metadata);
    properties["tags"] = json!(sorted_set(
        rule.tag("tags").unwrap_or_default().split_whitespace()
    ));
    json!({
        "id": rule.id,
        "shortDescription": {"text": rule.name()},
        "fullDescription": {"text": rule.tag("description").unwrap_or(rule.name())},
        "defaultConfiguration": {"level": rule.level.name()},
        "properties": properties,
    })
}

fn result(
    entry: &Entry,
    rule: usize,
    finder: &PathFinder,
    marks: &Marks,
) -> Result<Value, PrintError> {
    let (alert, sources) = (entry.alert(), &entry.set.sources);
    // A link is written `[text](n)`, where n counts the related locations from 1.
    let (mut message, mut written) = (String::new(), 0);
    let (mut related, mut ids) = (Vec::new(), BTreeMap::new());
    for link in &alert.links {
        let text = escape(&alert.message[link.text.clone()]);
        let id = *ids.entry((&link.site, text.clone())).or_insert_with(|| {
            let (id, location) = (related.len() + 1, physical(sources, link.site.place()));
            related
                .push(json!({"id": id, "physicalLocation": location, "message": {"text": text}}));
            id
        });
        message += &format!(
            "{}[{text}]({id})",
            escape(&alert.message[written..link.text.start])
        );
        written = link.text.end;
    }
    message += &escape(&alert.message[written..]);
    let mut result = json!({
        "ruleId": entry.rule().id,
        "ruleIndex": rule,
        "level": alert.level.name(),
        "message": {"text": message},
        "partialFingerprints": {"codeqlTui/v1": alert.fingerprint.to_string()},
    });
    let locations = alert.site.iter();
    let locations =
        locations.map(|site| json!({"physicalLocation": physical(sources, site.place())}));
    let paths = finder.paths(alert)?;
    let paths = paths.iter().filter(|path| !path.is_empty());
    let lists = [
        ("locations", locations.collect()),
        ("relatedLocations", related),
        (
            "codeFlows",
            paths.map(|path| code_flow(sources, path)).collect(),
        ),
    ];
    for (key, list) in lists.into_iter().filter(|(_, list)| !list.is_empty()) {
        result[key] = list.into();
    }
    match entry.change {
        Some(Change::Added) => result["baselineState"] = "new".into(),
        Some(Change::Removed) => result["baselineState"] = "absent".into(),
        None => {}
    }
    let mark = marks.of(entry);
    if let Some(verdict) = mark.verdict {
        result["properties"]["mark"] = verdict.name().into();
    }
    if !mark.note.is_empty() {
        result["properties"]["note"] = mark.note.as_str().into();
    }
    if mark.verdict == Some(Verdict::False) {
        result["suppressions"] = json!([{"kind": "external", "justification": mark.note}]);
    }
    Ok(result)
}

fn code_flow(sources: &Sources, path: &[Step]) -> Value {
    let steps = path.iter().map(|step| {
        let mut location = json!({"message": {"text": escape(&step.label)}});
        if let Some(site) = &step.site {
            location["physicalLocation"] = physical(sources, site.place());
        }
        let mut step = json!({"nestingLevel": step.depth});
        step["location"] = location;
        step
    });
    // `json!` copies a value that it is given, so large ones are moved in afterwards.
    let mut flow = json!({"threadFlows": [{}]});
    flow["threadFlows"][0]["locations"] = steps.collect();
    flow
}

fn physical(sources: &Sources, place: Place) -> Value {
    let path = place.path.to_str();
    let is_absolute = path.starts_with(['/', '\\']) || path.get(1..2) == Some(":");
    let relative = sources
        .root()
        .below(place.path)
        .or((!is_absolute).then_some(place.path));
    let mut location = json!({});
    location["artifactLocation"] = match relative {
        // A colon in the first part of a relative reference would make it a scheme.
        Some(path) => {
            json!({"uri": percent_encoded(&path.to_str()).to_string().replace(':', "%3A"), "uriBaseId": SOURCE_ROOT})
        }
        None => json!({"uri": uri_of_path(&path)}),
    };
    if !place.region.is_whole_file() {
        location["region"] = region(sources, place);
    }
    if let Some((line, text)) = sources.excerpts().around(&path, place.region) {
        let end_line = line as usize + text.lines().count() - 1;
        location["contextRegion"] =
            json!({"startLine": line, "endLine": end_line, "snippet": {"text": text}});
    }
    location
}

fn region(sources: &Sources, place: Place) -> Value {
    let Region {
        start_line,
        start_column,
        end_line,
        end_column,
    } = place.region;
    let mut region = json!({"startLine": start_line});
    if end_line > start_line {
        region["endLine"] = end_line.into();
    }
    if place.region.is_whole_lines() {
        return region;
    }
    let (start, end) = columns_from_bytes(sources, place).unwrap_or((
        i64::from(start_column.max(1)),
        i64::from(end_column.max(0)) + 1,
    ));
    region["startColumn"] = start.into();
    if end_column != Region::END_OF_LINE {
        region["endColumn"] = match end_line.cmp(&start_line) {
            std::cmp::Ordering::Less => start,
            std::cmp::Ordering::Equal => end.max(start),
            std::cmp::Ordering::Greater => end,
        }
        .into();
    }
    region
}

/// SARIF cannot count in bytes, so those columns are counted again in the source, if it is there.
fn columns_from_bytes(sources: &Sources, place: Place) -> Option<(i64, i64)> {
    if sources.conventions().unit != ColumnUnit::Bytes {
        return None;
    }
    let file = sources.read(&place.path.to_str()).ok()?;
    let span = file.span(place.region)?;
    let column = |offset| {
        let position = file
            .lines
            .position_in(&file.text, offset, ColumnUnit::Utf16);
        position.column.into()
    };
    Some((column(span.start), column(span.end)))
}
