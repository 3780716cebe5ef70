//! `collapse` beside what CodeQL gave for it. One of the C++ library's tests records both the
//! predicate's arguments and its sets, so no C++ extractor is needed.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::read_to_string;

use super::{Real, program};
use crate::support::Output;

const TEST: &str = "cpp/ql/test/library-tests/pointsto/basic";

type Sets = BTreeMap<String, BTreeSet<String>>;

#[test]
fn collapse_gives_the_sets_and_flows_that_codeql_gave() {
    let Some(real) = Real::new("") else { return };
    let expected = |name: &str| -> Vec<Vec<String>> {
        let text = read_to_string(real.stock(&format!("{TEST}/{name}.expected"))).unwrap();
        let cells = |line: &str| {
            line.split('|')
                .skip(1)
                .map(|cell| cell.trim().into())
                .collect()
        };
        text.lines().map(cells).collect()
    };
    // An element is its location and its text.
    let element = |row: &[String], at: usize| format!("{} {}", row[at], row[at + 1]);
    let formula = |name| {
        let pairs = expected(name).into_iter();
        let pairs =
            pairs.map(|row| format!("a = {:?} and b = {:?}", element(&row, 0), element(&row, 2)));
        Vec::from_iter(pairs).join(" or ")
    };
    let compound = &expected("compoundEdge")[0];
    let query = format!(
        r#"predicate flow(string a, string b) {{ {} }}
        predicate pointer(string a, string b) {{ {} }}
        predicate compound(string parent, string element, string label, string other, int kind) {{
          parent = {:?} and element = parent and label = {:?} and other = {:?} and kind = {}
        }}
        // The declarations are on the lines before the function's body.
        predicate location(string a) {{
          (flow(a, _) or pointer(a, _) or compound(a, _, _, _, _)) and a.splitAt(":", 1).toInt() = [6 .. 12]
        }}
        predicate info(int parent, string element, string label, int set) =
          collapse(flow/2, pointer/2, compound/5, location/1)(parent, element, label, set)
        from int parent, string element, string label, int set
        where info(parent, element, label, set) select parent, element, label, set"#,
        formula("flow"),
        formula("pointer"),
        element(compound, 1),
        compound[6],
        element(compound, 8),
        compound[10],
    );
    real.sandbox.write("sets.ql", &query);
    let arguments = ["run", "sets.ql", "--engine", "embedded", "--format", "csv"];
    let rows = Output::of(&mut program(&real.sandbox, &arguments)).success();
    let (mut our_sets, mut our_flows) = (Sets::new(), Vec::new());
    for row in csv::Reader::from_reader(rows.as_bytes()).records() {
        let row = row.unwrap();
        match &row[2] {
            "" => {
                _ = our_sets
                    .entry(row[3].into())
                    .or_default()
                    .insert(row[1].into())
            }
            "--flow--" => our_flows.push([row[0].to_owned(), row[3].to_owned()]),
            _ => {}
        }
    }

    let graph = expected("sets");
    let nodes = graph.iter().filter(|row| row[1] == "false");
    let names: BTreeMap<_, _> = nodes
        .map(|row| (&row[2], row[4].replace("\\n", " ")))
        .collect();
    let (mut sets, mut flows) = (Sets::new(), Vec::new());
    for row in graph.iter().filter(|row| row[1] == "true") {
        if row[4] == "sf" {
            flows.push([row[2].clone(), row[3].clone()]);
        } else {
            sets.entry(row[2].clone())
                .or_default()
                .insert(names[&row[3]].clone());
        }
    }
    // The locations that no edge mentions are not among our arguments.
    sets.retain(|_, set| set.len() > 1 || our_sets.values().any(|ours| ours == set));
    let by_content = |sets: &Sets, flows: Vec<[String; 2]>| {
        let flows = flows
            .into_iter()
            .map(|ends| ends.map(|end| sets[&end].clone()));
        (
            BTreeSet::from_iter(sets.values().cloned()),
            BTreeSet::from_iter(flows),
        )
    };
    assert_eq!((sets.len(), flows.len()), (18, 9));
    assert_eq!(by_content(&our_sets, our_flows), by_content(&sets, flows));
}
