//! The embedded engine beside DuckDB's recursive SQL, then real projects, TRAP loading, reuse and cancelling.
//!
//! An argument picks one part: `recursion`, `projects`, `loading` or `responsiveness`.
//!
//! `PYTHON` names a Python that has the `duckdb` package; the default is `python3`. Our time is that
//! of a whole `codeql-tui run`, and DuckDB's that of its query alone. Our memory is the process's
//! peak, and DuckDB's its peak less that of an idle Python with DuckDB loaded.

mod process;
mod projects;
mod responsiveness;
mod stepping;
mod workloads;

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::Command;

use codeql_tui::base::text::thousands;
use process::{Measured, measure};
use workloads::{Table, Workload};

const RUNS: usize = 3;
/// In QL and in SQL. The count is timed; the checksum shows, in a run of its own, that the rows
/// are equal.
const COUNT: [&str; 2] = [
    "select count(int a, int b | answer(a, b))",
    "SELECT count(*) FROM answer",
];
const CHECKSUM: [&str; 2] = [
    "select sum(int a, int b | answer(a, b) | (a * 7919 + b) % 101)",
    "SELECT sum((a * 7919 + b) % 101) FROM answer",
];

fn main() {
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let folder = folder.path();
    let wanted = std::env::args().skip(1).find(|word| !word.starts_with('-'));
    let is_wanted = |part: &str| wanted.as_ref().is_none_or(|wanted| wanted == part);
    if is_wanted("recursion") {
        recursion(folder);
    }
    if is_wanted("projects") {
        projects::compare(folder);
    }
    if is_wanted("loading") {
        loading(folder);
    }
    if is_wanted("responsiveness") {
        responsiveness::reuse(folder);
        responsiveness::cancelling(folder);
    }
}

fn recursion(folder: &Path) {
    let idle = measure(&mut peer("SELECT version()"));
    match &idle {
        Some(idle) => println!("DuckDB {}", idle.lines[0]),
        None => println!("DuckDB is left out: `pip install duckdb`, and set PYTHON if need be"),
    }
    for workload in workloads::all() {
        compare(&workload, &folder.join(workload.name), idle.as_ref());
    }
}

fn compare(workload: &Workload, folder: &Path, idle: Option<&Measured>) {
    write_database(folder, &workload.tables);
    let run_ours = |[select, _]: [&str; 2]| run(folder, &format!("{}\n{select}", workload.ql));
    let ours = best_of(|| run_ours(COUNT));
    println!(
        "{}: {} rows",
        workload.name,
        thousands(ours.lines[1].parse().unwrap())
    );
    println!("  ours   {:.3} s, {:.0} MB", ours.seconds, ours.megabytes);
    let Some(idle) = idle else { return };
    let run_theirs = |[_, select]: [&str; 2]| {
        let tables = workload
            .tables
            .iter()
            .map(|table| folder.join(table.name).with_extension("csv"));
        let mut command = peer(&format!("{} {select}", workload.sql));
        let measured = measure(command.args(tables)).expect("DuckDB runs the query");
        let seconds = measured.lines[1].parse().unwrap();
        Measured {
            seconds,
            megabytes: measured.megabytes - idle.megabytes,
            ..measured
        }
    };
    let theirs = best_of(|| run_theirs(COUNT));
    assert_eq!(ours.lines[1], theirs.lines[0], "{}", workload.name);
    assert_eq!(
        run_ours(CHECKSUM).lines[1],
        run_theirs(CHECKSUM).lines[0],
        "{}",
        workload.name
    );
    println!(
        "  DuckDB {:.3} s, {:.0} MB, equal results",
        theirs.seconds, theirs.megabytes
    );
    let (time, memory) = (
        ours.seconds / theirs.seconds,
        ours.megabytes / theirs.megabytes,
    );
    println!("  ours / DuckDB: time {time:.2}, memory {memory:.2}");
}

fn best_of(mut run: impl FnMut() -> Measured) -> Measured {
    let runs = (0..RUNS).map(|_| run());
    runs.min_by(|a, b| a.seconds.total_cmp(&b.seconds)).unwrap()
}

fn run(folder: &Path, query: &str) -> Measured {
    fs::write(folder.join("query.ql"), query).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_codeql-tui"));
    command.args([
        "run",
        "query.ql",
        "--database",
        "db",
        "--workspace",
        ".",
        "--format",
        "csv",
    ]);
    command
        .current_dir(folder)
        .env("CODEQL_TUI_HOME", folder.join("home"));
    measure(&mut command).expect("the query runs")
}

fn peer(query: &str) -> Command {
    let mut command = Command::new(std::env::var_os("PYTHON").unwrap_or("python3".into()));
    command.args([
        concat!(env!("CARGO_MANIFEST_DIR"), "/benches/engine/peer.py"),
        query,
    ]);
    command
}

/// The facts database `db`, and a CSV file for each table.
fn write_database(folder: &Path, tables: &[Table]) {
    fs::create_dir_all(folder.join("db")).unwrap();
    let (mut schema, mut trap) = (String::new(), String::new());
    for Table { name, rows } in tables {
        let columns = &["a", "b", "c"][..rows[0].len()];
        let declared: Vec<_> = columns
            .iter()
            .map(|column| format!("int {column}: int ref"))
            .collect();
        schema += &format!("{name}({});\n", declared.join(", "));
        let mut csv = columns.join(",") + "\n";
        for row in rows {
            let cells = row.iter().map(u32::to_string).collect::<Vec<_>>().join(",");
            trap += &format!("{name}({cells})\n");
            csv += &format!("{cells}\n");
        }
        fs::write(folder.join(name).with_extension("csv"), csv).unwrap();
    }
    fs::write(folder.join("db/bench.dbscheme"), schema).unwrap();
    fs::write(folder.join("db/facts.trap"), trap).unwrap();
}

/// Facts as an extractor writes them, with labels, keys and strings.
fn loading(folder: &Path) {
    const SCHEMA: &str = "files(int id: @file, string name: string ref);
        places(int id: @place, int file: @file ref, int line: int ref, int column: int ref);
        nodes(int id: @node, int place: @place ref, string text: string ref);";
    const FACTS_PER_FILE: u64 = 10_000;
    let mut first = None;
    println!("TRAP loading");
    for facts in [250_000, 1_000_000, 4_000_000] {
        let folder = folder.join(format!("{facts} facts"));
        fs::create_dir_all(folder.join("db")).unwrap();
        fs::write(folder.join("db/bench.dbscheme"), SCHEMA).unwrap();
        for file in 0..facts / FACTS_PER_FILE {
            let mut trap =
                BufWriter::new(File::create(folder.join(format!("db/{file}.trap"))).unwrap());
            writeln!(
                trap,
                "#0=@\"/src/{file}.c;sourcefile\"\nfiles(#0, \"/src/{file}.c\")"
            )
            .unwrap();
            for line in 1..=FACTS_PER_FILE / 2 {
                let (place, node, name) = (2 * line, 2 * line + 1, (file * 7 + line) % 9_973);
                writeln!(
                    trap,
                    "#{place}=@\"loc,{{#0}},{line},5\"\nplaces(#{place}, #0, {line}, 5)"
                )
                .unwrap();
                writeln!(trap, "#{node}=*\nnodes(#{node}, #{place}, \"name{name}\")").unwrap();
            }
            trap.flush().unwrap();
        }
        let Measured {
            seconds, megabytes, ..
        } = best_of(|| run(&folder, "select count(@file f)"));
        let each = seconds / facts as f64;
        let growth = each / *first.get_or_insert(each);
        let facts = thousands(facts);
        println!(
            "  {facts} facts: {seconds:.3} s, {megabytes:.0} MB; time per fact {growth:.2} of the first"
        );
    }
}
