//! Classes, dispatch, fields and newtypes.

use super::harness::selects;

const DIGIT: &str = r#"class Digit extends int {
    Digit() { this in [1 .. 4] }
    string kind() { result = "digit" }
}"#;

#[test]
fn every_most_specific_override_answers() {
    selects(
        &format!(
            r#"{DIGIT}
            class Even extends Digit {{ Even() {{ this % 2 = 0 }} override string kind() {{ result = "even" }} }}
            class High extends Digit {{ High() {{ this > 2 }} override string kind() {{ result = "high" }} }}
            from Even e select e, e.kind()"#
        ),
        "2,even; 4,even; 4,high",
    );
}

#[test]
fn an_override_with_no_result_still_hides_the_base() {
    selects(
        &format!(
            "{DIGIT}
            class Mute extends Digit {{ Mute() {{ this > 1 }} override string kind() {{ none() }} }}
            from Digit d select d, d.kind()"
        ),
        "1,digit",
    );
}

#[test]
fn a_siblings_answer_is_kept_within_the_static_result_type() {
    selects(
        "class Digit extends int { Digit() { this in [1 .. 4] } Digit pal() { none() } }
         class Low extends Digit { Low() { this < 3 } override Low pal() { result = 1 } }
         class Two extends Digit { Two() { this = 2 } override Digit pal() { result = [2, 4] } }
         select 2.(Low).pal()",
        "1; 2",
    );
}

#[test]
fn super_is_direct_on_a_base_and_dispatched_on_instanceof() {
    selects(
        &format!(
            r#"{DIGIT}
            class One extends Digit {{ One() {{ this = 1 }} override string kind() {{ result = "one " + super.kind() }} }}
            class View instanceof Digit {{ string toString() {{ result = "view of " + Digit.super.kind() }} }}
            from View v where v = [1, 2] select v"#
        ),
        "view of one digit; view of digit",
    );
}

#[test]
fn an_abstract_class_holds_only_what_its_subclasses_do() {
    let base =
        "abstract class Pick extends int { Pick() { this in [1 .. 9] } } from Pick p select p";
    selects(base, "");
    selects(
        &format!("{base} class A extends Pick {{ A() {{ this = [3, 30] }} }}"),
        "3",
    );
    selects(
        &format!("{base} class A instanceof Pick {{ string toString() {{ none() }} }}"),
        "",
    );
    selects(
        &format!("{base} final class F = Pick; class A extends F {{ A() {{ this = 3 }} }}"),
        "",
    );
}

#[test]
fn an_infinite_abstract_class_is_finite_through_its_subclasses() {
    selects(
        r#"abstract class Name extends string { bindingset[this] Name() { this.length() > 1 } }
           class Known extends Name { Known() { this = ["a", "bc"] } }
           from Name n select n"#,
        "bc",
    );
}

#[test]
fn fields_are_correlated_inside_a_member_and_not_between_calls() {
    let pair = "class Pair extends int {
        int a; int b;
        Pair() { this = 0 and a = [1, 2] and b = a * 10 }
        int total() { result = a + b }
        int getA() { result = a }
        int getB() { result = b }
    }";
    selects(&format!("{pair} select any(Pair p).total()"), "11; 22");
    selects(
        &format!("{pair} from Pair p select p.getA() + p.getB()"),
        "11; 12; 21; 22",
    );
}

#[test]
fn a_subclass_narrows_the_fields_of_its_abstract_base() {
    selects(
        &format!(
            "{DIGIT}
            class Odd extends Digit {{ Odd() {{ this % 2 = 1 }} }}
            abstract class Holder extends int {{ Digit held; Holder() {{ this = 0 }} Digit get() {{ result = held }} }}
            class OddHolder extends Holder {{ override Odd held; }}
            select any(Holder h).get()"
        ),
        "1; 3",
    );
}

#[test]
fn the_class_is_searched_before_the_module() {
    selects(
        r#"string name() { result = "module" }
           class C extends int { C() { this = 1 } private string name() { result = "class" } string get() { result = name() } }
           select any(C c).get()"#,
        "class",
    );
}

#[test]
fn a_member_closure_dispatches_at_each_step() {
    selects(
        "class N extends int { N() { this in [1 .. 9] } N next() { result = this + 1 } }
         class Jump extends N { Jump() { this = 2 } override N next() { result = 8 } }
         select 1.(N).next+()",
        "2; 8; 9",
    );
}

#[test]
fn a_branch_call_finds_values_in_either_direction_and_makes_none() {
    let boxes = "newtype T = Box(int n) { n in [1 .. 2] } or Empty()";
    selects(
        &format!("{boxes} from int n where exists(Box(n)) select n"),
        "1; 2",
    );
    selects(
        &format!(
            "{boxes} select count(Box(7)), count(T t), count(Box b), count([Box(1), Empty()])"
        ),
        "0,3,2,2",
    );
}

#[test]
fn a_union_depends_only_on_its_branches() {
    selects(
        "newtype T = A() or B() or Rest(int n) { n = count(Early e) }
         class Early = A or B;
         from int n where exists(Rest(n)) select n",
        "2",
    );
}

#[test]
fn two_entities_with_one_label_stay_two_rows() {
    selects(
        r#"newtype T = A() or B() class C extends T { string toString() { result = "c" } } from C c select c"#,
        "c; c",
    );
}

#[test]
fn get_a_ql_class_names_the_most_specific_classes() {
    selects(
        &format!(
            "{DIGIT} class Even extends Digit {{ Even() {{ this % 2 = 0 }} }} from Digit d where d < 3 select d, d.getAQlClass()"
        ),
        "1,Digit; 2,Even",
    );
}

#[test]
fn a_class_can_withhold_its_name_from_get_a_ql_class() {
    selects(
        &format!(
            "{DIGIT} class Shy extends Digit {{ Shy() {{ this > 1 }} override string getAQlClass() {{ none() }} }}
            from Digit d select d, d.getAQlClass()"
        ),
        "1,Digit",
    );
}

#[test]
fn a_member_named_like_a_final_one_shadows_it() {
    selects(
        "class A extends int { A() { this = 1 } final int get() { result = 1 } }
         class B extends A { int get() { result = super.get() + 1 } }
         select any(A a).get(), any(B b).get()",
        "1,2",
    );
}

#[test]
fn the_fields_of_an_infinite_base_are_bound_by_their_types() {
    selects(
        &format!(
            r#"{DIGIT}
            abstract class Tag extends string {{ Digit d; bindingset[this] Tag() {{ d > 2 }} }}
            class Numbered extends Tag {{ Numbered() {{ this = "n" + d }} }}
            from Tag t select t"#
        ),
        "n3; n4",
    );
}

#[test]
fn fields_of_one_name_in_unrelated_final_bases_are_not_tied() {
    selects(
        "final class A extends int { int f; A() { this = 0 and f = 1 } }
         final class B extends int { int f; B() { this = 0 and f = 2 } }
         class Both extends A, B { }
         from Both b select b",
        "0",
    );
}

#[test]
fn a_branch_may_be_made_from_calls_on_the_other_branches() {
    selects(
        r#"newtype T = Loop() or Made(int n) { n = any(LoopNode l).size() }
           class Node extends T { string toString() { result = "node" } int size() { none() } }
           class LoopNode extends Node, Loop { override int size() { result = 2 } }
           class MadeNode extends Node, Made { override int size() { this = Made(result) } }
           from MadeNode m select m.size()"#,
        "2",
    );
}

#[test]
fn a_call_does_not_depend_on_overrides_that_its_receiver_rules_out() {
    selects(
        r#"newtype T = Plain() or Odd()
           class Node extends T { string toString() { result = "node" } int size() { result = 1 } }
           class PlainNode extends Node, Plain { }
           class OddNode extends Node, Odd { OddNode() { any(PlainNode p).size() = 1 } override int size() { result = 2 } }
           from Node n select n.size()"#,
        "1; 2",
    );
}

#[test]
fn an_abstract_class_overlaps_only_what_its_subclasses_do() {
    selects(
        r#"newtype T = Plain() or Odd()
           class Node extends T { string toString() { result = "node" } int size() { result = 1 } }
           class PlainNode extends Node, Plain { }
           abstract class Marked extends Node { }
           class OddNode extends Marked, Odd { }
           class Big extends Node instanceof Marked { Big() { any(PlainNode p).size() = 1 } override int size() { result = 2 } }
           from Node n select n.size()"#,
        "1; 2",
    );
}

#[test]
fn an_int_that_narrows_a_float_leaves_out_the_fractions() {
    let base = "class Some extends float {
                  float f; Some() { this = [1, 2.5] and f = [3, 4.5] } float get() { none() }
                }";
    for (rest, rows) in [
        (
            "class Whole extends int instanceof Some { } select count(Whole w)",
            "1",
        ),
        (
            "class Whole extends Some, int { } select count(Whole w)",
            "1",
        ),
        (
            "class Whole extends Some { override int f; int field() { result = f } } select count(1.(Whole).field())",
            "1",
        ),
        (
            "class Whole extends Some { override int get() { result = 7 } }
          class Half extends Some { override float get() { result = 0.5 } } select 1.(Whole).get()",
            "7",
        ),
    ] {
        selects(&format!("{base} {rest}"), rows);
    }
}

#[test]
fn joining_calls_to_string_only_on_what_is_no_string() {
    selects(
        r#"final class Text = string;
           class Route extends Text {
             bindingset[this] Route() { any() }
             bindingset[this] string toString() { result = this.replaceAll("/", " then ") }
             bindingset[this, start] Route after(Route start) { this = start + result }
           }
           select "a/b/c".(Route).after("a/") + "/d""#,
        "b/c/d",
    );
    selects(
        r#"class Tag extends string { Tag() { this = "a" } string toString() { result = "<" + this + ">" } }
           select any(Tag t) + "!""#,
        "a!",
    );
    selects(
        r#"class Two extends int { Two() { this in [1 .. 3] and this + "" = "2" } string toString() { result = "two" } }
           from Two t select t"#,
        "two",
    );
}

#[test]
fn a_member_marked_override_below_a_final_extension_shadows() {
    selects(
        r#"class Base extends int { Base() { this = 1 } string name() { result = "base" } }
           final class Sealed extends Base { }
           class Middle extends Sealed { }
           class Leaf extends Middle { override string name() { result = "leaf" } }
           select any(Base b).name(), any(Leaf l).name()"#,
        "base,leaf",
    );
}
