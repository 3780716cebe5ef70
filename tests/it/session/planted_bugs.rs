//! Mistakes that authors make, each traced to its line. `// <-` marks every innermost cause.

use std::collections::BTreeSet;

use codeql_tui::session::Event;

use super::controller::{chain, on_each_engine};

/// A small program under analysis: `handle` reads input, passes it through `clean`, and runs it.
const PROGRAM: &str = r#"
//- qlpack.yml
name: test/bugs
version: 0.0.1
dbscheme: db/calls.dbscheme
//- db/calls.dbscheme
exprs(unique int id: @expr, int kind: int ref, string text: string ref, int line: int ref);
case @expr.kind of 0 = @call | 1 = @name | 2 = @literal;
arguments(int call: @call ref, int index: int ref, int value: @expr ref);
keywords(int value: @expr ref, string keyword: string ref);
steps(int source: @expr ref, int target: @expr ref);
//- db/app.trap
#1=* exprs(#1,0,"input",1)
#2=* exprs(#2,1,"raw",2)
#3=* exprs(#3,0,"strip",2)
#4=* exprs(#4,1,"command",3)
#5=* exprs(#5,0,"system",3)
#6=* exprs(#6,2,"ls",4)
#7=* exprs(#7,0,"popen",4)
arguments(#3,0,#2) arguments(#5,0,#4) arguments(#7,0,#6)
steps(#1,#2) steps(#2,#3) steps(#3,#4)
//- Code.qll
class Expr extends @expr {
  string toString() { exprs(this, _, result, _) }

  int getLine() { exprs(this, _, _, result) }

  predicate hasLocationInfo(string path, int line, int column, int endLine, int endColumn) {
    path = "/app.py" and line = this.getLine() and column = 1 and endLine = line and endColumn = 9
  }
}

class Call extends Expr, @call {
  string getName() { exprs(this, _, result, _) }

  Expr getArgument(int index) { arguments(this, index, result) }
}

class Literal extends Expr, @literal { }
"#;

fn traced(files: &str, constraint: Option<&str>) {
    let mut marked = BTreeSet::new();
    for file in files.split("//- ").skip(1) {
        let name = file.lines().next().unwrap();
        marked.extend(
            file.lines()
                .enumerate()
                .filter(|(_, line)| line.ends_with("// <-"))
                .map(|(line, _)| format!("{name}:{line}")),
        );
    }
    on_each_engine(&format!("{PROGRAM}{files}"), |debugger| {
        let explanation = debugger.why(constraint);
        let causes = &explanation.causes;
        // The model's own accessors are correct, so a cause inside one stands for its caller's line.
        let is_authors = |index: &usize| !causes[*index].place.file.ends_with("Code.qll");
        let is_innermost = |index: &usize| {
            !(0..causes.len())
                .filter(is_authors)
                .any(|other| causes[other].parent == Some(*index))
        };
        let line = |index: usize| {
            format!(
                "{}:{}",
                causes[index].place.file.file_name().unwrap().display(),
                causes[index].place.range.start.line
            )
        };
        let blamed: BTreeSet<_> = (0..causes.len())
            .filter(is_authors)
            .filter(is_innermost)
            .map(line)
            .collect();
        assert_eq!(blamed, marked, "{:#?}\n{causes:#?}", chain(&explanation));
        // A body that is opened is counted once. One whose counts are known already is left out.
        let is_count = |event: &&Event| matches!(event, Event::Probing(Some((asking, _))) if asking.starts_with("Counting"));
        let bodies = debugger.seen.iter().filter(is_count).count() as u32;
        let (evaluated, refused) = debugger.cost();
        eprintln!("{bodies} bodies opened, {evaluated} probes evaluated, {refused} refused");
        assert!(evaluated <= 2 * bodies && refused == 0);
        if let Some(cli) = debugger.cli.as_ref().filter(|cli| cli.is_stand_in()) {
            assert_eq!(cli.received("evaluation/runQuery").len() as u32, evaluated);
        }
    });
}

macro_rules! planted {
    ($($name:ident $(, $constraint:literal)?: $files:literal)*) => {$(
        #[test]
        fn $name() {
            traced($files, None$(.or(Some($constraint)))?);
        }
    )*};
}

planted! {
wrong_argument_order: r#"//- Q.ql
import Code
predicate feeds(Expr source, Expr target) {
  steps(target, source) // <-
}
from Call source, Expr use
where source.getName() = "input" and
  feeds(source, use)
select use"#

arguments_of_the_wrong_classes: r#"//- Q.ql
import Code
predicate takes(
  Call call, // <-
  Expr argument
) { argument = call.getArgument(_) }
from Expr argument, Expr call
where argument instanceof Literal and call.getLine() = 4 and
  takes(argument, call)
select call"#

argument_index_off_by_one: r#"//- Sinks.qll
import Code
Expr commandOf(Call call) {
  call.getName() = "system" and
  result = call.getArgument(1) // <-
}
//- Q.ql
import Sinks
from Call call, Expr command
where command = commandOf(call)
select command"#

missing_override: r#"//- Config.qll
import Code
abstract class Config extends string {
  Config() { this = "config" }
  predicate isSink(Expr e) {
    none() // <-
  }
}
//- Q.ql
import Config
class Mine extends Config {
  predicate isASink(Expr e) { e = any(Call c).getArgument(0) }
}
from Config config, Expr e
where config.isSink(e)
select e"#

override_on_the_wrong_subclass, "e.getLine() = 3": r#"//- Q.ql
import Code
class Checked extends Call {
  string getRisk() { result = "none" } // <-
}
class Popen extends Checked {
  Popen() { this.getName() = "popen" }
  override string getRisk() { result = "high" }
}
from Checked e
where e.getRisk() = "high"
select e"#

too_narrow_characteristic_predicate: r#"//- Q.ql
import Code
class Shell extends Call {
  Shell() {
    this.getName() = ["system", "popen"] and
    this.getArgument(0) instanceof Literal // <-
  }
}
from Call call
where call.getLine() = 3 and
  call instanceof Shell
select call"#

not_equal_for_not_equals: r#"//- Q.ql
import Code
string keywordOf(Expr e) {
  keywords(e, result) // <-
}
from Call call, Expr argument
where argument = call.getArgument(0) and
  keywordOf(argument) != "safe"
select call"#

missing_base_case: r#"//- Q.ql
import Code
predicate tainted(Expr e) {
  e.(Call).getName() = "read" // <-
  or
  exists(Expr before |
    steps(before, e) and
    tainted(before) // <-
  )
}
from Expr e
where tainted(e)
select e"#

empty_abstract_class: r#"//- Flow.qll
import Code
abstract class Sink extends Expr { } // <-
//- Sinks.qll
import Flow
class Command extends Sink { Command() { this = any(Call c).getArgument(0) } }
//- Q.ql
import Flow
from Call call, Sink sink
where sink = call.getArgument(0)
select sink"#

every_subclass_is_too_narrow: r#"//- Q.ql
import Code
abstract class Sink extends Call { }
class Exec extends Sink {
  Exec() { this.getName() = "exec" } // <-
}
class System extends Sink {
  System() {
    this.getLine() > 1 and
    this.getName() = "System" // <-
  }
}
from Call call
where call.getLine() > 2 and
  call instanceof Sink
select call"#

incompatible_supertypes: r#"//- Q.ql
import Code
class Constant extends Expr { Constant() { this instanceof Literal } }
class ConstantCall extends Call, Constant { // <-
  ConstantCall() { this.getLine() > 0 }
}
from ConstantCall call
select call"#

and_for_or: r#"//- Q.ql
import Code
from Call call, string name
where name = call.getName() and
  name = "system" and
  name = "popen" // <-
select call"#

one_step_for_a_closure: r#"//- Q.ql
import Code
from Call source, Call sink
where source.getName() = "input" and sink.getName() = "system" and
  steps(source, sink.getArgument(0)) // <-
select sink"#

closure_with_a_missing_step: r#"//- Q.ql
import Code
predicate step(Expr a, Expr b) { steps(a, b) and not b instanceof Call }
from Call source, Call sink
where source.getName() = "input" and sink.getName() = "system" and
  step+(source, sink.getArgument(0)) // <-
select sink"#

sanitizer_that_matches_everything: r#"//- Q.ql
import Code
predicate isSanitized(Expr e) { exists(Call c | c.getName() = "strip" and e.getLine() >= c.getLine()) }
from Call call
where call.getName() = "system" and
  not isSanitized(call) // <-
select call"#

pattern_that_must_match_the_whole_string: r#"//- Q.ql
import Code
bindingset[name]
predicate isShell(string name) {
  name.length() > 3 and
  name.regexpMatch("sys") // <-
}
from Call call
where isShell(call.getName())
select call"#

selected_expression_without_a_value: r#"//- Q.ql
import Code
from Call call
where call.getName() = "input"
select call, call.getLine(),
  call.getArgument(0) // <-
"#

forex_over_nothing: r#"//- Q.ql
import Code
from Call call
where call.getName() = "input" and
  forex(Expr argument |
    argument = call.getArgument(_) // <-
  | argument instanceof Literal)
select call"#

strict_count_of_nothing: r#"//- Q.ql
import Code
from Call call
where call.getName() = "input" and
  strictcount(int index |
    exists(call.getArgument(index)) // <-
  ) = 0
select call"#

wrong_branch_of_an_if, "call.getLine() = 3": r#"//- Q.ql
import Code
from Call call
where exists(call.getArgument(0)) and
  if call.getArgument(0) instanceof Literal
  then call.getLine() > 0
  else call.getLine() < 0 // <-
select call"#

configuration_given_to_a_parameterized_module: r#"//- Flow.qll
import Code
signature module ConfigSig {
  predicate isSource(Expr e);
  predicate isSink(Expr e);
}
module Global<ConfigSig Config> {
  predicate flows(Expr source, Expr sink) {
    Config::isSource(source) and
    steps+(source, sink) and
    Config::isSink(sink)
  }
}
//- Q.ql
import Flow
module Mine implements ConfigSig {
  predicate isSource(Expr e) { e.(Call).getName() = "input" }
  predicate isSink(Expr e) {
    e.getLine() = 3 and
    e.(Call).getName() = "system" // <-
  }
}
from Expr source, Expr sink
where Global<Mine>::flows(source, sink)
select sink"#
}
