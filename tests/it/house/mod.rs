//! Checks of the whole: the source tree, the manual, and a long life.

#[cfg(target_os = "linux")]
mod endurance;
mod tutorial;

use std::fs;
use std::path::{Path, PathBuf};

/// From the top down. A layer may use those after it, and none beside it.
const LAYERS: &[&[&str]] = &[
    &["cli"],
    &["tui", "dap"],
    &["session"],
    &["history"],
    &["engine"],
    &["workspace"],
    &["profile"],
    &["results"],
    &["ql", "framing", "zip_file"],
    &["text"],
    &["sorting"],
];

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn files(below: &Path, extension: &str) -> Vec<(PathBuf, String)> {
    let paths = ignore::Walk::new(below)
        .flatten()
        .map(ignore::DirEntry::into_path);
    let wanted = paths.filter(|path| path.extension().is_some_and(|it| it == extension));
    wanted
        .map(|path| (path.clone(), fs::read_to_string(path).unwrap()))
        .collect()
}

#[test]
fn imports_point_down_the_layers() {
    let depth = |layer: &str| LAYERS.iter().position(|peers| peers.contains(&layer));
    let (source, used) = (
        root().join("src"),
        regex::Regex::new(r"\bcrate::(\{|\w+)").unwrap(),
    );
    let mut upward = Vec::new();
    for (path, text) in files(&source, "rs") {
        let top = path.strip_prefix(&source).unwrap().iter().next().unwrap();
        let layer = top.to_str().unwrap().trim_end_matches(".rs");
        if matches!(layer, "lib" | "main") {
            continue;
        }
        let own = depth(layer).unwrap_or_else(|| panic!("{layer} is in no layer"));
        let others = used
            .captures_iter(&text)
            .map(|found| found[1].to_owned())
            .filter(|other| other != layer);
        upward.extend(
            others
                .filter(|other| depth(other).is_none_or(|it| it <= own))
                .map(|other| format!("{} uses {other}", path.display())),
        );
    }
    assert!(upward.is_empty(), "{upward:#?}");
}

#[test]
fn every_source_file_says_what_it_is_for() {
    let silent = files(&root().join("src"), "rs")
        .into_iter()
        .filter(|(path, text)| !text.starts_with("//!") && !path.ends_with("main.rs"));
    assert_eq!(
        silent.map(|(path, _)| path).collect::<Vec<_>>(),
        Vec::<PathBuf>::new()
    );
}

#[test]
fn links_in_the_manual_lead_somewhere_and_the_readme_lists_every_page() {
    let link = regex::Regex::new(r"\]\(([\w./-]+)(#[\w-]*)?\)").unwrap();
    let readme = fs::read_to_string(root().join("README.md")).unwrap();
    let pages = files(&root().join("docs"), "md");
    for (path, text) in pages
        .iter()
        .chain([&(root().join("README.md"), readme.clone())])
    {
        for found in link.captures_iter(text) {
            assert!(
                path.with_file_name(&found[1]).exists(),
                "{} links to {}",
                path.display(),
                &found[1]
            );
        }
    }
    for (path, _) in &pages {
        assert!(
            readme.contains(&format!("(docs/{})", path.file_name().unwrap().display())),
            "{} is not listed",
            path.display()
        );
    }
}
