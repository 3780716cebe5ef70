//! Invalid programs: one error each, at the right place, that says what to do.

use super::harness::rejects;

const DIGIT: &str =
    "class Digit extends int { Digit() { this in [1 .. 3] } int twice() { result = this * 2 } }";

#[track_caller]
fn rejects_all(prefix: &str, cases: &[(&str, &str)]) {
    for (code, message) in cases {
        let select = if code.contains("select ") {
            ""
        } else {
            "select 1"
        };
        rejects(&format!("{prefix} {code} {select}"), message);
    }
}

#[test]
fn unknown_names_come_with_a_guess() {
    rejects_all(
        DIGIT,
        &[
            (
                "from «Digti» d select d.twice()",
                "could not resolve type Digti; did you mean Digit?",
            ),
            (
                "from Digit d select d.«twise»()",
                "twise/0 cannot be resolved for type Digit; did you mean twice/0?",
            ),
            ("select \"a\".«lenght»()", "did you mean length/0?"),
            (
                "predicate small(int n) { n = 1 } where «small»(1, 2) select 1",
                "small/2; did you mean small/1?",
            ),
            ("from Digit digit select «digt»", "did you mean digit?"),
            (
                "module M { private int n() { result = 1 } } select M::«n»()",
                "it is private",
            ),
            ("predicate p() { «result» = 1 }", "declares a result type"),
            ("select «this»", "inside a class"),
            ("import «a.Missing»", "there is no a/Missing.qll"),
            (
                "class View instanceof Digit { string toString() { result = \"\" + this.«twice»() } }",
                "`instanceof` inherits no members",
            ),
        ],
    );
}

#[test]
fn names_must_be_unique() {
    rejects_all(
        "",
        &[
            (
                "predicate p() { any() } predicate «p»() { none() }",
                "declared twice",
            ),
            (
                "from int n where n = 1 and exists(int «n» | n = 2) select n",
                "already the name of another variable",
            ),
            (
                "module A { int n() { result = 1 } } module B { int n() { result = 2 } } import A import B select «n»()",
                "ambiguous",
            ),
            ("class «A» = A;", "defined in terms of itself"),
        ],
    );
}

#[test]
fn formulas_and_expressions_are_not_interchangeable() {
    rejects_all(
        DIGIT,
        &[
            ("from Digit d where «d.twice()» select d", "has a result"),
            ("where «true» select 1", "a boolean is only a value"),
            ("predicate p() { any() } select «p()»", "has no result"),
            ("select «_»", "`_` can only be"),
        ],
    );
}

#[test]
fn types_must_be_compatible() {
    rejects_all(
        &format!("{DIGIT} newtype T = A() or B()"),
        &[
            (
                "from Digit d where «d = \"1\"» select d",
                "Digit is not compatible with string",
            ),
            (
                "predicate p(Digit d) { any() } where p(«true») select 1",
                "boolean is not compatible with Digit",
            ),
            ("select «A().(Digit)»", "not compatible"),
            ("select [1, «\"a\"»]", "not compatible"),
            (
                "select «true * 2»",
                "`*` cannot be applied to boolean and int",
            ),
            ("where «A()» < B() select 1", "have an order"),
            ("select count(«max(T t)»)", "add `order by`"),
            ("select concat(Digit d | | «d»)", "concat needs strings"),
            ("select «A()»", "has no toString()"),
            ("select «1.toBigInt()»", "BigInt cannot be a result column"),
            (
                "string name(Digit d) { result = \"\" } select «name»+(1)",
                "cannot be repeated",
            ),
            ("class C extends Digit, «string» { }", "no value in common"),
        ],
    );
}

#[test]
fn overriding_follows_the_rules() {
    rejects_all(
        DIGIT,
        &[
            (
                "class C extends Digit { int «twice»() { result = 0 } }",
                "must be marked `override`",
            ),
            (
                "class C extends Digit { override int «thrice»() { result = 0 } }",
                "no class that it extends",
            ),
            (
                "class C extends Digit { override string «twice»() { none() } }",
                "its result must be int",
            ),
            (
                "final class F = Digit; class C extends F { override int «twice»() { none() } }",
                "remove `override`",
            ),
            (
                "class A extends Digit { final override int twice() { none() } } class B extends A { override int «twice»() { none() } }",
                "remove `override` to shadow it",
            ),
            (
                "class A extends Digit { override int twice() { none() } } class B extends Digit { override int twice() { none() } } class «C» extends A, B { }",
                "inherits both A.twice/0 and B.twice/0",
            ),
            (
                "abstract class A extends Digit { abstract int get(); } class «B» extends A { }",
                "must override the abstract A.get/0",
            ),
        ],
    );
}

#[test]
fn declarations_must_be_complete() {
    rejects_all(
        "",
        &[
            (
                "newtype T = A() class «C» extends T { }",
                "needs a `string toString()`",
            ),
            ("class C extends int { «D»() { this = 1 } }", "write C()"),
            (
                "class A extends B { } class B extends «A» { }",
                "supertype of itself",
            ),
            ("predicate «p»();", "needs a body"),
            (
                "bindingset[«m»] predicate p(int n) { n > 0 }",
                "not a parameter",
            ),
            ("select 1 «select 2»", "only one select clause"),
            (
                "predicate e(int a) { a = 1 } predicate p(int a) = «condense»(e/1)(a)",
                "does not have the higher-order predicate condense",
            ),
        ],
    );
    rejects("«»predicate p() { any() }", "no query");
}

#[test]
fn arguments_must_match_their_signatures() {
    let signatures = "signature class Small extends int { int twice(); } signature int number(); signature module Sig { int n(); }
        module T<Small S> { } module P<number/0 n> { } module M<Sig S> { }";
    rejects_all(
        &format!("{DIGIT} {signatures}"),
        &[
            ("import T<«string»>", "string is not a subtype of int"),
            ("import T<«int»>", "int is not finite"),
            (
                "class One extends int { One() { this = 1 } } import T<«One»>",
                "no member twice/0",
            ),
            (
                "string s() { none() } import P<«s/0»>",
                "must have the form `int s()`",
            ),
            (
                "bindingset[result] int b() { any() } import P<«b/0»>",
                "bindingset",
            ),
            (
                "module I { int n() { none() } } import M<«I»>",
                "implements Sig",
            ),
            ("module I implements «Sig» { }", "no public predicate n/0"),
            ("import «T»<Digit, Digit>", "takes 1 argument, not 2"),
            ("import «T»", "is parameterized"),
        ],
    );
}

#[test]
fn a_parameterized_module_is_checked_against_its_signatures_alone() {
    rejects_all(
        &format!("{DIGIT} signature class Any;"),
        &[
            (
                "module M<Any T> { int get(T t) { result = t.«twice»() } }",
                "cannot be resolved for type T",
            ),
            (
                "module M<Any T> { int get(T t) { result = t.«twice»() } } select M<Digit>::get(_)",
                "cannot be resolved for type T",
            ),
            (
                "module M<Any T> { final class F = T; import «M»<F> } import M<Digit>",
                "may not instantiate itself",
            ),
        ],
    );
}

#[test]
fn unbound_variables_are_found_in_code_that_is_never_used() {
    rejects_all(
        "",
        &[
            (
                "predicate big(int «n») { n > 9 }",
                "'n' is not bound to a value",
            ),
            ("int «any3»() { any() }", "'result' is not bound to a value"),
            (
                "class «All» extends int { }",
                "'this' is not bound to a value",
            ),
            (
                "from int n where n = 1 and not exists(int «m» | m > n) select n",
                "'m' is not bound to a value",
            ),
        ],
    );
}

#[test]
fn a_class_may_not_depend_on_its_own_override() {
    let fixture = super::harness::Fixture::new(&format!(
        "{DIGIT} class C extends Digit {{ C() {{ this.twice() = 2 }} override int twice() {{ result = 0 }} }} select 1"
    ));
    let diagnostics = fixture.check();
    assert!(
        diagnostics[0]
            .message
            .to_lowercase()
            .contains("non-monotonic recursion"),
        "{diagnostics:?}"
    );
}

#[test]
fn a_call_must_have_one_meaning() {
    let named = |class| {
        format!("class {class} extends int {{ {class}() {{ this = 1 }} int get() {{ none() }} }}")
    };
    rejects(
        &format!(
            "{} {} class C instanceof A, B {{ string toString() {{ result = super.«get»() + \"\" }} }} select 1",
            named("A"),
            named("B")
        ),
        "could be A.get/0 or B.get/0",
    );
}
