//! `check` over many files, which it compiles in groups.

use std::collections::BTreeSet;

use codeql_tui::workspace::find_files;

use super::run;
use crate::support::{Output, Sandbox};

/// Checks the folder, and returns its lines, which must be those of checking each file alone.
#[track_caller]
fn check(fixture: &str) -> Vec<String> {
    let sandbox = Sandbox::new(fixture);
    let lines = |path: &str| {
        let output = run(&sandbox, &format!("check --additional-packs=. {path}"));
        BTreeSet::from_iter(output.stdout.lines().map(str::to_owned))
    };
    let files = find_files(&sandbox.root(), &["ql", "qll"]).unwrap();
    let alone = files.iter().flat_map(|file| lines(file.to_str().unwrap()));
    let together = lines(".");
    assert_eq!(together, alone.collect());
    let is_finding = |line: &String| line.contains(": error: ") || line.contains(": warning: ");
    together.into_iter().filter(is_finding).collect()
}

#[track_caller]
fn assert_only(lines: Vec<String>, start: &str) {
    assert!(
        matches!(&lines[..], [only] if only.starts_with(start)),
        "{lines:#?}"
    );
}

fn pack(name: &str, dependencies: &[&str]) -> String {
    let ranges = Vec::from_iter(dependencies.iter().map(|other| format!("t/{other}: '*'")));
    format!(
        "//- {name}/qlpack.yml\nname: t/{name}\ndependencies: {{{}}}\n",
        ranges.join(", ")
    )
}

#[test]
fn queries_that_clash_only_with_each_other_have_no_error() {
    let lines = check(
        "//- qlpack.yml\nname: t/a
//- Z.qll
abstract class Left extends int { Left() { this in [1 .. 3] } }
abstract class Right extends int { Right() { this in [1 .. 3] } }
//- A.ql\nimport Z\nclass A extends Left { A() { not this instanceof Right } }\nselect any(Left l)
//- B.ql\nimport Z\nclass B extends Right { B() { this instanceof Left } }\nselect any(Right r)",
    );
    assert_eq!(lines, [""; 0]);
}

#[test]
fn a_library_that_only_a_neighbour_depends_on_is_not_found() {
    let (a, b, lib) = (pack("a", &["lib"]), pack("b", &[]), pack("lib", &[]));
    let query = "import L\nselect one()\n";
    let fixture = format!(
        "{a}//- a/Q.ql\n{query}{b}//- b/Q.ql\n{query}{lib}//- lib/L.qll\nint one() {{ result = 1 }}"
    );
    assert_only(check(&fixture), "b/Q.ql:1:8: error: ");
}

#[test]
fn each_pack_imports_the_library_that_comes_first_for_it() {
    let (a, b) = (pack("a", &["x", "y"]), pack("b", &["y", "z"]));
    let (x, y, z) = (pack("x", &[]), pack("y", &[]), pack("z", &["x"]));
    let query = "import L\nselect one()\n";
    let fixture = format!(
        "{a}//- a/Q.ql\n{query}{b}//- b/Q.ql\n{query}{x}//- x/L.qll\nint one() {{ result = 1 }}
{y}//- y/L.qll\nint two() {{ result = 2 }}\n{z}"
    );
    assert_only(check(&fixture), "b/Q.ql:2:8: error: ");
}

#[test]
fn a_neighbours_schema_or_query_does_not_count() {
    let with_schema = "//- a/qlpack.yml\nname: t/a\ndbscheme: x.dbscheme
//- a/x.dbscheme\nrows(int n: int ref);\n//- a/Q.ql\nfrom int n where rows(n) select n
//- b/qlpack.yml\nname: t/b\n//- b/Q.ql\nfrom int n where rows(n) select n";
    assert_only(check(with_schema), "b/Q.ql:1:18: error: ");
    let without_query = "//- A.ql\nselect 1\n//- B.ql\nint one() { result = 1 }";
    assert_only(check(without_query), "B.ql:1:1: error: ");
}

#[test]
fn each_file_of_a_group_has_its_own_warnings() {
    let lines = check(
        "//- qlpack.yml\nname: t/a\ndependencies: {t/absent: '*'}
//- A.ql\n/** @kind path-problem */\nquery predicate edges(int a) { a = 1 }\nselect 1, 2, 3, \"m\"
//- B.ql\n/** @kind path-problem */\nselect 1, 2, 3, \"m\"
//- C.ql\nselect 1\n//- D.qll\npredicate p() { exists(boolean unused | 1 = 1) }",
    );
    let files = Vec::from_iter(lines.iter().map(|line| line.split(':').next().unwrap()));
    assert_eq!(files, ["B.ql", "D.qll", "qlpack.yml"]);
}

#[test]
fn a_chain_of_packs_takes_few_compiles() {
    let mut fixture = pack("p0", &[]) + "//- p0/L0.qll\nint f0() { result = 0 }\n";
    for (before, index) in (0..63).zip(1..) {
        fixture += &pack(&format!("p{index}"), &[&format!("p{before}")]);
        fixture += &format!(
            "//- p{index}/L{index}.qll\nimport L{before}\nint f{index}() {{ result = f{before}() }}
//- p{index}/Q.ql\nimport L{index}\nselect f{index}()\n"
        );
    }
    let (sandbox, arguments) = (
        Sandbox::new(&fixture),
        ["check", "--additional-packs=.", "."],
    );
    Output::of(
        sandbox
            .command()
            .args(arguments)
            .env("CODEQL_TUI_LOG", "log"),
    )
    .success();
    let log = sandbox.read("log");
    // Groups of 2, 4, 8, 16, 32 and 64 files, and the last file alone.
    assert_eq!(log.matches("checking as one program").count(), 6, "{log}");
}
