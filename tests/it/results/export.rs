//! What `view --export` and the TUI write.

use std::collections::BTreeSet;

use codeql_tui::results::{
    Bqrs, BqrsWriter, Cell, Column, Entity, Kind, Location, PathGraph, PathStep, Region,
    query_metadata,
};
use serde_json::{Value, json};

use super::{entity, write_path_database, writer_of, zip_of};
use crate::alerts::assert_valid_sarif;
use crate::support::{Sandbox, shared};

fn export(sandbox: &Sandbox, file: &str, to: &str) -> String {
    sandbox.run(&["view", file, "--export", to]).success();
    sandbox.read(to)
}

fn sarif(sandbox: &Sandbox, file: &str) -> Value {
    serde_json::from_str::<Value>(&export(sandbox, file, "out.sarif")).unwrap()["runs"][0].take()
}

fn write_awkward_table(sandbox: &Sandbox) {
    let texts = [
        "=1+1",
        " @SUM(A1)",
        "-x",
        "\t=1",
        "a|b *c* <i> [d](e) www.x.org\n\x1b[2J",
    ];
    let regions = [
        [0, 0, 0, 0],
        [3, 0, 3, 0],
        [3, 9, 3, 2],
        [4, 2, 1, 1],
        [1, -1, 2, -1],
    ];
    let row = |(text, region)| {
        vec![
            entity(1, text, "C:/a b/é#.cs", region),
            Cell::Int(-5),
            Cell::Float(f64::NEG_INFINITY),
        ]
    };
    let mut rows: Vec<_> = texts.into_iter().zip(regions).map(row).collect();
    rows.push(vec![
        entity(1, "nowhere", "", [0; 4]),
        Cell::Int(0),
        Cell::Float(0.5),
    ]);
    sandbox.write(
        "t.bqrs",
        writer_of(&[(
            "#select",
            &[("+e", Kind::ENTITY), ("n", Kind::Int), ("f", Kind::Float)],
            rows,
        )])
        .to_bytes(),
    );
}

#[test]
fn exported_csv_holds_no_formula_and_no_control_character() {
    let sandbox = Sandbox::new("");
    write_awkward_table(&sandbox);
    let text = export(&sandbox, "t.bqrs", "out.csv");
    let records: Vec<_> = csv::ReaderBuilder::new()
        .has_headers(false)
        .from_reader(text.as_bytes())
        .into_records()
        .map(Result::unwrap)
        .collect();
    let first: Vec<_> = records.iter().map(|record| &record[0]).collect();
    assert_eq!(
        first,
        [
            "'+e",
            "'=1+1",
            "' @SUM(A1)",
            "'-x",
            "\\t=1",
            "a|b *c* <i> [d](e) www.x.org\\n\\u001b[2J",
            "nowhere"
        ]
    );
    assert_eq!((&records[1][2], &records[1][3]), ("-5", "'-Infinity"));
}

#[test]
fn exported_markdown_is_escaped() {
    let sandbox = Sandbox::new("");
    write_awkward_table(&sandbox);
    let text = export(&sandbox, "t.bqrs", "out.md");
    assert!(
        text.starts_with("| +e | n | f |\n| --- | ---: | ---: |\n"),
        "{text}"
    );
    assert!(
        text.contains(
            r"| a\|b \*c\* \<i\> \[d\](e) www\.x.org\\n\\u001b\[2J (C:/a b/é\#.cs:1) | -5 |"
        ),
        "{text}"
    );
}

#[test]
fn sarif_has_links_and_paths() {
    let sandbox = Sandbox::new("");
    write_path_database(&sandbox);
    let results = &sarif(&sandbox, "db/paths.bqrs")["results"];
    assert_eq!(
        results[0]["message"]["text"],
        r"Runs [user input](1) \[as is\]."
    );
    assert_eq!(
        results[1]["message"]["text"],
        "Uses [user input](1) and $@."
    );
    assert_eq!(
        results[0]["relatedLocations"][0]["physicalLocation"],
        json!({"artifactLocation": {"uri": "main.py", "uriBaseId": "%SRCROOT%"}, "region": {"startLine": 2, "startColumn": 12, "endColumn": 24}})
    );
    let steps = |flow: &Value| {
        flow["threadFlows"][0]["locations"]
            .as_array()
            .unwrap()
            .len()
    };
    assert_eq!(
        Vec::from_iter(
            results[0]["codeFlows"]
                .as_array()
                .unwrap()
                .iter()
                .map(steps)
        ),
        [6, 7]
    );
}

#[test]
fn sarif_merges_alerts_at_one_place_and_recounts_byte_columns() {
    let sandbox = Sandbox::new("//- codeql-database.yml\ncolumnKind: utf8\n");
    sandbox.write("src.zip", zip_of(&[("a.go", "é🙂 x".as_bytes())]));
    let rows = ["one", "two"]
        .map(|message| vec![entity(1, "x", "/a.go", [1, 8, 1, 8]), Cell::string(message)]);
    sandbox.write(
        "r.bqrs",
        writer_of(&[(
            "#select",
            &[("", Kind::ENTITY), ("", Kind::String)],
            rows.into(),
        )])
        .to_bytes(),
    );
    let results = sarif(&sandbox, "r.bqrs")["results"].take();
    assert_eq!(
        (
            results.as_array().unwrap().len(),
            &results[0]["message"]["text"]
        ),
        (1, &json!("one\ntwo"))
    );
    assert_eq!(
        results[0]["locations"][0]["physicalLocation"]["region"],
        json!({"startLine": 1, "startColumn": 5, "endColumn": 6})
    );
}

#[test]
fn sarif_alerts_are_where_codeqls_own_are() {
    let Some(data) = shared("data") else { return };
    let sandbox = Sandbox::new("");
    for (bqrs, twin, rule, count) in [
        (
            "bqrs/problem-dispose.bqrs",
            "problem-dispose.sarif",
            None,
            15,
        ),
        (
            "bqrs/problem-refresh.bqrs",
            "problem-refresh.sarif",
            None,
            5,
        ),
        (
            "databases/javascript-alerts/ReDoS.bqrs",
            "results.sarif",
            Some("js/redos"),
            10,
        ),
        (
            "databases/javascript-alerts/IncompleteMultiCharacterSanitization.bqrs",
            "results.sarif",
            Some("js/incomplete-multi-character-sanitization"),
            12,
        ),
    ] {
        let theirs: Value =
            serde_json::from_slice(&std::fs::read(data.join(bqrs).with_file_name(twin)).unwrap())
                .unwrap();
        let theirs = theirs["runs"][0]["results"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|it| rule.is_none_or(|rule| it["ruleId"] == rule));
        let ours = sarif(&sandbox, data.join(bqrs).to_str().unwrap());
        // Without a database there is no source root, so only the ends of the paths can agree.
        let alert = |result: &Value| {
            let place = &result["locations"][0]["physicalLocation"];
            let uri = place["artifactLocation"]["uri"].as_str().unwrap();
            let file = if rule.is_some() {
                uri
            } else {
                &uri[uri.find("extensions/").unwrap()..]
            };
            let region = ["startLine", "startColumn", "endLine", "endColumn"]
                .map(|key| place["region"][key].as_u64());
            format!("{file} {region:?} {}", result["message"]["text"])
        };
        let ours: BTreeSet<_> = ours["results"]
            .as_array()
            .unwrap()
            .iter()
            .map(alert)
            .collect();
        assert_eq!(
            (ours.len(), &ours),
            (count, &theirs.map(alert).collect()),
            "{bqrs}"
        );
    }
}

#[test]
fn sarif_is_valid_against_the_schema() {
    let sandbox = Sandbox::new("");
    write_path_database(&sandbox);
    write_awkward_table(&sandbox);
    let real = [
        "problem-placeholder",
        "path-four-column-edges",
        "windows-problem",
        "windows-file-urls",
        "table-one-int",
        "path-empty",
    ];
    let real = real
        .iter()
        .filter_map(|name| shared(&format!("data/bqrs/{name}.bqrs")));
    for file in real.chain(["db/paths.bqrs", "t.bqrs"].map(|name| sandbox.path(name))) {
        export(&sandbox, file.to_str().unwrap(), "out.sarif");
        assert_valid_sarif(&sandbox.path("out.sarif"));
    }
}

#[test]
fn a_failed_export_says_why_and_leaves_nothing() {
    let sandbox = Sandbox::new("");
    write_awkward_table(&sandbox);
    for (to, cause) in [
        ("out.xlsx", "end its name in .csv"),
        ("missing/out.csv", "cannot write missing/out.csv"),
    ] {
        let output = sandbox.run(&["view", "t.bqrs", "--export", to]);
        assert!(
            output.code == Some(2) && output.stderr.contains(cause),
            "{output:?}"
        );
    }
    assert_eq!(std::fs::read_dir(sandbox.root()).unwrap().count(), 1);
}

#[test]
fn a_querys_tags_come_from_its_first_doc_comment() {
    let tags = query_metadata(
        "// note\n/**\n * Text.\n * @name Two\n *   lines\n * @kind problem */\nimport x\n/** @id late */",
    );
    assert_eq!(json!(tags), json!({"kind": "problem", "name": "Two lines"}));
}

#[test]
fn sarif_has_the_paths_that_each_alert_has_alone_and_the_first_is_shortest() {
    const NODES: usize = 300;
    let (sandbox, mut random) = (Sandbox::new(""), fastrand::Rng::with_seed(26));
    let names = Vec::from_iter((0..NODES).map(|node| node.to_string()));
    let node = |node: usize| {
        Cell::Entity(Entity {
            id: node as i32,
            label: names[node].as_str().into(),
            location: Location::Range {
                path: "/a.py".into(),
                region: Region::new(node as i32 + 1, 1, node as i32 + 1, 4),
            },
        })
    };
    // Short hops make long paths, with loops, and leave some pairs apart.
    let edges = (0..3 * NODES).map(|edge| (edge / 3, (edge / 3 + random.usize(..12)).abs_diff(3)));
    let edges = Vec::from_iter(edges.filter(|&(_, to)| to < NODES));
    let (mut writer, entity) = (BqrsWriter::new(), Column::new(None, Kind::ENTITY));
    writer.begin_set("edges", vec![entity.clone(); 2]);
    for &(from, to) in &edges {
        writer.push_row(&[node(from), node(to)]);
    }
    let message = Column::new(None, Kind::String);
    writer.begin_set("#select", [vec![entity; 3], vec![message]].concat());
    let ends = Vec::from_iter((0..NODES).map(|_| (random.usize(..NODES), random.usize(..150) * 2)));
    for (alert, &(source, sink)) in ends.iter().enumerate() {
        writer.push_row(&[node(alert), node(source), node(sink), Cell::string("Flow")]);
    }
    writer.save(&sandbox.path("paths.bqrs")).unwrap();

    let file = Bqrs::open(&sandbox.path("paths.bqrs")).unwrap();
    let (graph, run) = (
        PathGraph::read(&file).unwrap(),
        sarif(&sandbox, "paths.bqrs"),
    );
    assert_eq!(run["results"].as_array().unwrap().len(), NODES);
    for result in run["results"].as_array().unwrap() {
        let line = &result["locations"][0]["physicalLocation"]["region"]["startLine"];
        let (source, sink) = ends[line.as_u64().unwrap() as usize - 1];
        let flows = result["codeFlows"].as_array().into_iter().flatten();
        let exported = Vec::from_iter(flows.map(|flow| {
            let steps = flow["threadFlows"][0]["locations"].as_array().unwrap();
            let label = |step: &Value| step["location"]["message"]["text"].as_str()?.parse().ok();
            Vec::<usize>::from_iter(steps.iter().filter_map(label))
        }));
        let alone = graph.paths(node(source).entity().unwrap(), node(sink).entity().unwrap());
        let ids = |path: &Vec<PathStep>| Vec::from_iter(path.iter().map(|s| s.entity.id as usize));
        assert_eq!(exported, Vec::from_iter(alone.iter().map(ids)));
        let shortest = exported.first().map(|path| path.len() - 1);
        assert_eq!(shortest, distance(&edges, source, sink));
        for path in exported {
            assert_eq!((path[0], path[path.len() - 1]), (source, sink));
            assert!(path.windows(2).all(|to| edges.contains(&(to[0], to[1]))));
        }
    }
}

fn distance(edges: &[(usize, usize)], from: usize, to: usize) -> Option<usize> {
    let graph = edges.iter().map(|&(from, to)| (from as u32, to as u32));
    let graph = petgraph::Graph::<(), ()>::from_edges(graph);
    let [from, to] = [from, to].map(petgraph::graph::NodeIndex::new);
    let distances = petgraph::algo::dijkstra(&graph, from, None, |_| 1);
    distances.get(&to).copied()
}
