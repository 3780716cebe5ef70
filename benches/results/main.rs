//! Times `codeql-tui view` on a pseudo-terminal, beside csvlens and VisiData on the same rows as CSV.
//! The peers are `csvlens` and `vd` on `PATH`; one that is missing is left out. Memory is read from `/proc`.
//! `BENCH_ROWS` sets another size than 1,000,000 rows, and scales the log with it.
//! The argument `alerts` or `tables` runs only that half; `sarif`, `paths`, `suite` or `analysis`
//! runs one case of the alerts.

mod alerts;
mod inputs;
#[path = "../../tests/it/tui/terminal.rs"]
mod terminal;

use std::path::Path;
use std::process::Command;
use std::time::Instant;

use codeql_tui::base::text::thousands;
use inputs::{FIRST, SMALLEST};
use terminal::Terminal;

const OURS: &str = env!("CARGO_BIN_EXE_codeql-tui");

fn main() {
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let mut names = Vec::from_iter(std::env::args().skip(1));
    names.retain(|name| !name.starts_with('-'));
    let is_wanted = |name: &str| names.is_empty() || names.iter().any(|given| given == name);
    if is_wanted("tables") {
        measure_tables(folder.path());
    }
    alerts::measure(folder.path(), |case| is_wanted("alerts") || is_wanted(case));
}

fn measure_tables(folder: &Path) {
    let rows = std::env::var("BENCH_ROWS").map_or(1_000_000, |rows| rows.parse().unwrap());
    let small = measure_ours(folder, rows, 5);
    small.print(rows);
    println!(
        "  filter / sort: {:.2} (target: at most 2)",
        small.filter / small.sort
    );
    println!(
        "  compare / sort: {:.2} (target: at most 2)",
        small.compare / small.sort
    );
    inputs::write_csv_twin(&folder.join("new.bqrs"), &folder.join("new.csv"));
    beside_csvlens(folder, &small);
    beside_visidata(folder, rows, &small);

    let large = measure_ours(folder, 10 * rows, 1);
    large.print(10 * rows);
    let growth = |of: fn(&Figures) -> f64| of(&large) / of(&small);
    println!(
        "  against a tenth of the rows: first screen {:.2}, sort {:.1}, memory {:.1}",
        growth(|figures| figures.first_screen),
        growth(|figures| figures.sort),
        growth(|figures| figures.sort_megabytes)
    );
    measure_profile(folder, rows as usize * 1000);
}

/// Times are in milliseconds, from the key press or the start of the process to the finished screen.
struct Figures {
    first_screen: f64,
    sort: f64,
    sort_megabytes: f64,
    sort_by_location: f64,
    sort_by_int: f64,
    filter: f64,
    compare: f64,
}

impl Figures {
    fn print(&self, rows: u32) {
        println!("codeql-tui, {} rows", thousands(rows.into()));
        println!("  first screen {:.1} ms", self.first_screen);
        println!(
            "  sort by string {:.0} ms (peak {:.0} MB), by location {:.0} ms, by int {:.0} ms",
            self.sort, self.sort_megabytes, self.sort_by_location, self.sort_by_int
        );
        println!(
            "  filter all columns {:.0} ms, compare two files {:.0} ms",
            self.filter, self.compare
        );
    }
}

fn measure_ours(folder: &Path, rows: u32, rounds: usize) -> Figures {
    inputs::write_results(&folder.join("new.bqrs"), rows, false);
    inputs::write_results(&folder.join("old.bqrs"), rows, true);
    let open = || start(folder, OURS, &["view", "new.bqrs"], FIRST);
    let mut sort_megabytes = 0.0;
    let mut time_keys = |prepare: &str, key: &str, done: &str| {
        median(rounds, || {
            let (terminal, _) = open();
            terminal.send(prepare);
            let millis = time_key(&terminal, key, done);
            if done == SMALLEST {
                sort_megabytes = peak_megabytes(&terminal);
            }
            millis
        })
    };
    let changed = thousands((rows / 1000).into());
    Figures {
        first_screen: median(9, || open().1),
        sort: time_keys("l", "[", SMALLEST),
        sort_by_location: time_keys("", "<", "@↑"),
        sort_by_int: time_keys("ll", "[", "number ↑"),
        filter: time_keys(
            "/token_12",
            "\r",
            &format!(" of {} rows", thousands(rows.into())),
        ),
        compare: median(rounds, || {
            start(
                folder,
                OURS,
                &["view", "new.bqrs", "--compare=old.bqrs"],
                &format!("+{changed} -{changed}"),
            )
            .1
        }),
        sort_megabytes,
    }
}

fn beside_csvlens(folder: &Path, ours: &Figures) {
    let Some(version) = version_of("csvlens") else {
        return;
    };
    let theirs = median(5, || start(folder, "csvlens", &["new.csv"], FIRST).1);
    println!("{version}\n  first screen {theirs:.1} ms");
    println!(
        "  ours / theirs: {:.3} (target: at most 0.25)",
        ours.first_screen / theirs
    );
}

fn beside_visidata(folder: &Path, rows: u32, ours: &Figures) {
    let Some(version) = version_of("vd") else {
        return;
    };
    // Without a message of the day, it makes no request to the network.
    let (terminal, load) = start(
        folder,
        "vd",
        &["--motd-url=", "new.csv"],
        &format!(" {rows} rows"),
    );
    terminal.send("ll");
    let (sort, megabytes) = (
        time_key(&terminal, "[", SMALLEST),
        peak_megabytes(&terminal),
    );
    println!(
        "{version}\n  load {load:.0} ms, then sort by string {sort:.0} ms (peak {megabytes:.0} MB)"
    );
    let from_start = (ours.first_screen + ours.sort) / (load + sort);
    println!(
        "  ours / theirs, from start to sorted: {from_start:.3} (target: at most 0.1); the sort alone: {:.3}",
        ours.sort / sort
    );
    println!(
        "  ours / theirs, peak memory: {:.2} (target: at most 0.33)",
        ours.sort_megabytes / megabytes
    );
}

fn measure_profile(folder: &Path, bytes: usize) {
    let predicates = thousands(inputs::write_log(&folder.join("log.jsonl"), bytes) as u64);
    let (terminal, millis) = start(folder, OURS, &["profile", "log.jsonl"], " in all");
    println!(
        "codeql-tui, an evaluator log of {} MB and {predicates} predicates",
        thousands(bytes as u64 / 1_000_000)
    );
    println!(
        "  {:.1} s, peak {:.0} MB (target for 1,000 MB: under 200)",
        millis / 1000.0,
        peak_megabytes(&terminal)
    );
}

fn version_of(program: &str) -> Option<String> {
    let output = Command::new(program).arg("--version").output();
    let output = output
        .inspect_err(|_| println!("{program} is not on PATH, so it is left out"))
        .ok()?;
    Some(String::from_utf8_lossy(&output.stdout).trim().to_owned())
}

/// The program, and how long it took to show `text`.
fn start(folder: &Path, program: &str, arguments: &[&str], text: &str) -> (Terminal, f64) {
    let mut command = Command::new(program);
    command
        .args(arguments)
        .current_dir(folder)
        .env("HOME", folder)
        .env("CODEQL_TUI_HOME", folder);
    let started = Instant::now();
    let terminal = Terminal::spawn(&command, 180, 40);
    let millis = millis_until(&terminal, started, text);
    (terminal, millis)
}

fn time_key(terminal: &Terminal, key: &str, text: &str) -> f64 {
    let pressed = Instant::now();
    millis_until(terminal.send(key), pressed, text)
}

fn millis_until(terminal: &Terminal, since: Instant, text: &str) -> f64 {
    let shown = terminal.wait_until(text, |screen| screen.contents().contains(text));
    (shown - since).as_secs_f64() * 1000.0
}

/// Counts the pages of a mapped file too.
fn peak_megabytes(terminal: &Terminal) -> f64 {
    let status =
        std::fs::read_to_string(format!("/proc/{}/status", terminal.pid())).unwrap_or_default();
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:")?.trim().strip_suffix(" kB"));
    line.map_or(f64::NAN, |kilobytes| {
        kilobytes.parse::<f64>().unwrap() / 1024.0
    })
}

fn median(rounds: usize, measure: impl FnMut() -> f64) -> f64 {
    let mut all: Vec<_> = std::iter::repeat_with(measure).take(rounds).collect();
    all.sort_by(f64::total_cmp);
    all[rounds / 2]
}
