//! Libraries in each place where the CLI finds them, and in one where it does not.

use super::CodeQl;
use super::rig::assert_says;
use crate::support::{Output, STAND_IN, Sandbox};

const QUERIES: &str = "
//- queries/qlpack.yml
name: a/queries
dependencies:
  a/lib: '*'
//- queries/Q.ql
import Lib
from int n where n = 2 and isOdd(n) select n
";

fn write_library(sandbox: &Sandbox, root: &str, formula: &str) {
    for (file, text) in [
        (
            "qlpack.yml",
            "name: a/lib\nversion: 1.0.0\nlibrary: true\ndbscheme: x.dbscheme\n",
        ),
        (
            "x.dbscheme",
            "sourceLocationPrefix(string prefix: string ref);\n",
        ),
        (
            "x.dbscheme.stats",
            "<dbstats><typesizes/><stats/></dbstats>\n",
        ),
        (
            "Lib.qll",
            &format!("predicate isOdd(int n) {{ {formula} }}\n"),
        ),
    ] {
        sandbox.write(&format!("{root}/{file}"), text);
    }
}

/// The query runs, and why-not follows its call into the library that has `n = [1, 3]`.
#[track_caller]
fn check(sandbox: &Sandbox, cli: &str) {
    for engine in ["codeql", "embedded"] {
        let options = ["queries/Q.ql", "--engine", engine, "--codeql", cli];
        let output = |command| Output::of(sandbox.command().arg(command).args(options)).success();
        assert_says(&output("run"), &["0 rows"]);
        assert_says(&output("why"), &["Lib.qll:1: n = [1, 3]"]);
    }
}

#[test]
fn a_pack_that_lies_deeper_than_codeql_looks_is_named_to_it() {
    let sandbox = Sandbox::new(QUERIES);
    write_library(&sandbox, "vendor/ql/lib", "n = [1, 3]");
    check(&sandbox, CodeQl::stand_in(false).argument());
}

#[test]
#[cfg(unix)]
fn a_deep_copy_does_not_hide_the_pack_that_codeql_finds() {
    for found in ["lib", "../home/.codeql/packages/a/lib/1.0.0"] {
        let sandbox = Sandbox::new(QUERIES);
        let lock = "dependencies:\n  a/lib: {version: 1.0.0}\n";
        sandbox.write("queries/codeql-pack.lock.yml", lock);
        write_library(&sandbox, "old/copy/lib", "n = 2");
        write_library(&sandbox, found, "n = [1, 3]");
        check(&sandbox, CodeQl::stand_in(false).argument());
    }
}

#[test]
fn packs_of_the_bundle_and_beside_the_cli_need_no_lock_file() {
    for root in ["codeql/qlpacks/a/lib/1.0.0", "checkout"] {
        let sandbox = Sandbox::new(QUERIES);
        let tools = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
        let cli =
            (tools.path().join("codeql/codeql")).with_extension(std::env::consts::EXE_EXTENSION);
        std::fs::create_dir(tools.path().join("codeql")).unwrap();
        std::fs::hard_link(STAND_IN, &cli).unwrap();
        write_library(
            &sandbox,
            tools.path().join(root).to_str().unwrap(),
            "n = [1, 3]",
        );
        check(&sandbox, cli.to_str().unwrap());
    }
}

#[test]
fn the_cli_says_where_a_pack_is_that_only_codeql_finds() {
    let sandbox = Sandbox::new(QUERIES);
    write_library(&sandbox, "../elsewhere", "n = [1, 3]");
    for (file, text) in [
        (
            "qlpack.yml",
            sandbox.read("queries/qlpack.yml") + "dbscheme: x.dbscheme\n",
        ),
        ("x.dbscheme", sandbox.read("../elsewhere/x.dbscheme")),
        (
            "x.dbscheme.stats",
            sandbox.read("../elsewhere/x.dbscheme.stats"),
        ),
    ] {
        sandbox.write(&format!("queries/{file}"), text);
    }
    for cli in CodeQl::stand_ins() {
        let elsewhere = sandbox.root().with_file_name("elsewhere");
        cli.change(|settings| settings.search_path = vec![elsewhere]);
        let why = [
            "why",
            "queries/Q.ql",
            "--engine=codeql",
            "--codeql",
            cli.argument(),
        ];
        assert_says(&sandbox.run(&why).success(), &["Lib.qll:1: n = [1, 3]"]);
        assert!(cli.received("textDocument/definition").is_empty());
    }
}

#[cfg(unix)]
#[test]
fn the_packs_of_a_bundle_are_found_behind_a_launcher_script() {
    use std::os::unix::fs::PermissionsExt;

    let sandbox = Sandbox::new(QUERIES);
    let bundle = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let cli = bundle.path().join("codeql");
    std::fs::hard_link(STAND_IN, &cli).unwrap();
    let library = cli.with_file_name("qlpacks/a/lib/1.0.0");
    write_library(&sandbox, library.to_str().unwrap(), "n = [1, 3]");
    let launcher = sandbox.home().join("bin/codeql");
    let script = format!("#!/bin/sh\nexec '{}' \"$@\"\n", cli.display());
    sandbox.write(launcher.to_str().unwrap(), script);
    std::fs::set_permissions(&launcher, std::fs::Permissions::from_mode(0o755)).unwrap();
    let launcher = launcher.to_str().unwrap();
    let why = [
        "why",
        "queries/Q.ql",
        "--engine=codeql",
        "--codeql",
        launcher,
    ];
    assert_says(&sandbox.run(&why).success(), &["Lib.qll:1: n = [1, 3]"]);
}
