//! Generates the query that gives each configuration's relaxed path graph. It is the user's query
//! with declarations added, so the same evaluation also gives the query's own rows.

use super::clauses::{Clauses, disjunction};
use super::config::{Config, ConfigPaths};
use super::context::FlowContext;
use super::edits::Edits;
use super::language::Language;
use crate::base::sorted_set;
use crate::debug::InspectError;
use crate::debug::code::ResolvedPlace;
use crate::semantics::Analysis;
use crate::syntax::{quoted, tokens};
use crate::workspace::Overlay;

/// Returns the overlay, and the clauses of each configuration.
pub(super) fn repair_probe(
    context: &FlowContext,
    language: &Language,
    configs: &[Config],
    places: &[(&str, &ResolvedPlace)],
) -> Result<(Overlay, Vec<Clauses>), InspectError> {
    let mut edits = context.probe_edits(language, places, "");
    edits.add_library("Distance", include_str!("ql/Distance.qll"));
    edits.add_library("Repair", include_str!("ql/Repair.qll"));
    edits.append("import QlDebugRepair as QlDebugProbes\nimport QlDebugCore as QlDebugTypes");
    let numbered = configs.iter().enumerate();
    let clauses =
        numbered.map(|(index, config)| add_config(context.analysis, config, index, &mut edits));
    let clauses = clauses.collect::<Result<_, _>>()?;
    Ok((edits.into_overlay(), clauses))
}

fn add_config(
    analysis: &Analysis,
    subject: &Config,
    index: usize,
    edits: &mut Edits,
) -> Result<Clauses, InspectError> {
    let ConfigPaths { config, flow } = subject.export(edits)?;
    let clauses = Clauses::export(analysis, subject, edits);
    let truth = |holds: bool| if holds { "any()" } else { "none()" };
    let (taint, near_misses) = (truth(subject.tracks_taint), truth(!subject.is_stock));
    let (lifted, initial) = if subject.has_state {
        let initial = format!(
            "{config}::isSource(_, state) or not {config}::isSource(_, _) and {config}::isSink(_, state)"
        );
        (config, initial)
    } else {
        (
            format!("QlDebugProbes::WithState<{config}>"),
            "state = true".into(),
        )
    };
    let (mentions, nodes, steps) = (
        mentions(analysis, subject),
        clauses.node_formula(),
        clauses.step_formula(),
    );
    let (node, path_node) = (
        "QlDebugTypes::Node",
        format!("QlDebugProbe{index}::PathNode"),
    );
    let (_, has_label) = subject.state_type(analysis);
    let state = if has_label {
        "\n  or key = \"state\" and value = p.getState().toString()"
    } else {
        ""
    };
    edits.append(&format!(
        "module QlDebugConfig{index} = {lifted};

module QlDebugFacts{index} implements QlDebugProbes::FactsSig<QlDebugConfig{index}> {{
  predicate tracksTaint() {{ {taint} }}
  predicate triesNearMisses() {{ {near_misses} }}
  predicate mentions(string part, string name) {{
    {mentions}
  }}
  predicate flow({node} source, {node} sink) {{ {flow}::flow(source, sink) }}
  predicate isInitial(QlDebugConfig{index}::FlowState state) {{ {initial} }}
  predicate clause({node} n, int id) {{
    {nodes}
  }}
  predicate stepClause({node} a, {node} b, int id) {{
    {steps}
  }}
}}

module QlDebugProbe{index} = QlDebugProbes::Probe<QlDebugConfig{index}, QlDebugFacts{index}>;

query predicate qlDebugEdges{index}({path_node} p, {path_node} q, string kind, string key, string value) {{
  QlDebugProbe{index}::edge(p, q, kind, key, value)
}}
query predicate qlDebugSubpaths{index}({path_node} arg, {path_node} par, {path_node} ret, {path_node} out) {{
  QlDebugProbe{index}::subpaths(arg, par, ret, out)
}}
query predicate qlDebugMarks{index}({path_node} p, string key, string value) {{
  QlDebugProbe{index}::mark(p, key, value){state}
}}
query predicate qlDebugRelated{index}({path_node} p, string key, {node} other) {{
  QlDebugProbe{index}::related(p, key, other)
}}
query predicate qlDebugNodes{index}({node} n, string key) {{ QlDebugProbe{index}::node(n, key) }}
query predicate qlDebugSettings{index}(string key, string value) {{ QlDebugProbe{index}::setting(key, value) }}"
    ));
    Ok(clauses)
}

/// A formula for the words in the strings of `isSource`, `isSink` and the rest of the configuration's
/// file, which show what calls they are about.
fn mentions(analysis: &Analysis, config: &Config) -> String {
    let mut texts = Vec::new();
    for (part, name) in [("source", "isSource"), ("sink", "isSink")] {
        for predicate in [1, 2]
            .into_iter()
            .filter_map(|arity| config.predicate(analysis, name, arity))
        {
            texts.extend([
                (part, predicate.body.span.of(predicate.text)),
                ("file", predicate.text),
            ]);
        }
    }
    let words = texts
        .into_iter()
        .filter(|_| !config.is_stock)
        .flat_map(|(part, text)| {
            let strings = tokens(text).filter_map(|token| token.span.of(text).strip_prefix('"'));
            let words = strings.flat_map(|string| string.split(['"', '.', ':']));
            words
                .filter(|word| !word.is_empty() && !word.contains([' ', '\\']))
                .map(move |word| (part, word))
        });
    let formula = |(part, word)| format!("part = \"{part}\" and name = {}", quoted(word));
    disjunction(&Vec::from_iter(sorted_set(words).into_iter().map(formula)))
}
