//! The compiler's front end: `check` over a chain of packs at two sizes and, with a checkout of
//! CodeQL in `CODEQL_TUI_CHECKOUT`, probes and completion on the real Java library.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;
use std::time::Instant;

use codeql_tui::base::text::LineIndex;
use codeql_tui::engine::Program;
use codeql_tui::engine::embedded::EmbeddedEngine;
use codeql_tui::ide::{Compiled, Document};
use codeql_tui::workspace::Overlay;

const BINARY: &str = env!("CARGO_BIN_EXE_codeql-tui");
const ROUNDS: usize = 11;

const QUERY: &str = "import java
import semmle.code.java.dataflow.FlowSources
import semmle.code.java.dataflow.TaintTracking

module Config implements DataFlow::ConfigSig {
  predicate isSource(DataFlow::Node node) { node instanceof RemoteFlowSource }

  predicate isSink(DataFlow::Node node) { node.asExpr() = any(MethodCall call).getAnArgument() }
}

module Flow = TaintTracking::Global<Config>;

";

fn main() {
    let folder = tempfile::tempdir().unwrap();
    let root = folder.path().canonicalize().unwrap();
    let [small, large] = [30, 300].map(|packs| check_chain(&root, packs));
    let growth = large / small;
    println!("10 times the packs: {growth:.1} times the time\n");

    match std::env::var_os("CODEQL_TUI_CHECKOUT") {
        Some(checkout) => java(&root.join("java"), checkout.into()),
        None => println!("Skipped the Java library: CODEQL_TUI_CHECKOUT is not set"),
    }
}

/// Each pack has a query, and a library that calls the library of the pack before it.
fn check_chain(root: &Path, packs: usize) -> f64 {
    let chain = root.join(format!("chain{packs}"));
    for index in 0..packs {
        let mut manifest = format!("name: chain/p{index}\nversion: 1.0.0\n");
        let mut library = format!("int f{index}() {{ result = 0 }}\n");
        if let Some(previous) = index.checked_sub(1) {
            manifest += &format!("dependencies:\n  chain/p{previous}: '*'\n");
            library =
                format!("import L{previous}\nint f{index}() {{ result = f{previous}() + 1 }}\n");
        }
        let pack = chain.join(format!("p{index}"));
        write(&pack.join("qlpack.yml"), &manifest);
        write(&pack.join(format!("L{index}.qll")), &library);
        write(
            &pack.join("Q.ql"),
            &format!("import L{index}\nselect f{index}()\n"),
        );
    }
    let mut command = Command::new(BINARY);
    command.args(["check", "--engine=embedded", "--additional-packs=.", "."]);
    command
        .current_dir(&chain)
        .env("CODEQL_TUI_HOME", root.join("home"));
    let run = |_| assert!(command.output().unwrap().status.success());
    report(&format!("check, {packs} packs in a chain"), 3, run)
}

fn java(pack: &Path, checkout: PathBuf) {
    let program = Program {
        query: pack.join("Query.ql"),
        additional_packs: vec![checkout.canonicalize().unwrap()],
        ..Program::default()
    };
    write(
        &pack.join("qlpack.yml"),
        "name: a/b\ndependencies:\n  codeql/java-all: '*'\n",
    );
    write(&program.query, "");
    // Each round's text differs, as each probe's does.
    let edited = |round: usize, code: &str| {
        let text = format!("{QUERY}int round() {{ result = {round} }}\n{code}");
        Overlay {
            files: [(program.query.clone(), text.into())].into(),
        }
    };
    let engine = Arc::new(EmbeddedEngine::default());

    let analyze = |engine: &EmbeddedEngine, round| {
        engine.analyze(&program, &edited(round, "")).unwrap();
    };
    compare("analyse the program", &engine, analyze);
    for (name, code) in [
        (
            "compile a syntactic query",
            "from MethodCall call select call",
        ),
        (
            "compile a flow query",
            "from DataFlow::Node sink where Flow::flowTo(sink) select sink",
        ),
    ] {
        compare(name, &engine, |engine, round| {
            assert_eq!(engine.check(&program, &edited(round, code)), []);
        });
    }

    for (code, expected) in [
        ("where Flow::", "flowPath"),
        (
            "from MethodCall call where call.getMethod().",
            "getDeclaringType",
        ),
        ("from Meth", "MethodCall"),
        ("import semmle.code.java.dataflow.", "FlowSources"),
    ] {
        report(&format!("complete `{code}`"), ROUNDS, |round| {
            let overlay = edited(round, code);
            let text = &overlay.files[&program.query];
            let at = LineIndex::new(text).position(text, text.len());
            let document = Document {
                file: program.query.clone(),
                program: program.clone(),
                overlay,
            };
            let engine = engine.clone();
            let found = Compiled { engine, document }.completions(at);
            assert!(found.iter().any(|found| found.label == expected), "{code}");
        });
    }
    println!("Target: 100 ms to complete");
}

/// Times `work` on a new engine, and on one that has the libraries from earlier work.
fn compare(name: &str, warm: &EmbeddedEngine, work: impl Fn(&EmbeddedEngine, usize)) {
    let first = |round| work(&EmbeddedEngine::default(), round);
    let cold = report(&format!("{name}, first time"), 3, first);
    work(warm, ROUNDS);
    let again = report(&format!("{name}, after an edit"), ROUNDS, |round| {
        work(warm, round)
    });
    println!("  {:.2} of the first time", again / cold);
}

/// Prints and returns the median time in milliseconds.
fn report(name: &str, rounds: usize, mut work: impl FnMut(usize)) -> f64 {
    let time = |round| {
        let started = Instant::now();
        work(round);
        started.elapsed().as_secs_f64() * 1e3
    };
    let mut times: Vec<f64> = (0..rounds).map(time).collect();
    times.sort_by(f64::total_cmp);
    let median = times[rounds / 2];
    println!("{name:<62}{median:>9.1} ms");
    median
}

fn write(path: &Path, text: &str) {
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, text).unwrap();
}
