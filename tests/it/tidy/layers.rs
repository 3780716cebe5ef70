//! Imports point down the layers, at the top level and inside the larger folders.

use std::path::Path;

use regex::Regex;

use super::{files, root};

/// For each module, its children from the top down. Children that share a line may not use each
/// other. Below the top level, a child that is not listed is not checked.
const LAYERS: &[(&str, &[&str])] = &[
    (
        "",
        &[
            "cli",
            "tui dap",
            "session",
            "debug",
            "history ide github",
            "engine",
            "semantics",
            "datalog",
            "workspace",
            "profile",
            "results",
            "syntax",
            "base",
        ],
    ),
    ("tui", &["app", "features", "panes", "ui"]),
    ("tui::panes", &["source results history console"]),
    (
        "session",
        &[
            "debugger",
            "worker",
            "stepper queue",
            "evaluation probe_engine probe_history",
            "services",
            "machine",
            "event",
            "request",
        ],
    ),
    (
        "engine",
        &[
            "ql_tests",
            "engines",
            "codeql embedded",
            "input_warnings overrides document",
            "job outcome",
        ],
    ),
    // `model` keeps the bodies that `check` gives it, so those two use each other.
    (
        "semantics",
        &[
            "analysis",
            "help lints navigate",
            "model",
            "sources suggest",
            "dbscheme",
        ],
    ),
    (
        "workspace",
        &[
            "suite",
            "scaffold unpack launch model_packs state settings",
            "catalog variables user_folders",
            "folders",
            "packs",
            "database extensions templates overlay",
            "glob yaml",
            "walk formats",
            "paths stamp",
        ],
    ),
    (
        "datalog",
        &[
            "evaluate",
            "print",
            "execute",
            "plan optimize",
            "logic",
            "ir",
            "builtins",
            "storage",
            "value",
            "budget",
            "place",
        ],
    ),
    (
        "debug",
        &[
            "step",
            "flow",
            "why console",
            "probe",
            "snapshot",
            "model",
            "error",
            "inspection report",
            "code",
        ],
    ),
];

/// The upward imports that are allowed.
const EXCEPTIONS: &[(&str, &str)] = &[
    // By design: a feature acts on the `App` that composes it.
    ("features", "app"),
];

#[test]
fn imports_point_down_the_layers() {
    let source = root().join("src");
    let mut upward = Vec::new();
    for (path, text) in files(&source, "rs") {
        let module = module_of(path.strip_prefix(&source).unwrap());
        if matches!(module[0].as_str(), "lib" | "main") {
            continue;
        }
        assert!(
            depth("", &module[0]).is_some(),
            "{} is in no layer",
            module[0]
        );
        for used in paths_used(&module, &text) {
            let shared = module.iter().zip(&used).take_while(|(a, b)| a == b).count();
            let (Some(user), Some(other)) = (module.get(shared), used.get(shared)) else {
                continue;
            };
            let parent = module[..shared].join("::");
            if let (Some(own), Some(theirs)) = (depth(&parent, user), depth(&parent, other))
                && theirs <= own
                && !EXCEPTIONS.contains(&(user, other))
            {
                upward.push(format!("{} uses {}", path.display(), used.join("::")));
            }
        }
    }
    assert!(upward.is_empty(), "{upward:#?}");
}

fn depth(parent: &str, child: &str) -> Option<usize> {
    let (_, layers) = LAYERS.iter().find(|(module, _)| *module == parent)?;
    layers
        .iter()
        .position(|peers| peers.split(' ').any(|peer| peer == child))
}

fn module_of(file: &Path) -> Vec<String> {
    let path = file.with_extension("");
    let names = path.iter().map(|name| name.to_str().unwrap().to_owned());
    names.filter(|name| name != "mod").collect()
}

/// Each `crate::` and `super::` path outside the unit tests, made absolute.
fn paths_used(module: &[String], text: &str) -> Vec<Vec<String>> {
    let text = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let path = Regex::new(r"\b((?:crate|super)(?:::\w+)*)(?:::\{([^;]*)\};)?").unwrap();
    let mut used = Vec::new();
    for found in path.captures_iter(text) {
        let group = found.get(2).map_or("", |group| group.as_str());
        for member in group.split(',') {
            let mut absolute = module.to_vec();
            for name in found[1].split("::").chain(member.trim().split("::")) {
                match name {
                    "crate" => absolute.clear(),
                    "super" => _ = absolute.pop(),
                    name => absolute.push(name.to_owned()),
                }
            }
            used.push(absolute);
        }
    }
    used
}
