//! The one sentence that answers a flow question, and what qualifies it.

use super::ranking::Probed;
use crate::base::text::counted;
use crate::debug::code::{FlowReport, Note, Places};

pub(super) struct Facts {
    /// Whether a source is at, or flows to, the place given as the source.
    pub has_entry: bool,
    /// Whether a sink is at the place given as the sink.
    pub has_sink: bool,
    pub sinks_reached: usize,
}

pub(super) fn summarize(report: &FlowReport, places: &Places, facts: &Facts) -> String {
    let between = between(places);
    let sinks = counted(report.sinks.len() as u64, "sink");
    if report.flows && places.to.is_some() {
        return format!("The value flows{between}.");
    } else if report.flows && report.sinks.len() == 1 {
        return format!("The value flows{between} to the query's only sink.");
    } else if report.flows {
        return format!(
            "The value flows{between} to {} of {sinks}.",
            facts.sinks_reached
        );
    }
    if let Some(repair) = report.repairs.first() {
        return repair.summary();
    }
    let lacking = match (&places.from, &places.to) {
        (None, _) if report.sources.is_empty() => {
            "the query has no source in this database; ask why of its isSource".into()
        }
        (_, None) if report.sinks.is_empty() => {
            "the query has no sink in this database; ask why of its isSink".into()
        }
        _ if !report.question.rejected.is_empty() => {
            "without the rejected gaps, nothing plausible connects them".into()
        }
        (None, None) => {
            let sources = counted(report.sources.len() as u64, "source");
            format!(
                "nothing plausible connects the query's {sources} to its {sinks}; check that they are the ones you meant"
            )
        }
        (from, to) => {
            let mut text = "nothing plausible connects them".to_owned();
            if let Some(from) = from.as_ref().filter(|_| !facts.has_entry) {
                text += &format!(", and {} has no source", from.brief);
            }
            if let Some(to) = to.as_ref().filter(|_| !facts.has_sink) {
                text += &format!(", and {} has no sink", to.brief);
            }
            text
        }
    };
    format!("No flow{}: {lacking}.", ends(places))
}

/// A note, if the program was too large to search for repairs with as many gaps as usual.
pub(super) fn search_limit(probed: &[Probed], places: &Places) -> Option<Note> {
    let limit_of = |probed: &Probed| probed.graph.settings.get("guess-limit")?.parse().ok();
    let gaps = counted(probed.iter().filter_map(limit_of).min()?, "gap");
    let advice = match places.named().len() {
        2 => "give places that are closer together",
        _ => "give both a source and a sink",
    };
    let text = format!(
        "The program is large, so the search was for repairs of up to {gaps}. To find others, {advice}."
    );
    Some(Note::new(text, None))
}

/// ` from a.py:1 to b.py:2`, with only the ends that are given.
fn between(places: &Places) -> String {
    let named = places.named().into_iter();
    named
        .map(|(end, place)| format!(" {end} {}", place.brief))
        .collect()
}

/// As [`between`], where one end that is not given is `any source` or `any sink`.
pub(super) fn ends(places: &Places) -> String {
    match (&places.from, &places.to) {
        (Some(_), None) => between(places) + " to any sink",
        (None, Some(_)) => format!(" from any source{}", between(places)),
        _ => between(places),
    }
}
