//! A seeded random walk of keys, clicks, resizes and engine events.

use std::time::Duration;

use fastrand::Rng;

use super::{Terminal, demo, write_setting_file};
use crate::codeql::{CodeQl, Fault};
use crate::support::Sandbox;

const STEPS: usize = 10_000;
const LEGS: [&str; 5] = ["embedded", "codeql", "embedded", "codeql", "embedded"];
const STEPS_BETWEEN_CHECKS: usize = 250;

/// No dot, slash, backslash or tilde, so that a typed path stays within the sandbox.
const CHARACTERS: &str =
    "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ01234[]{}()<>+-=#%|!@*;,:?_$\"é日";
const NAMED: &str = "enter enter enter esc esc esc esc tab shift-tab space backspace delete up down down down left right \
    pageup pagedown home end shift-left shift-right shift-up shift-down ctrl-left ctrl-right f2 f3 f5 f5 f7 f8 f9 f10 f11 f12 \
    shift-f5 ctrl-f5 shift-f11 ctrl-a ctrl-b ctrl-c ctrl-f ctrl-g ctrl-k ctrl-n ctrl-o ctrl-p ctrl-s ctrl-t ctrl-v ctrl-x ctrl-y \
    ctrl-/ ctrl-space 1 1 2 2 3 c e e n n s w j j j";
const SIZES: [(u16, u16); 8] = [
    (60, 16),
    (61, 17),
    (80, 24),
    (100, 16),
    (120, 36),
    (200, 50),
    (59, 30),
    (2, 2),
];
const FAULTS: [Fault; 4] = [Fault::Hang, Fault::Crash, Fault::Noise, Fault::OutOfMemory];
const SETTINGS: &str = "[keys]\nquit = []\nsearch = \"f7\"\n[embedded]\nmemory-mb = 256\n";

/// A walk edits the queries into nonsense, so there are several legs, each from new ones.
#[test]
fn ten_thousand_random_steps_neither_panic_nor_wedge() {
    let seed: u64 = std::env::var("CODEQL_TUI_SEED").map_or(1, |seed| seed.parse().unwrap());
    std::thread::scope(|scope| {
        for (leg, engine) in (0..).zip(LEGS) {
            scope.spawn(move || walk(Rng::with_seed(seed * 100 + leg), engine));
        }
    });
}

fn walk(mut random: Rng, engine: &str) {
    let (sandbox, cli) = (demo(), CodeQl::stand_in(false));
    write_setting_file(&sandbox, "config.toml", SETTINGS);
    let mut terminal = start(&sandbox, engine, &cli);
    for step in 1..=STEPS / LEGS.len() {
        act(&terminal, &mut random);
        if step % STEPS_BETWEEN_CHECKS == 0 {
            cli.set_fault(random.choice(FAULTS).filter(|_| random.bool()));
            assert_answers(&terminal, step);
        }
        if terminal.has_ended() {
            assert!(terminal.wait_exit().success(), "{}", last_words(&terminal));
            assert_no_job_panicked(&terminal);
            terminal = start(&sandbox, engine, &cli);
        }
    }
    assert_no_job_panicked(&terminal);
}

fn assert_no_job_panicked(terminal: &Terminal) {
    let output = String::from_utf8_lossy(&terminal.output()).into_owned();
    let report = output
        .split_once("panicked")
        .map(|(_, rest)| rest.chars().take(500).collect::<String>());
    assert_eq!(report, None);
}

fn start(sandbox: &Sandbox, engine: &str, cli: &CodeQl) -> Terminal {
    super::open(sandbox, &["--engine", engine, "--codeql", cli.argument()])
}

fn act(terminal: &Terminal, random: &mut Rng) {
    let before = terminal.bytes_written();
    let mut cell = || (random.u16(..130), random.u16(..40));
    let (here, there) = (cell(), cell());
    match random.u8(..100) {
        0 => {
            let (columns, rows) = SIZES[random.usize(..SIZES.len())];
            terminal.resize(columns, rows)
        }
        1..4 => terminal.click(here),
        4 => terminal.drag(here, there),
        5..7 => terminal.wheel(here, random.bool()),
        7 => terminal.paste("x = \"🙂\"\r\tand\u{7}\n"),
        8 => terminal
            .press("f2")
            .press(&"down ".repeat(random.usize(..120)))
            .press("enter"),
        9..50 => terminal.send(
            &random
                .choice(CHARACTERS.chars().collect::<Vec<_>>())
                .unwrap()
                .to_string(),
        ),
        _ => terminal.press(
            random
                .choice(NAMED.split_whitespace().collect::<Vec<_>>())
                .unwrap(),
        ),
    };
    // Only a pace, so that most states are drawn: a key may rightly change nothing.
    terminal.writes_beyond(before, Duration::from_millis(10));
}

/// Whatever is open, Esc leads to where the palette takes text. A question may come up in between.
fn assert_answers(terminal: &Terminal, step: usize) {
    terminal.resize(120, 36);
    let answers = |_| {
        terminal
            .press("esc esc esc esc f2")
            .send(&format!("999{step}"));
        terminal.shows_within(&format!("999{step}"), Duration::from_secs(3)) || terminal.has_ended()
    };
    assert!((0..20).any(answers), "wedged:\n{}", terminal.text());
    terminal.press("esc");
}

fn last_words(terminal: &Terminal) -> String {
    let output = String::from_utf8_lossy(&terminal.output()).into_owned();
    let after_the_screen = output.rsplit("\x1b[?1049l").next().unwrap();
    after_the_screen.chars().take(3000).collect()
}
