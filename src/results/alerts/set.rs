//! The alerts of one query, or of one SARIF run, on one database.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use super::{AlertLayout, Fingerprint, Mark};
use crate::base::Progress;
use crate::results::{
    Bqrs, BqrsError, Entity, PathGraph, PathStep, Place, Region, ResultSet, Sources, code_at,
};

/// Alerts with the rules and the sources that they refer to.
#[derive(Debug)]
pub struct AlertSet {
    /// The name of the database, or `owner/repo`. Empty if it is not known.
    pub database: String,
    pub sources: Sources,
    pub rules: Vec<Rule>,
    pub alerts: Vec<Alert>,
    /// The path query's result that [`Flows::Rows`] refers to.
    pub(in crate::results) path_query: Option<(Bqrs, ResultSet)>,
}

/// A query, as its alerts are attributed to it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rule {
    pub id: String,
    pub level: Level,
    /// The query's QLDoc tags, such as `name` and `security-severity`.
    pub metadata: BTreeMap<String, String>,
}

/// SARIF's severities, the gravest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    Error,
    Warning,
    Note,
}

/// One finding. SARIF calls it a result.
#[derive(Debug)]
pub struct Alert {
    /// An index into its set's rules.
    pub(in crate::results) rule: usize,
    pub level: Level,
    pub site: Option<Site>,
    /// Plain text. Rows that were merged into one alert have a line each.
    pub message: String,
    pub links: Vec<Link>,
    /// The source text at its site, once [`AlertSet::read_code`] has found it.
    pub code: Option<Box<str>>,
    pub fingerprint: Fingerprint,
    /// The mark that a SARIF log came with. The user's own, in [`super::Marks`], wins.
    pub(in crate::results) mark: Option<Box<Mark>>,
    pub(in crate::results) flows: Flows,
}

/// An owned [`Place`].
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Site {
    pub path: Arc<str>,
    pub region: Region,
}

/// A stretch of a message that refers to another place.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Link {
    pub text: Range<usize>,
    pub site: Site,
}

/// Where an alert's paths come from.
#[derive(Debug)]
pub(in crate::results) enum Flows {
    Listed(Vec<Vec<Step>>),
    /// Stored indices of rows, whose paths are searched for when they are wanted.
    Rows(Vec<u32>),
}

/// An owned [`PathStep`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Step {
    pub label: Arc<str>,
    pub site: Option<Site>,
    /// How many calls deep it is.
    pub depth: usize,
}

impl Rule {
    /// `fallback_id` is for a query without an `@id`.
    pub fn new(metadata: BTreeMap<String, String>, fallback_id: &str) -> Rule {
        Rule {
            id: metadata
                .get("id")
                .map_or(fallback_id, String::as_str)
                .into(),
            level: match metadata.get("problem.severity").map(String::as_str) {
                Some("error") => Level::Error,
                Some("recommendation") => Level::Note,
                _ => Level::Warning,
            },
            metadata,
        }
    }

    pub fn tag(&self, name: &str) -> Option<&str> {
        self.metadata.get(name).map(String::as_str)
    }

    pub fn name(&self) -> &str {
        self.tag("name").unwrap_or(&self.id)
    }

    /// From 0 to 10.
    pub fn security_severity(&self) -> Option<f32> {
        self.tag("security-severity")?.parse().ok()
    }
}

impl Level {
    pub fn name(self) -> &'static str {
        match self {
            Level::Error => "error",
            Level::Warning => "warning",
            Level::Note => "note",
        }
    }
}

impl Site {
    pub fn of(place: Place) -> Site {
        Site {
            path: place.path.to_str().into(),
            region: place.region,
        }
    }

    pub fn place(&self) -> Place<'_> {
        Place {
            path: (*self.path).into(),
            region: self.region,
        }
    }
}

impl Alert {
    /// The message on one line. Merged rows often read alike and differ only in their links.
    pub fn headline(&self) -> String {
        let mut lines = Vec::from_iter(self.message.lines().map(str::trim));
        lines.dedup();
        lines.join(" ")
    }

    pub fn has_paths(&self) -> bool {
        match &self.flows {
            Flows::Listed(paths) => !paths.is_empty(),
            Flows::Rows(rows) => !rows.is_empty(),
        }
    }
}

impl AlertSet {
    /// From the source root, if it is below that.
    pub fn relative_path<'a>(&self, site: &'a Site) -> &'a str {
        let relative = self.sources.root().relative(site.place().path);
        &site.path[site.path.len() - relative.0.len()..]
    }

    /// Gives each alert its code, unless there are so many that reading their files would be felt.
    pub(in crate::results) fn read_code(&mut self) {
        const LIMIT: usize = 2000;
        if self.alerts.len() > LIMIT {
            return;
        }
        let mut by_file = Vec::from_iter(&mut self.alerts);
        by_file.sort_by(|a, b| a.site.cmp(&b.site));
        for alert in by_file {
            let code = alert
                .site
                .as_ref()
                .and_then(|site| code_at(&self.sources, site.place()));
            alert.code = code.map(String::into_boxed_str);
        }
    }

    /// Reads the path graph, if there is one, so keep the finder for all alerts of the set.
    pub fn path_finder(&self) -> Result<PathFinder<'_>, BqrsError> {
        let graph = match &self.path_query {
            Some((file, rows)) => Some((PathGraph::read(file)?, rows)),
            None => None,
        };
        Ok(PathFinder { graph })
    }
}

/// Gives the paths of the alerts of one set.
pub struct PathFinder<'a> {
    graph: Option<(PathGraph<'a>, &'a ResultSet)>,
}

impl<'a> PathFinder<'a> {
    /// Finds the paths of all these alerts together, which is much quicker than one at a time.
    pub(in crate::results) fn prepare<'b>(
        &mut self,
        alerts: impl Iterator<Item = &'b Alert>,
        progress: &Progress,
    ) -> Result<(), BqrsError> {
        if let Some((graph, rows)) = &mut self.graph {
            let mut ends = Vec::new();
            for alert in alerts {
                ends.extend(ends_of(alert, rows)?);
            }
            // After a cancel, `paths` searches for whatever is still asked for.
            graph.prepare(&ends, progress).ok();
        }
        Ok(())
    }

    pub fn paths(&self, alert: &Alert) -> Result<Vec<Vec<Step>>, BqrsError> {
        let (graph, rows) = match (&alert.flows, &self.graph) {
            (Flows::Listed(paths), _) => return Ok(paths.clone()),
            (Flows::Rows(_), Some(graph)) => graph,
            (Flows::Rows(_), None) => return Ok(Vec::new()),
        };
        let step = |step: &PathStep| Step {
            label: step.entity.label.to_str().into(),
            site: step.entity.location.place().map(Site::of),
            depth: step.depth,
        };
        let ends = ends_of(alert, rows)?.into_iter();
        let paths = ends.flat_map(|(source, sink)| graph.paths(source, sink));
        Ok(paths.map(|path| path.iter().map(step).collect()).collect())
    }
}

/// The source and the sink of each row that `alert` was made from.
fn ends_of<'a>(
    alert: &Alert,
    rows: &'a ResultSet,
) -> Result<Vec<(Entity<'a>, Entity<'a>)>, BqrsError> {
    let columns = AlertLayout::of(rows.columns()).and_then(AlertLayout::ends);
    let (Flows::Rows(indices), Some((source, sink))) = (&alert.flows, columns) else {
        return Ok(Vec::new());
    };
    let mut ends = Vec::new();
    for &index in indices {
        let row = rows.row(index.into())?;
        ends.extend(row[source].entity().zip(row[sink].entity()));
    }
    Ok(ends)
}
