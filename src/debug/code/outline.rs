//! An answer as a list of entries, which each front end draws in its own way.

use super::place::Code;
use super::report::{Fix, FlowReport, FlowStep, Frontier, Repair, Verdict};
use super::{CodeAnswer, InspectedNode, ModelMatch};
use crate::base::text::{FileRange, Position, Range, counted, name_of};

/// How many sources or sinks are listed.
const ENDS_SHOWN: usize = 40;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Entry {
    pub kind: EntryKind,
    /// A short word before the text, such as a step's kind.
    pub label: String,
    pub text: String,
    /// What follows the text, more quietly.
    pub detail: String,
    pub code: Option<Code>,
    pub target: Option<EntryTarget>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EntryKind {
    Heading,
    /// One line, with the code's place before it.
    Item,
    /// An item at which the flow stops.
    Gap,
    /// A sentence.
    Text,
    /// QL or YAML, perhaps of several lines.
    Snippet,
}

/// What an entry stands for, beyond its code.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum EntryTarget {
    /// By its index in the report.
    Repair(usize),
    /// By its index in the repair that is shown.
    Gap(usize),
    /// A place in a QL or YAML file.
    Definition(FileRange),
}

impl Entry {
    /// Whether it is a line with a place, in columns with the others of its section.
    pub fn is_item(&self) -> bool {
        matches!(self.kind, EntryKind::Item | EntryKind::Gap)
    }

    fn new(kind: EntryKind, text: impl Into<String>) -> Entry {
        Entry {
            kind,
            label: String::new(),
            text: text.into(),
            detail: String::new(),
            code: None,
            target: None,
        }
    }

    fn item(label: &str, code: &Code) -> Entry {
        Entry {
            label: label.to_owned(),
            code: Some(code.clone()),
            ..Entry::new(EntryKind::Item, &code.text)
        }
    }

    fn step(step: &FlowStep) -> Entry {
        Entry {
            detail: step.via.clone(),
            ..Entry::item(step.kind.name(), &step.code)
        }
    }
}

impl CodeAnswer {
    /// The answer in one sentence.
    pub fn summary(&self) -> String {
        match self {
            CodeAnswer::Flow(report) => report.summary.clone(),
            CodeAnswer::Nodes(nodes) => {
                let place = nodes
                    .first()
                    .map(|node| node.code.brief())
                    .unwrap_or_default();
                format!(
                    "{} at {place}.",
                    counted(nodes.len() as u64, "data-flow node")
                )
            }
            CodeAnswer::Models(rows) if rows.is_empty() => {
                "No model of yours applies here; name a model pack with --extension-packs.".into()
            }
            CodeAnswer::Models(rows) => {
                let dead = rows.iter().filter(|row| row.matches == Some(0)).count();
                let verb = if dead == 1 { "matches" } else { "match" };
                format!(
                    "{dead} of {} {verb} nothing.",
                    counted(rows.len() as u64, "model row")
                )
            }
        }
    }

    /// The repair that is shown at first: none where the flow exists.
    pub fn default_repair(&self) -> Option<usize> {
        matches!(self, CodeAnswer::Flow(report) if !report.flows && !report.repairs.is_empty())
            .then_some(0)
    }

    /// All but the summary. `repair` is the index of the repair to show in full.
    pub fn outline(&self, repair: Option<usize>) -> Vec<Entry> {
        match self {
            CodeAnswer::Flow(report) => report.outline(repair),
            CodeAnswer::Nodes(nodes) => nodes.iter().flat_map(node_entries).collect(),
            CodeAnswer::Models(rows) => rows.iter().flat_map(model_entries).collect(),
        }
    }
}

impl FlowReport {
    fn outline(&self, shown: Option<usize>) -> Vec<Entry> {
        let heading = |text: &str| Entry::new(EntryKind::Heading, text);
        let mut entries = Vec::new();
        match shown.and_then(|index| self.repairs.get(index)) {
            Some(repair) => entries.extend(repair_entries(repair)),
            None if self.path.is_empty() => {}
            None => {
                entries.push(heading("Path"));
                entries.extend(self.path.iter().map(Entry::step));
            }
        }
        entries.extend((!self.notes.is_empty()).then(|| heading("Notes")));
        for note in &self.notes {
            entries.push(Entry {
                code: note.code.clone(),
                ..Entry::new(EntryKind::Text, &note.text)
            });
        }
        let others = self
            .repairs
            .iter()
            .enumerate()
            .filter(|&(index, _)| Some(index) != shown);
        let others: Vec<_> = others
            .map(|(index, repair)| other_repair(index, repair))
            .collect();
        if !others.is_empty() {
            entries.push(heading(if self.question.to.is_some() {
                "Alternatives"
            } else {
                "Flows that may be missing"
            }));
            entries.extend(others);
        }
        entries.extend(self.frontier.iter().flat_map(frontier_entries));
        let ends = [
            ("source", &self.sources, &self.question.from),
            ("sink", &self.sinks, &self.question.to),
        ];
        let is_unplaced = self.question.from.is_none() && self.question.to.is_none();
        let is_unexplained = !self.flows && self.repairs.is_empty();
        for (noun, codes, _) in ends
            .iter()
            .filter(|(_, _, given)| is_unplaced || is_unexplained && given.is_none())
        {
            entries.push(heading(&counted(codes.len() as u64, noun)));
            entries.extend(
                codes
                    .iter()
                    .take(ENDS_SHOWN)
                    .map(|code| Entry::item("", code)),
            );
            if let Some(more) = codes.len().checked_sub(ENDS_SHOWN).filter(|&more| more > 0) {
                entries.push(Entry::new(EntryKind::Text, format!("and {more} more")));
            }
        }
        entries
    }
}

fn repair_entries(repair: &Repair) -> Vec<Entry> {
    let mut entries = vec![Entry::new(EntryKind::Heading, "Path")];
    for (index, step) in repair.path.iter().enumerate() {
        let mut here = repair
            .gaps
            .iter()
            .enumerate()
            .filter(|(_, gap)| gap.step == index)
            .peekable();
        entries.push(match here.peek() {
            Some(&(number, gap)) => Entry {
                kind: EntryKind::Gap,
                label: gap.cause.name().into(),
                target: Some(EntryTarget::Gap(number)),
                ..Entry::item("", &step.code)
            },
            None => Entry::step(step),
        });
        // A lone gap's reason is the summary.
        for (_, gap) in here.filter(|_| repair.gaps.len() > 1) {
            let target = gap.definition.clone().map(EntryTarget::Definition);
            entries.push(Entry {
                target,
                ..Entry::new(EntryKind::Text, &gap.reason)
            });
        }
    }
    entries.push(Entry::new(EntryKind::Heading, "Fix"));
    entries.extend(
        repair
            .fix
            .iter()
            .map(|fix| Entry::new(EntryKind::Snippet, &fix.text)),
    );
    entries.push(Entry::new(EntryKind::Text, repair.verdict()));
    entries
}

impl Repair {
    pub fn summary(&self) -> String {
        let more = match self.gaps.len() - 1 {
            0 => String::new(),
            more => format!(
                " After that the path has {}.",
                counted(more as u64, "more gap")
            ),
        };
        format!("No flow: {}.{more}", self.gaps[0].reason)
    }

    /// What is known of its fix, in a sentence or two.
    pub fn verdict(&self) -> String {
        self.fix.as_ref().map_or_else(
            || "No change to the configuration or its models closes this.".into(),
            Fix::describe,
        )
    }
}

impl Fix {
    fn describe(&self) -> String {
        let mut text = match &self.verdict {
            Verdict::NotTried => "The fix has not been evaluated.".to_owned(),
            Verdict::StillMissing => {
                "The fix was evaluated, and the flow is still missing.".to_owned()
            }
            Verdict::Failed(error) => format!("The fix could not be evaluated: {error}."),
            Verdict::Appears { added, removed } => {
                let added = if *added == 0 {
                    "no other result".into()
                } else {
                    counted(*added, "other result")
                };
                let removed =
                    (*removed > 0).then(|| format!(" It removes {}.", counted(*removed, "result")));
                format!(
                    "The fix makes the flow appear, and adds {added}.{}",
                    removed.unwrap_or_default()
                )
            }
        };
        if !self.is_general {
            text += " It names nodes by location, so it holds only for this code.";
        }
        if let Some(file) = &self.library_file {
            text += &format!(
                " It changes {}, a library, so make it in a copy of the query.",
                name_of(file)
            );
        }
        text
    }
}

fn other_repair(index: usize, repair: &Repair) -> Entry {
    let (first, rest) = (&repair.gaps[0], &repair.gaps[1..]);
    let more = rest
        .iter()
        .map(|gap| format!(", then {} at {}", gap.cause.name(), gap.code.brief()));
    let sink = repair
        .path
        .last()
        .map(|step| format!("; on to {}", step.code.brief()));
    Entry {
        detail: format!(
            "{}{}{}",
            first.reason,
            String::from_iter(more),
            sink.unwrap_or_default()
        ),
        target: Some(EntryTarget::Repair(index)),
        ..Entry::item(first.cause.name(), &first.code)
    }
}

fn frontier_entries(frontier: &Frontier) -> Vec<Entry> {
    let reached = counted(frontier.reached as u64, "expression");
    let (heading, nothing) = if frontier.is_forward {
        (
            format!("The value reaches {reached}, and ends in"),
            "The value takes no step from there.",
        )
    } else {
        (
            format!("It is reached from {reached}, starting at"),
            "No step leads there.",
        )
    };
    if frontier.paths.is_empty() {
        return vec![Entry::new(EntryKind::Text, nothing)];
    }
    let ends = frontier.paths.iter().filter_map(|path| {
        let end = if frontier.is_forward {
            path.last()
        } else {
            path.first()
        }?;
        let mut lines: Vec<_> = path
            .iter()
            .map(|step| step.code.line().to_string())
            .collect();
        lines.dedup();
        let detail = if lines.len() > 1 {
            format!("by lines {}", lines.join(", "))
        } else {
            String::new()
        };
        Some(Entry {
            detail,
            ..Entry::item("", &end.code)
        })
    });
    [Entry::new(EntryKind::Heading, heading)]
        .into_iter()
        .chain(ends)
        .collect()
}

fn node_entries(node: &InspectedNode) -> Vec<Entry> {
    let mut entries = vec![Entry {
        detail: if node
            .code
            .text
            .starts_with(node.label.trim_end_matches("..."))
        {
            String::new()
        } else {
            node.label.clone()
        },
        ..Entry::item("", &node.code)
    }];
    for fact in &node.facts {
        let kind = if fact.is_code {
            EntryKind::Snippet
        } else {
            EntryKind::Text
        };
        let separator = if fact.is_code { "\n" } else { ", " };
        entries.push(Entry {
            label: fact.title.into(),
            code: Some(node.code.clone()),
            ..Entry::new(kind, fact.values.join(separator))
        });
    }
    entries
}

fn model_entries(row: &ModelMatch) -> Vec<Entry> {
    let place = FileRange {
        file: row.file.clone(),
        range: Range::at(Position::new(row.line, 1)),
    };
    let target = Some(EntryTarget::Definition(place));
    let kind = if row.matches == Some(0) {
        EntryKind::Gap
    } else {
        EntryKind::Item
    };
    let label = row
        .matches
        .map_or("?".into(), |matches| matches.to_string());
    let mut entries = vec![Entry {
        label,
        detail: row.extensible.clone(),
        target: target.clone(),
        ..Entry::new(kind, &row.row)
    }];
    entries.extend(row.reason.iter().map(|reason| Entry {
        target: target.clone(),
        ..Entry::new(EntryKind::Text, reason)
    }));
    entries
}
