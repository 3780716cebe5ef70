//! Folding quick evaluations and steps under their session.

use std::collections::HashMap;

use crate::history::{Run, RunKind};

pub struct Line {
    /// Tells it from the others, also after the list is read again.
    pub key: String,
    /// An index into the runs. For a heading, the first run under it.
    pub run: usize,
    /// Stands for a session that began without evaluating its query.
    pub is_heading: bool,
    pub is_child: bool,
    pub is_last_child: bool,
    /// How many runs are folded away under it.
    pub hidden: usize,
}

struct Group {
    head: Option<usize>,
    /// Oldest first, as they were done.
    children: Vec<usize>,
}

/// The lines for `runs`, which are newest first. A run goes under the last whole query of its
/// session. A search opens every group, and a pinned run is never hidden.
pub fn arrange(
    runs: &[Run],
    found: &[bool],
    unfolded: &HashMap<String, bool>,
    searching: bool,
) -> Vec<Line> {
    let mut lines = Vec::new();
    for (age, group) in groups(runs).into_iter().rev().enumerate() {
        let children: Vec<_> = group
            .children
            .iter()
            .copied()
            .filter(|&run| found[run])
            .collect();
        if children.is_empty() && !group.head.is_some_and(|head| found[head]) {
            continue;
        }
        let run = group.head.unwrap_or_else(|| group.children[0]);
        let key = if group.head.is_some() {
            runs[run].id.clone()
        } else {
            format!("session {}", runs[run].id)
        };
        let is_open = searching || unfolded.get(&key).copied().unwrap_or(age == 0);
        let shown: Vec<_> = children
            .iter()
            .copied()
            .filter(|&run| is_open || runs[run].notes.pinned)
            .collect();
        let hidden = children.len() - shown.len();
        lines.push(Line {
            key,
            run,
            is_heading: group.head.is_none(),
            is_child: false,
            is_last_child: false,
            hidden,
        });
        lines.extend(shown.iter().map(|&run| Line {
            key: runs[run].id.clone(),
            run,
            is_heading: false,
            is_child: true,
            is_last_child: Some(&run) == shown.last(),
            hidden: 0,
        }));
    }
    lines
}

/// Oldest first.
fn groups(runs: &[Run]) -> Vec<Group> {
    let mut groups: Vec<Group> = Vec::new();
    let mut latest = HashMap::new();
    for (index, run) in runs.iter().enumerate().rev() {
        match run.start.session.as_deref() {
            // A watch opens the session's record of steps, though none was taken.
            _ if run.ending.as_ref().and_then(|ending| ending.steps) == Some(0) => {}
            Some(session) if run.start.kind != RunKind::Query => {
                let group = *latest.entry(session).or_insert_with(|| {
                    groups.push(Group {
                        head: None,
                        children: Vec::new(),
                    });
                    groups.len() - 1
                });
                groups[group].children.push(index);
            }
            session => {
                latest.extend(session.map(|session| (session, groups.len())));
                groups.push(Group {
                    head: Some(index),
                    children: Vec::new(),
                });
            }
        }
    }
    groups
}
