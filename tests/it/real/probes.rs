//! Probes into the real libraries compile at the first try, whatever construct the frame is in.

use std::collections::BTreeMap;
use std::sync::Arc;

use codeql_tui::debug::{AuditedProbe, for_each_probe};
use codeql_tui::engine::embedded::EmbeddedEngine;
use codeql_tui::engine::{Program, Target};
use codeql_tui::workspace::Overlay;

use super::{checkout, database, program, report};
use crate::codeql::CodeQl;
use crate::support::{Output, Sandbox};

/// `plain` stands for a frame with none of the others.
const FEATURES: [&str; 6] = [
    "char-pred",
    "override",
    "cached",
    "implements",
    "parameterized",
    "plain",
];
/// Frames of each feature. Most frames have two probes.
const FRAMES: usize = 60;
const FRAMES_PER_FILE: usize = 8;
/// How many probes share a compile. A group that fails is split, down to single probes.
const GROUP: usize = 50;

fn check(query: &str) {
    let Some(checkout) = checkout() else { return };
    let program = Program {
        query: checkout.join(query),
        additional_packs: vec![checkout],
        ..Program::default()
    };
    let engine = EmbeddedEngine::default();
    let analysis = Arc::new(engine.analyze(&program, &Overlay::default()).unwrap());
    let mut files = analysis.files();
    let seed = std::env::var("CODEQL_TUI_SEED").map_or(1, |seed| seed.parse().unwrap());
    let mut random = fastrand::Rng::with_seed(seed);
    random.shuffle(&mut files);
    let mut frames: BTreeMap<_, _> = FEATURES.map(|feature| (feature, 0)).into();
    let mut probes = Vec::new();
    for file in files {
        let before = frames.clone();
        let wanted = |features: &[&str]| {
            let features = if features.is_empty() {
                &["plain"]
            } else {
                features
            };
            let is_short = |(name, count): &(&&str, &mut usize)| {
                features.contains(name) && **count < FRAMES.min(before[*name] + FRAMES_PER_FILE)
            };
            let short = frames.iter_mut().rfind(is_short).filter(|_| random.bool());
            short.map(|(_, count)| *count += 1).is_some()
        };
        for_each_probe(&analysis, &file, wanted, |probe| probes.push(probe));
        if frames.values().all(|&count| count == FRAMES) {
            break;
        }
    }

    let first_error = |overlay: &Overlay, target: &Target| {
        let mut diagnostics = engine
            .check_selection(&program, overlay, target)
            .into_iter();
        diagnostics.find(|found| found.is_error())
    };
    let (mut refused, mut groups) = (Vec::new(), Vec::from_iter(probes.chunks(GROUP)));
    while let Some(group) = groups.pop() {
        if let [probe] = group {
            let error = first_error(&probe.overlay, &probe.target);
            refused.extend(error.map(|error| {
                format!(
                    "{}: {} at {:?}\n{}",
                    probe.title, error.message, error.place, probe.added_ql
                )
            }));
        } else if let (overlay, target) = AuditedProbe::together(group)
            && first_error(&overlay, &target).is_some()
        {
            groups.extend(group.chunks(group.len().div_ceil(3)));
        }
    }
    report(&format!(
        "{query}: {} probes, {} refused; frames: {frames:?}",
        probes.len(),
        refused.len()
    ));
    assert!(refused.is_empty(), "{}", refused.join("\n"));
    assert!(probes.len() >= 500 && frames.values().all(|&count| count > 0));
}

#[test]
fn python() {
    check("python/ql/src/Security/CWE-022/PathInjection.ql");
}

#[test]
fn ruby() {
    check("ruby/ql/src/queries/security/cwe-089/SqlInjection.ql");
}

#[test]
fn java() {
    check("java/ql/src/Security/CWE/CWE-089/SqlTainted.ql");
}

#[test]
fn javascript() {
    check("javascript/ql/src/Security/CWE-089/SqlInjection.ql");
}

/// The stand-in has no extractor, so it hands over a project's database for that of one file.
#[test]
fn doctor_steps_into_the_python_library() {
    let (Some(checkout), Some(facts)) = (checkout(), database("pygoat")) else {
        return;
    };
    let (sandbox, cli) = (Sandbox::new(""), CodeQl::stand_in(true));
    let scratch = tempfile::tempdir().unwrap();
    let built = cli.build_database(facts.as_ref(), &scratch.path().join("db"));
    cli.change(|settings| {
        settings.extracted = Some(built.root);
        settings.search_path = vec![checkout];
    });
    let doctor = ["doctor", "--codeql", cli.argument()];
    let said = Output::of(&mut program(&sandbox, &doctor)).success();
    for subject in ["a standard class", "a configuration", "a flow module"] {
        assert!(said.contains(&format!("Into {subject}")), "{said}");
    }
}
