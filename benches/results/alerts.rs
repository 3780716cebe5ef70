//! Alert lists: a large SARIF log, paths in a large graph, a suite, and a large variant analysis.

#[allow(dead_code)]
#[path = "../../tests/it/github/server.rs"]
mod server;

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use codeql_tui::base::text::thousands;
use codeql_tui::engine::{EngineChoice, EngineOptions, Engines, Program};
use codeql_tui::history::History;
use codeql_tui::results::{BqrsWriter, Cell, Column, Entity, Kind, Location, Region};
use codeql_tui::session::queue::Queue;
use codeql_tui::session::{Debugger, Event, Request, Setup};
use codeql_tui::workspace::{Database, HistorySettings, select_queries};
use serde_json::{Value, json};
use server::{CONTROLLER, Scan, Server};

use crate::terminal::Terminal;
use crate::{OURS, median, peak_megabytes, start, time_key};

/// `is_wanted` says whether to run the case of a name.
pub fn measure(folder: &Path, is_wanted: impl Fn(&str) -> bool) {
    if is_wanted("sarif") {
        open_sarif(folder, 10_000);
        open_sarif(folder, 100_000);
    }
    if is_wanted("paths") {
        let small = export_paths(folder, 100_000, 100);
        let growth = export_paths(folder, 1_000_000, 1000) / small;
        println!("  10 times the edges and 10 times the alerts: {growth:.1} times the time");
    }
    if is_wanted("suite") {
        small_suite(folder);
        stock_suite(folder);
    }
    if is_wanted("analysis") {
        follow_analysis(folder);
    }
}

/// The peer is `serde_json` reading the same file into a `Value`.
fn open_sarif(folder: &Path, alerts: u64) {
    let file = folder.join("log.sarif");
    write_log(&mut BufWriter::new(File::create(&file).unwrap()), alerts);
    let (title, mut megabytes) = (format!("{} alerts", thousands(alerts)), 0.0);
    let ours = median(5, || {
        let (terminal, millis) = start(folder, OURS, &["view", "log.sarif"], &title);
        megabytes = peak_megabytes(&terminal);
        millis
    });
    let theirs = millis_of(|| serde_json::from_slice::<Value>(&fs::read(&file).unwrap()).unwrap());
    let size = file.metadata().unwrap().len() / 1_000_000;
    println!("SARIF of {title}, {size} MB\n  first screen {ours:.0} ms, peak {megabytes:.0} MB");
    println!(
        "  parsing it as plain JSON {theirs:.0} ms; ours / that: {:.2}",
        ours / theirs
    );
}

/// As CodeQL writes it. Every fourth alert has a link and a path of five steps.
fn write_log(out: &mut impl Write, alerts: u64) {
    let mut random = fastrand::Rng::with_seed(4);
    let mut place = || {
        let (file, line) = (random.u32(..5000), random.u32(1..2000));
        json!({"artifactLocation": {"uri": format!("src/module{}/file{file}.py", file % 50), "uriBaseId": "%SRCROOT%", "index": file},
               "region": {"startLine": line, "startColumn": 9, "endColumn": 31}})
    };
    let rules = (0..50).map(
        |rule| json!({"id": format!("py/rule-{rule}"), "shortDescription": {"text": "A weakness"}}),
    );
    let tool = json!({"driver": {"name": "CodeQL", "rules": Value::from_iter(rules)}});
    write!(
        out,
        r#"{{"version":"2.1.0","runs":[{{"tool":{tool},"results":["#
    )
    .unwrap();
    for alert in 0..alerts {
        let (rule, id) = (alert % 50, format!("py/rule-{}", alert % 50));
        let mut result = json!({
            "ruleId": id, "ruleIndex": rule, "rule": {"id": id, "index": rule},
            "message": {"text": format!("The value of variable{alert} is never used.")},
            "locations": [{"physicalLocation": place()}],
            "partialFingerprints": {"primaryLocationLineHash": format!("{alert:016x}:1"), "primaryLocationStartColumnFingerprint": "4"},
        });
        if alert % 4 == 0 {
            let steps = (0..5).map(|step| json!({"location": {"physicalLocation": place(), "message": {"text": format!("ControlFlowNode for name{step}")}}}));
            result["codeFlows"] =
                json!([{"threadFlows": [{"locations": Value::from_iter(steps)}]}]);
            result["message"]["text"] = "This path depends on a [user-provided value](1).".into();
            result["relatedLocations"] = json!([{"id": 1, "physicalLocation": place(), "message": {"text": "user-provided value"}}]);
        }
        write!(out, "{}{result}", if alert > 0 { "," } else { "" }).unwrap();
    }
    write!(out, "]}}]}}").unwrap();
    out.flush().unwrap();
}

/// The peer is printing the graph's edges as CSV.
fn export_paths(folder: &Path, edges: usize, alerts: usize) -> f64 {
    write_graph(&folder.join("paths.bqrs"), edges, alerts);
    let run = |arguments: &str| {
        let mut view = command(folder, &format!("view paths.bqrs {arguments}"));
        median(3, || {
            millis_of(|| assert!(view.stdout(Stdio::null()).status().unwrap().success()))
        })
    };
    let (ours, theirs) = (run("--export paths.sarif"), run("--format csv --set edges"));
    println!(
        "SARIF of {alerts} alerts over {} edges {ours:.0} ms; printing the edges {theirs:.0} ms; ours / that: {:.2}",
        thousands(edges as u64),
        ours / theirs
    );
    ours
}

/// Twenty layers with four random edges from each node to the next layer. Every alert has a source
/// and a sink of its own, and most of the graph lies between them, which is the hard case.
fn write_graph(path: &Path, edges: usize, alerts: usize) {
    const LAYERS: usize = 20;
    let (width, mut random) = (edges / 4 / LAYERS, fastrand::Rng::with_seed(4));
    let node = |number: usize| {
        Cell::Entity(Entity {
            id: number as i32,
            label: "node".into(),
            location: Location::Range {
                path: "/src/app.py".into(),
                region: Region::new(number as i32 + 1, 1, number as i32 + 1, 4),
            },
        })
    };
    let (mut writer, entity) = (BqrsWriter::new(), Column::new(None, Kind::ENTITY));
    writer.begin_set("edges", vec![entity.clone(); 2]);
    for from in (0..edges).map(|edge| edge / 4) {
        writer.push_row(&[
            node(from),
            node((from / width + 1) * width + random.usize(..width)),
        ]);
    }
    writer.begin_set(
        "#select",
        [vec![entity; 3], vec![Column::new(None, Kind::String)]].concat(),
    );
    for alert in 0..alerts {
        let sink = node(LAYERS * width + alert);
        writer.push_row(&[sink, node(alert), sink, Cell::string("It flows.")]);
    }
    writer.save(path).unwrap();
}

fn small_suite(folder: &Path) {
    let suite = folder.join("suite");
    fs::create_dir(&suite).unwrap();
    for number in 0..50 {
        let text =
            format!("from int n where n in [1 .. 300000] and n * 7 % 30011 = {number} select n");
        fs::write(suite.join(format!("Q{number}.ql")), text).unwrap();
    }
    let program = Program {
        query: suite,
        ..Program::default()
    };
    run_suite(folder, &program, 7);
}

/// Needs `CODEQL_TUI_CHECKOUT` and `CODEQL_TUI_DATABASES`; see docs/dev/testing.md.
fn stock_suite(folder: &Path) {
    let folders = ["CODEQL_TUI_CHECKOUT", "CODEQL_TUI_DATABASES"].map(std::env::var_os);
    let [Some(checkout), Some(databases)] = folders.map(|folder| folder.map(PathBuf::from)) else {
        return println!("Skipped the stock suite: it needs a checkout and its databases");
    };
    let program = Program {
        query: checkout.join("python/ql/src/codeql-suites/python-security-extended.qls"),
        database: Some(Database::open(&databases.join("pygoat")).unwrap()),
        additional_packs: vec![checkout],
        ..Program::default()
    };
    run_suite(folder, &program, 3);
}

/// The peer is the same queries, asked one after another of one session, which stays warm.
fn run_suite(folder: &Path, suite: &Program, rounds: usize) {
    let search = suite.pack_search();
    let queries = select_queries(&suite.query, &search).unwrap().queries;
    let setup = |query: &Path| Setup {
        program: Program {
            query: query.into(),
            ..suite.clone()
        },
        engine: EngineChoice::Embedded,
        configuration: None,
    };
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let time = |requests: Vec<Request>| {
        let work = async {
            let history = History::open(folder, &HistorySettings::default());
            let (debugger, mut events) =
                Debugger::start_batch(Engines::new(EngineOptions::default()), history);
            for request in requests {
                debugger.send(request);
                loop {
                    match events.recv().await.unwrap() {
                        Event::EvaluationFinished { outcome, .. } => {
                            break assert!(outcome.result.is_ok());
                        }
                        Event::QueueFinished(ended) => {
                            break assert!(ended.unwrap().list.alert_count() > 0);
                        }
                        _ => {}
                    }
                }
            }
        };
        millis_of(|| runtime.block_on(work))
    };
    let (mut ours, mut theirs) = (Vec::new(), Vec::new());
    for _ in 0..rounds {
        let queue = Queue {
            setup: setup(&suite.query),
            databases: Vec::new(),
        };
        ours.push(time(vec![Request::RunQueue(Box::new(queue))]));
        let singly = queries.iter().map(|query| Request::Run {
            setup: Box::new(setup(query)),
            selection: None,
        });
        theirs.push(time(singly.collect()));
    }
    let [ours, theirs] = [ours, theirs].map(|mut times| median(rounds, || times.pop().unwrap()));
    println!(
        "A suite of {} queries {ours:.0} ms; one by one {theirs:.0} ms; ours / that: {:.2}",
        queries.len(),
        ours / theirs
    );
}

/// Times keys while the results of 1,000 repositories arrive. The peer is the same keys afterwards.
fn follow_analysis(folder: &Path) {
    let mut zip = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    zip.start_file("results.sarif", zip::write::SimpleFileOptions::default())
        .unwrap();
    write_log(&mut zip, 50);
    let (server, artifact) = (Server::start(), zip.finish().unwrap().into_inner());
    server.state().scans = Vec::from_iter((0..1000).map(|number| Scan {
        repository: format!("owner/repository{number}"),
        status: "succeeded",
        artifact: artifact.clone(),
    }));
    let workspace = folder.join("remote");
    fs::create_dir(&workspace).unwrap();
    fs::write(
        workspace.join("qlpack.yml"),
        "name: bench/queries\nextractor: python\n",
    )
    .unwrap();
    fs::write(workspace.join("Q.ql"), "select 1\n").unwrap();
    let aimed = |arguments: &str| {
        let mut command = command(&workspace, arguments);
        server.aim(command.env("CODEQL_PATH", env!("CARGO_BIN_EXE_codeql-stand-in")));
        command
    };
    let submit = format!(
        "variant-analysis Q.ql --controller {CONTROLLER} --top 1000 -y --no-wait --workspace ."
    );
    assert!(aimed(&submit).output().unwrap().status.success());
    let terminal = Terminal::spawn(&aimed("--workspace ."), 120, 36);
    terminal
        .wait_for("running")
        .press("3 a")
        .wait_for("of 1,000");
    let started = Instant::now();
    // Moving the focus changes which border is heavy, whatever the list holds.
    let two_keys = || {
        [
            time_key(&terminal, "2", "┏ 2"),
            time_key(&terminal, "3", "┏ 3"),
        ]
    };
    let mut busy = Vec::new();
    while !terminal.text().contains("50,000 alerts") {
        busy.extend(two_keys());
    }
    let seconds = started.elapsed().as_secs_f64();
    let mut idle = Vec::from_iter((0..100).flat_map(|_| two_keys()));
    let [busy_99, idle_99] = [&mut busy, &mut idle].map(|times| {
        times.sort_by(f64::total_cmp);
        times[times.len() * 99 / 100]
    });
    println!(
        "A variant analysis of 1,000 repositories and 50,000 alerts arrives in {seconds:.1} s, peak {:.0} MB",
        peak_megabytes(&terminal)
    );
    println!(
        "  key to paint, 99th percentile of {}: {busy_99:.1} ms, slowest {:.1} ms; afterwards {idle_99:.1} ms",
        busy.len(),
        busy[busy.len() - 1]
    );
}

fn command(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(OURS);
    command.args(arguments.split(' ')).current_dir(folder);
    command
        .env("HOME", folder)
        .env("CODEQL_TUI_HOME", folder.join("home"));
    command
}

/// What `work` gives is dropped after the clock has stopped.
fn millis_of<T>(work: impl FnOnce() -> T) -> f64 {
    let started = Instant::now();
    let _output = work();
    started.elapsed().as_secs_f64() * 1000.0
}
