//! The QL of probes: it compiles for every body of the demo, and changes to it show as a diff.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use codeql_tui::debug::{AuditedProbe, for_each_probe};
use codeql_tui::engine::Program;
use codeql_tui::engine::embedded::EmbeddedEngine;
use codeql_tui::workspace::Overlay;
use expect_test::expect_file;

use super::controller::{funnel, on_each_engine};
use crate::support::Sandbox;

/// The errors in `probe`, with the library files that it edits checked in full.
pub fn errors_in(engine: &EmbeddedEngine, program: &Program, probe: &AuditedProbe) -> Vec<String> {
    let diagnostics = engine.check_selection(program, &probe.overlay, &probe.target);
    let errors = diagnostics.into_iter().filter(|found| found.is_error());
    errors
        .map(|error| format!("{}: {}", probe.title, error.message))
        .collect()
}

/// Every probe of the program, each of which must compile.
fn compiled_probes(query: PathBuf) -> Vec<AuditedProbe> {
    let (engine, program) = (
        EmbeddedEngine::default(),
        Program {
            query,
            ..Program::default()
        },
    );
    let analysis = Arc::new(engine.analyze(&program, &Overlay::default()).unwrap());
    let mut probes = Vec::new();
    for file in analysis.files() {
        for_each_probe(&analysis, &file, |_| true, |probe| probes.push(probe));
    }
    for probe in &probes {
        let errors = errors_in(&engine, &program, probe);
        assert!(errors.is_empty(), "{errors:#?}\n{}", probe.added_ql);
    }
    probes
}

#[test]
fn every_probe_of_the_demo_compiles() {
    let query = Path::new(env!("CARGO_MANIFEST_DIR")).join("demo/queries/Injection.ql");
    assert!(compiled_probes(query).len() > 100);
}

/// Each construct that QL has a rule about: `overlay[local]`, `cached`, `implements`, an abstract
/// supertype with a characteristic predicate, a private override and a parameterized module.
const RULES: &str = r#"
//- Lib.qll
overlay[local]
module;

abstract class Base extends int {
  Base() { this in [1 .. 9] }

  int size() { result = this }
}

class Odd extends Base {
  int half;

  Odd() { this % 2 = 1 and half = this / 2 }
}

private class Seven extends Odd {
  Seven() { this = 7 }

  override int size() { result = half }
}

cached
module Cached {
  cached
  predicate isSmall(Base b) { b < 5 }
}

signature module ConfigSig {
  predicate isSource(int n);
}

overlay[local?]
module Global<ConfigSig Config> {
  predicate flow(int n) { Config::isSource(n) }
}
//- Q.ql
import Lib

module Config implements ConfigSig {
  predicate isSource(int n) { n = [1, 3] }
}

from int n, int m
where
  n in [1 .. 6] and
  n instanceof Odd and
  Cached::isSmall(n) and
  Global<Config>::flow(n) and
  Config::isSource(n) and
  m = n.(Base).size()
select m
"#;

#[test]
fn probes_keep_the_rules_of_annotations() {
    let sandbox = Sandbox::new(RULES);
    let mut probes = compiled_probes(sandbox.path("Q.ql"));
    // Of the two probes of a frame, the first counts its steps.
    probes.dedup_by(|a, b| a.title == b.title);
    let is_from_query = |probe: &&AuditedProbe| probe.title.starts_with("select");
    let shown = probes.iter().filter(is_from_query);
    let shown = shown.map(|probe| format!("// ---- {}\n{}", probe.title, probe.added_ql));
    expect_file!["probes.snapshot.ql"].assert_eq(&shown.collect::<Vec<_>>().join("\n"));
}

#[test]
fn probes_compile_where_an_alias_exports_a_predicate_without_its_module() {
    let sandbox = Sandbox::new(
        "//- Lib.qll
signature int limitSig();
module Inner<limitSig/0 limit> {
  predicate holds(int k) { k in [limit() .. 7] }
}
module Make<limitSig/0 limit> {
  private module Hidden {
    predicate nested(int k) { k in [limit() .. 8] }
  }
  predicate nested = Hidden::nested/1;
  predicate borrowed = Inner<limit/0>::holds/1;
}
//- Q.ql
import Lib
int five() { result = 5 }
module M = Make<five/0>;
import Inner<five/0>
from int n
where n in [1 .. 6] and M::nested(n) and M::borrowed(n) and holds(n)
select n",
    );
    let probes = compiled_probes(sandbox.path("Q.ql"));
    let is_exact = |callee: &str| {
        let mut into = probes.iter().filter(|probe| probe.title.ends_with(callee));
        into.any(|probe| probe.added_ql.contains("qlDebugReaches"))
    };
    assert!(is_exact("into Make::Hidden::nested/1") && is_exact("into Inner::holds/1"));
}

#[test]
fn probes_compile_for_a_member_of_a_type_parameter() {
    let sandbox = Sandbox::new(
        "//- Sig.qll
signature class PlaceSig { int line(); }
module Uses<PlaceSig Place> {
  predicate isFirst(Place place) { place.line() = 1 }
  predicate isAny(Place place) { exists(Place other | isFirst(other) and other = place) }
}
//- Place.qll
class Place extends int { Place() { this in [1 .. 3] } int line() { result = this } }
//- Q.ql
import Sig
import Place
from Place place where Uses<Place>::isAny(place) select place",
    );
    let probes = compiled_probes(sandbox.path("Q.ql"));
    assert!((probes.iter()).any(|probe| probe.title.ends_with("into Place.line/0")));
}

#[test]
fn a_number_in_a_concatenation_is_not_taken_to_be_bound() {
    let sandbox = Sandbox::new(
        r#"//- Q.ql
class Name extends string { Name() { this = ["a[1]", "a[2]"] } }
from Name name, int i, string rest
where name = "a[" + i + "]" and i in [1 .. 9] and name = "a" + rest
select name"#,
    );
    let probes = compiled_probes(sandbox.path("Q.ql"));
    assert!(probes.iter().any(|probe| probe.title == "select"));
}

#[test]
fn probes_compile_for_an_override_that_a_parameterized_module_cannot_see() {
    let fixture = "//- Lib.qll
signature class Value { string toString(); }
module Make<Value V> {
  final private class Final = V;
  abstract class Summary extends Final { abstract predicate flows(int n); }
  module Inner<Value W> { predicate flows(Summary summary) { summary.flows(1) } }
  predicate isRelevant(Summary summary) { summary.flows(1) or Inner<V>::flows(summary) }
}
//- Mine.qll
import Lib
class Digit extends int { Digit() { this in [1 .. 9] } }
class Mine extends Make<Digit>::Summary {
  Mine() { this = 3 }
  override predicate flows(int n) { n = 2 }
}
//- Q.ql
import Lib
import Mine
from Digit digit where Make<Digit>::isRelevant(digit) select digit";
    on_each_engine(fixture, |debugger| {
        let cause = debugger.why(None).causes.pop().unwrap();
        assert_eq!((&*cause.text, debugger.cost().1), ("n = 2", 0));
    });
}

#[test]
fn a_built_in_binds_only_the_arguments_that_it_can_list() {
    let fixture = r#"//- Q.ql
from string text, int at, string pattern
where text = "ab" and exists(text.charAt(at)) and text.regexpMatch(pattern) and pattern = "a."
select at"#;
    on_each_engine(fixture, |debugger| {
        let frame = debugger.step_at("Q.ql", "text = ");
        assert_eq!((&*funnel(&frame), debugger.cost()), ("1 2 - 2", (1, 0)));
    });
}

#[test]
fn probes_compile_below_an_abstract_class_that_only_its_subclasses_make_finite() {
    let sandbox = Sandbox::new(
        r#"//- Q.ql
abstract class Library extends string { bindingset[this] Library() { this != "" } }
class Query extends Library { Query() { this.length() > 1 and this = "query" } }
from Library library select library"#,
    );
    let probes = compiled_probes(sandbox.path("Q.ql"));
    assert!(probes.iter().any(|probe| probe.title == "Query"));
}
