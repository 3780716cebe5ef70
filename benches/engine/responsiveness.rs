//! What a debugging session feels: a further evaluation on a warm engine, and a cancel.

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use codeql_tui::base::{CancellationToken, RunErrorKind};
use codeql_tui::engine::embedded::EmbeddedEngine;
use codeql_tui::engine::{Engine, Job, Outcome, Program, Target};

/// Also returns when the evaluation ended.
fn evaluate(
    engine: &EmbeddedEngine,
    folder: &Path,
    query: &str,
    cancel: CancellationToken,
) -> (Outcome, Instant) {
    std::fs::write(folder.join("query.ql"), query).unwrap();
    let job = Job::new(
        Program {
            query: folder.join("query.ql"),
            ..Program::default()
        },
        Target::Query,
        folder.into(),
    );
    let runtime = tokio::runtime::Builder::new_current_thread()
        .build()
        .unwrap();
    (
        runtime.block_on(engine.evaluate(job, Arc::new(drop), cancel)),
        Instant::now(),
    )
}

pub fn reuse(folder: &Path) {
    let library = "predicate edge(int a, int b) { a = [1 .. 2000] and b = a + 1 }
        predicate path(int a, int b) { edge(a, b) or exists(int m | path(a, m) and edge(m, b)) }";
    let engine = EmbeddedEngine::default();
    let [first, second] = [1, 2].map(|start| {
        let (query, started) = (
            format!("{library} from int b where path({start}, b) select b"),
            Instant::now(),
        );
        let (outcome, ended) = evaluate(&engine, folder, &query, CancellationToken::new());
        outcome.result.unwrap();
        (ended - started).as_secs_f64() * 1000.0
    });
    println!(
        "Another query over the same closure: {second:.1} ms after {first:.0} ms, ratio {:.3}",
        second / first
    );
}

pub fn cancelling(folder: &Path) {
    println!("From cancel to outcome, the worst of four moments (target: at most 100 ms)");
    for (name, query) in [
        (
            "endless recursion",
            "int n() { result = [0 .. 999] or result = n() + 1000 } select n()",
        ),
        ("huge product", "select [1 .. 100000], [1 .. 100000]"),
        (
            "many strings",
            "select ([1 .. 100000] * 20000 + [1 .. 20000]).toString()",
        ),
        (
            "large sort",
            "select rank[5](int i | i = [1 .. 30000000] | i order by i * 7919 % 1000003)",
        ),
    ] {
        let delay = worst_delay(folder, query, &[200, 500, 900, 1400]);
        println!("  {name}: {delay:.0} ms");
    }
    println!("The same inside one call on 400,000 and 4,000,000 characters");
    for (name, call) in [
        ("matches", r#"matches("%PARTb")"#),
        ("regexpFind", r#"regexpFind("a*b|a", _, _) = "b""#),
        ("regexpReplaceAll", r#"regexpReplaceAll("a*b|a", "") = "b""#),
        // This comes last, since the match that a cancel leaves behind keeps a core busy.
        (
            "regexpFind, looking ahead",
            r#"regexpFind("(?=a)a*b", _, _) = "b""#,
        ),
    ] {
        let [small, large] = [400_000, 4_000_000].map(|length| {
            let (text, part) = ("a".repeat(length), "a".repeat(length / 2));
            let query = format!("where \"{text}\".{} select 1", call.replace("PART", &part));
            worst_delay(folder, &query, &[1000])
        });
        println!("  {name}: {small:.1} and {large:.1} ms");
    }
}

/// The longest time from a cancel to the outcome, over runs that are cancelled at `moments`. In milliseconds.
fn worst_delay(folder: &Path, query: &str, moments: &[u64]) -> f64 {
    let delays = moments.iter().map(|&after| {
        let cancel = CancellationToken::new();
        let token = cancel.clone();
        let canceller = std::thread::spawn(move || {
            std::thread::sleep(Duration::from_millis(after));
            token.cancel();
            Instant::now()
        });
        let (outcome, ended) = evaluate(&EmbeddedEngine::default(), folder, query, cancel);
        assert_eq!(outcome.result.unwrap_err().kind, RunErrorKind::Cancelled);
        ended.saturating_duration_since(canceller.join().unwrap())
    });
    delays.max().unwrap().as_secs_f64() * 1000.0
}
