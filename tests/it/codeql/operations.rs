//! What the CLI is asked for besides evaluations.

use std::sync::Arc;

use codeql_tui::base::text::Position;
use codeql_tui::engine::Resources;

use super::CodeQl;
use super::rig::{Rig, assert_says, is_locked};

const PACK: &str = "
//- pack/qlpack.yml
name: codeql/cats-all
version: 0.0.0
dbscheme: x.dbscheme
//- pack/x.dbscheme
sourceLocationPrefix(string prefix: string ref);
//- pack/x.dbscheme.stats
<dbstats><typesizes/><stats/></dbstats>
//- pack/Good.ql
select 1
//- pack/Bad.ql
select oops
//- pack/Lib.qll
int f() { result = unknown }
//- pack/printAst.ql
/**
 * @kind graph
 * @tags ide-contextual-queries/print-ast
 */
select 1
//- Loose.ql
select wrong
";

#[test]
fn checking_reports_queries_libraries_and_loose_files() {
    for rig in Rig::each(PACK) {
        let job = rig.job("Loose.ql");
        let files = ["pack/Bad.ql", "pack/Good.ql", "pack/Lib.qll", "Loose.ql"]
            .map(|it| rig.sandbox.path(it));
        let found = rig
            .runtime
            .block_on(rig.engines.codeql().check(&files, &job.program))
            .unwrap();
        let places: Vec<_> = found.into_iter().filter_map(|it| it.place).collect();
        let expected = [
            ("Loose.ql", "wrong"),
            ("pack/Bad.ql", "oops"),
            ("pack/Lib.qll", "unknown"),
        ];
        assert_eq!(
            places,
            expected.map(|(file, name)| rig.place(&job, file, name))
        );
    }
}

#[test]
fn the_libraries_of_a_pack_are_checked_by_one_process() {
    let rig = Rig::new(CodeQl::stand_in(false), PACK);
    rig.sandbox
        .write("pack/deep/More.qll", "int g() { result = absent }");
    let files = ["pack/Lib.qll", "pack/deep/More.qll"].map(|it| rig.sandbox.path(it));
    let context = rig.job("Loose.ql").program;
    let found = rig
        .runtime
        .block_on(rig.engines.codeql().check(&files, &context));
    let places = found.unwrap().into_iter().filter_map(|it| it.place);
    assert_eq!(places.map(|it| it.file).collect::<Vec<_>>(), files);
    assert_eq!(rig.cli.received("query compile").len(), 1);
}

#[test]
fn a_folder_with_an_at_sign_is_not_taken_for_a_pack() {
    for rig in Rig::each(&PACK.replace("//- pack/", "//- me@work/")) {
        let folder = rig.sandbox.path("me@work");
        let queries = rig.engines.codeql().resolve_queries(&folder, &[]);
        assert_eq!(rig.runtime.block_on(queries).unwrap().len(), 3);
    }
}

#[test]
fn installing_replaces_the_language_server() {
    let rig = Rig::new(CodeQl::stand_in(false), PACK);
    let (codeql, program) = (rig.engines.codeql(), rig.job("pack/Good.ql").program);
    let ask = || codeql.definitions(&program, &program.query, Position::new(1, 1));
    let pack = rig.sandbox.path("pack");
    rig.runtime.block_on(async {
        codeql
            .install_packs(&pack, &[], Arc::new(drop))
            .await
            .unwrap();
        ask().await.unwrap();
        let lock = std::fs::File::options()
            .append(true)
            .open(pack.join("codeql-pack.lock.yml"))
            .unwrap();
        let written = lock.metadata().unwrap().modified().unwrap();
        codeql
            .install_packs(&pack, &[], Arc::new(drop))
            .await
            .unwrap();
        // CodeQL leaves alone a lock file that is up to date.
        lock.set_modified(written).unwrap();
        ask().await.unwrap();
    });
    assert_eq!(rig.cli.received("initialize").len(), 2);
}

#[test]
fn short_commands_share_a_server_that_is_replaced_after_a_failure() {
    for rig in Rig::each(PACK) {
        let (codeql, packs) = (rig.engines.codeql(), [rig.sandbox.root()]);
        rig.runtime.block_on(async {
            assert_eq!(
                codeql
                    .resolve_queries(&rig.sandbox.path("pack"), &packs)
                    .await
                    .unwrap()
                    .len(),
                3
            );
            assert_eq!(
                codeql.ast_query("cats", &packs).await.unwrap(),
                rig.sandbox.path("pack/printAst.ql")
            );
            let refusal = codeql.format("select (").await.unwrap_err().message;
            assert_says(&refusal, &["`codeql query format` failed", "parse"]);
            assert!(!refusal.contains(".java:"), "{refusal}");
            assert_eq!(codeql.format("select   1").await.unwrap(), "select 1\n");
            assert!(!rig.cli.is_stand_in() || rig.cli.received("execute cli-server").len() == 2);
            assert_says(
                &codeql.ast_query("dogs", &packs).await.unwrap_err().message,
                &["pack download codeql/dogs-all"],
            );
        });
    }
}

#[test]
fn a_database_is_maintained_through_the_server() {
    for rig in CodeQl::each().into_iter().map(Rig::with_people) {
        let (codeql, database) = (rig.engines.codeql(), rig.database.as_ref().unwrap());
        rig.runtime.block_on(async {
            assert_ne!(codeql.trim_cache(database).await.unwrap(), "");
            assert_ne!(codeql.clear_cache(database).await.unwrap(), "");
            codeql.upgrade(database, &[], Arc::new(drop)).await.unwrap();
        });
        assert_eq!(rig.rows(rig.job("People.ql")), "Ann, Bo");
    }
}

#[test]
fn new_resources_reach_the_restarted_server() {
    let rig = Rig::with_people(CodeQl::stand_in(false));
    rig.rows(rig.job("People.ql"));
    let resources = Resources {
        threads: Some(-1),
        memory_mb: Some(2000),
        disk_cache_mb: Some(50),
    };
    rig.engines.codeql().set_resources(resources);
    rig.runtime
        .block_on(rig.engines.codeql().restart())
        .unwrap();
    assert_eq!(rig.rows(rig.job("People.ql")), "Ann, Bo");
    let words = rig.cli.received("execute query-server2")[1]["body"].to_string();
    assert_says(
        &words,
        &["--threads=-1", "-J-Xmx1000M", "--max-disk-cache=50"],
    );
}

#[test]
fn installing_writes_the_lock_file_or_says_why_not() {
    let fixture = "//- good/qlpack.yml\nname: a/good\n//- bad/qlpack.yml\nname: a/bad\ndependencies: {a/absent: '*'}\n";
    let rig = Rig::new(CodeQl::stand_in(false), fixture);
    let install = |pack| {
        let (pack, packs) = (rig.sandbox.path(pack), [rig.sandbox.root()]);
        rig.runtime.block_on(
            rig.engines
                .codeql()
                .install_packs(&pack, &packs, Arc::new(drop)),
        )
    };
    install("good").unwrap();
    assert!(rig.sandbox.path("good/codeql-pack.lock.yml").exists());
    assert_says(
        &install("bad").unwrap_err().message,
        &["`codeql pack install` failed", "a/absent"],
    );
}

#[test]
fn a_failing_test_is_a_result_and_can_be_learnt() {
    let fixture =
        "//- A.ql\nselect 1\n//- A.expected\n| 1 |\n//- B.ql\nselect 2\n//- B.expected\n| 3 |\n";
    let rig = Rig::new(CodeQl::stand_in(false), fixture);
    let run = |learn| {
        let (paths, mut results) = ([rig.sandbox.root()], Vec::new());
        let tests = rig
            .engines
            .codeql()
            .run_tests(&paths, &[], learn, Arc::new(drop), |it| results.push(it));
        rig.runtime.block_on(tests).unwrap();
        results
    };
    let results = run(false);
    assert!(results[0].passed && !results[1].passed);
    assert_eq!(results[1].difference[1..], ["-| 3 |", "+| 2 |"]);
    assert_eq!(results[1].actual, Some(rig.sandbox.path("B.actual")));
    run(true);
    assert_eq!(rig.sandbox.read("B.expected"), "| 2 |\n");
}

#[test]
fn the_database_is_released_before_tests_run() {
    let rig = Rig::with_people(CodeQl::stand_in(false));
    let job = rig.job("People.ql");
    let database = job.program.database.clone().unwrap();
    rig.rows(job);
    assert!(is_locked(&database));
    rig.sandbox.write("tests/A.ql", "select 1");
    let (paths, mut was_locked) = ([rig.sandbox.path("tests")], Vec::new());
    let on_result = |_| was_locked.push(is_locked(&database));
    let codeql = rig.engines.codeql();
    let tests = codeql.run_tests(&paths, &[], false, Arc::new(|_| {}), on_result);
    rig.runtime.block_on(tests).unwrap();
    assert_eq!(was_locked, [false]);
}
