//! Operators, built-in predicates and aggregates, at their edges.

use super::{Harness, assert_has};

/// Each line is an expression or a whole query, `=>`, and its rows.
#[track_caller]
fn check(cases: &str) {
    let harness = Harness::new("");
    let wrong = cases.lines().filter_map(|line| {
        let (query, expected) = line.rsplit_once("=>")?;
        let start = if query.contains("select ") {
            ""
        } else {
            "select "
        };
        let rows = harness.rows(&format!("{start}{query}"));
        (rows != expected.trim()).then(|| format!("{}\n  gave {rows}\n", line.trim()))
    });
    let wrong: String = wrong.collect();
    assert!(wrong.is_empty(), "{wrong}");
}

#[test]
fn ints_wrap_and_truncate() {
    check(
        r"
        2147483647 + 1, -2147483648 / -1, (-2147483648).abs() => -2147483648,-2147483648,-2147483648
        -7 / 2, -7 % 2, 12.gcd(-18) => -3,-1,6
        1 / 0 =>
        1 % 0 =>
        (-8).bitShiftRight(28), (-8).bitShiftRightSigned(1), 1.bitShiftLeft(33) => 15,-4,2
        [1073741822 .. 1073741825] => 1073741822; 1073741823; 1073741824; 1073741825
        [2147483646 .. 2147483647] => 2147483646; 2147483647
        [3 .. 1] =>
        from int x where x + 1 = 3 or 10 - x = 3 or -x = 1 select x => -1; 2; 7
        3.maximum(4), 3.maximum(4.5), 2.pow(10) => 4,4.5,1024.0
        ",
    );
}

#[test]
fn floats_are_totally_ordered_and_include_the_ints() {
    check(
        r#"
        [0.0 / 0, 1.0 / 0, 0.0, -0.0, -1.5, 2] => -1.5; -0.0; 0.0; 2.0; Infinity; NaN
        where 0.0 / 0 = 0.0 / 0 and -0.0 < 0.0 and 1 = 1.0 select 1 => 1
        [2.0, 2.5].(int) => 2
        1.0 / 4, 7.0 / 2, 2.5.floor(), (-2.5).ceil() => 0.25,3.5,2,-2
        1.555555555.toString(), "" + 0.5, 2.0.toString() => 1.555556,0.5,2
        " 1e3 ".toFloat(), "-Infinity".toFloat() => 1000.0,-Infinity
        ["inf", "nan", "", "1,5"].toFloat() =>
        where 1.0.ulp() = 1.0.nextUp() - 1 select 0.0.signum() => 0.0
        "#,
    );
}

#[test]
fn big_ints_and_dates() {
    check(
        r#"
        2.toBigInt().pow(100).toString() => 1267650600228229401496703205376
        ("-7".toBigInt() / 2.toBigInt()).toInt(), ("-7".toBigInt() % 2.toBigInt()).toInt() => -3,-1
        2.toBigInt().pow(31).toInt() =>
        ["1_0", "", "+", "1.0"].toBigInt().toString() =>
        sum(int i | i in [1 .. 3] | i.toBigInt().bitShiftLeft(40)).toString() => 6597069766656
        "2024-02-28".toDate().daysTo("01/03/2024".toDate()) => 2
        from date d where d = "2024-02-29 13:05:09".toDate() select d.getYear(), d.getMonth(), d.getDay(), d.getHours() => 2024,February,29,13
        "2024-02-29T01:02:03".toDate().toString().toDate().toISO() => 2024-02-29T01:02:03
        "2023-02-29".toDate() =>
        "#,
    );
}

#[test]
fn strings_count_utf16_units() {
    check(
        r#"
        "a🙂b".length(), "a🙂b".indexOf("b"), "a🙂b".codePointCount(0, 4) => 4,3,3
        from int i select i, "a🙂".codePointAt(i) => 0,97; 1,128578; 2,56898
        where "🙂".charAt(0) + "🙂".charAt(1) = "🙂" select 1 => 1
        concat(int i | | "x🙂".charAt(i) order by i) => x🙂
        "🙂".charAt(0).codePointAt(0), 55357.toUnicode().length() => 55357,1
        1114111.toUnicode().length(), 1114111.toUnicode().codePointAt(0) => 2,1114111
        from int i where i.toUnicode() = "🙂" select i => 128578
        ["b", "B", "～", "🙂", "a"] => B; a; b; 🙂; ～
        "abc".prefix([-1 .. 4]) => ; a; ab; abc
        "abc".suffix(3), "abc".substring(1, 2) => ,b
        "abc".substring(2, 1) =>
        "aaa".indexOf("aa") => 0; 1
        "abab".indexOf("b", 0, 2), "abab".indexOf("b", 1, 0) => 3,3
        from int i select i, "a,,b".splitAt(",", i) => 0,a; 1,; 2,b
        "ab".splitAt("") => a; b
        "a.b.c".replaceAll(".", "$1"), "ab".replaceAll("", "-") => a$1b$1c,-a-b-
        ["+5", "-0", " 1", "2147483648", ""].toInt() => 0; 5
        from string s where "on" + s + "!" = "onclick!" select s => click
        from string s where s = ["a_c", "abc", "ac", "a%"] and s.matches("a\\_c") select s => a_c
        from string s where s = ["abcabd", "ab", "xd", "abd!"] and s.matches("%a_d") select s => abcabd
        from string s where s = ["A1", "Ab", "12"] and s.isUppercase() select s => 12; A1
        "#,
    );
}

#[test]
fn regular_expressions_are_javas() {
    // A text, a pattern and whether the whole text matches, with QL's escapes.
    let cases = [
        ("ab", "a|ab", true),
        ("ab", "a", false),
        ("é", r"\\w", false),
        ("é", r"(?U)\\w", true),
        ("é", r"\\p{L}", true),
        ("é", r"\\p{Alpha}", false),
        ("É", "(?i)é", false),
        ("É", "(?iu)é", true),
        ("AB", "(?i:a)[a-c]", false),
        ("aB", "a(?i)[a-c]", true),
        ("A", "(?i)[^a]", false),
        ("🙂", ".", true),
        ("🙂", r"\\uD83D\\uDE42", true),
        ("🙂", r"[\\x{1F600}-\\x{1F64F}]", true),
        (r"a\rb", "a.b", false),
        (r"a\nb", "(?s)a.b", true),
        (r"a\n", r"a$\\n", true),
        (r"a\nb", r"a$\\n^b", false),
        (r"a\r\nb", r"(?m)a$\\R^b", true),
        ("", "^$", true),
        ("aaa", "a*+a", false),
        ("aaa", "(?>a*?)aaa", true),
        ("abab", r"(ab)\\1", true),
        ("abab", r"(?<x>ab)\\k<x>", true),
        ("aa1", r"(a)\\11", true),
        ("a.b*", r"\\Qa.b*\\E", true),
        ("axb", r"\\Qa.b", false),
        ("ab", "a(?<=a)(?!c)b", true),
        ("ab", "a(?<!b|cd)b", true),
        ("abc", "ab(?<=a.{0,3})c", true),
        ("b", "[a-z&&[^b]]", false),
        ("]-~~&", "[]~&-]+", true),
        ("}]<>", r"}]\\<\\>", true),
        ("-", r"[\\w-.]", true),
        ("ab", "(?x) a b # comment", true),
        (r"A\t", r"\\0101\\h", true),
        ("éa", r"é\\ba", true),
        ("a", r"^*a\\b?()*", true),
        ("aa", "a{1}{2}", true),
        ("a", r"(?i)\\p{Lu}", true),
    ];
    let cases = cases.map(|(text, pattern, matches)| {
        let count = i32::from(matches);
        format!("count(int i | i = 1 and \"{text}\".regexpMatch(\"{pattern}\")) => {count}\n")
    });
    check(&cases.concat());
    check(
        r#"
        from int i select i, "ab".regexpCapture("(a)(x)?(b)", i) => 1,a; 3,b
        from int n, int at select n, at, "🙂a baa".regexpFind("a+", n, at) => 0,2,a; 1,5,aa
        "baac".regexpReplaceAll("a*", "-") => -b--c-
        "ab".regexpReplaceAll("(a)(?<last>b)", "${last}$10\\$") => ba0$
        "#,
    );
}

#[test]
fn a_bad_regular_expression_is_an_error_at_its_call() {
    let harness = Harness::new("");
    for pattern in [
        "(a",
        "a)",
        "[a",
        "*a",
        "a**",
        "a{",
        "a{2,1}",
        r"\\y",
        "[z-a]",
        r"\\p{Nope}",
        r"a\\",
    ] {
        let outcome =
            harness.evaluate(&format!("where\n\"a\".regexpMatch(\"{pattern}\") select 1"));
        assert_has(
            &outcome.result.unwrap_err().message,
            "cannot use the regular expression",
        );
        assert_eq!(
            outcome.diagnostics[0]
                .place
                .as_ref()
                .unwrap()
                .range
                .start
                .line,
            2
        );
    }
    let blocks = r#"select "aβж".regexpFind("\\p{InGreek}", _, _), "aβж".regexpReplaceAll("\\P{block=Basic Latin}", "")"#;
    assert_eq!(harness.rows(blocks), "β,a");
    for (pattern, message) in [
        (r"\\p{InKlingon}", "there is no Unicode block Klingon"),
        (r"(\\2b|(a))+", "lacks references to a later group"),
    ] {
        let failure = harness.failure(&format!(
            "where \"aab\".regexpMatch(\"{pattern}\") select 1"
        ));
        assert_has(&failure.message, message);
    }
    let failure = harness.failure(r#"select "a".regexpReplaceAll("a", "$2")"#);
    assert_has(&failure.message, "there is no group 2");
}

#[test]
fn no_pattern_makes_the_engine_fail_by_a_fault_of_its_own() {
    let harness = Harness::new("");
    let pieces =
        r"a 🙂 ( ) (? (?< [ ] ^ $ - && \\ \\Q \\E \\p { } 1 , * + ? | . x i : > = \\u \\k #";
    let pieces: Vec<&str> = pieces.split(' ').collect();
    let mut rng = fastrand::Rng::with_seed(3);
    for _ in 0..super::differential::cases(200) {
        let pattern: String = (0..rng.usize(1..7))
            .map(|_| pieces[rng.usize(..pieces.len())])
            .collect();
        let query = format!(r#"select ["a1", "🙂\n"].regexpFind("{pattern}", _, _)"#);
        if let Err(failure) = harness.evaluate(&query).result {
            assert_has(&failure.message, "cannot use the regular expression");
        }
    }
}

#[test]
fn aggregates_with_ties_and_without_tuples() {
    check(
        r#"
        count(int i | none()), sum(float f | none()), concat(string s | none()) => 0,0.0,
        [strictcount(int i | none()), min(int i | none()), avg(int i | none())] =>
        from int n select n, rank[n](string s | s = ["aa", "bb", "c", "ddd"] | s order by s.length() desc) => 1,ddd; 2,aa; 2,bb; 4,c
        max(string s | s = ["aa", "bb", "c"] | s order by s.length()) => aa; bb
        concat(int i | i = [1 .. 4] | i.toString(), "-" order by i % 2 desc) => 1-3-2-4
        sum(int i | i = [1 .. 4] | i % 2), sum([1 .. 4] % 2), avg([1 .. 4]) => 2,1,2.5
        from int k select k, strictcount(int i | i = [1 .. 5] and k = i % 2) => 0,2; 1,3
        "#,
    );
}

#[test]
fn higher_order_predicates() {
    let harness = Harness::new("");
    let graph = "predicate start(int n) { n = 1 } predicate end(int n) { n = [3, 5] }
        predicate edge(int a, int b) { a * 10 + b = [12, 13, 24, 34, 45, 54, 78] and a = [0 .. 9] and b = [0 .. 9] }";
    let rows = |rest: &str| harness.rows(&format!("{graph} {rest}"));
    assert_eq!(
        rows(
            "predicate d(int s, int n, int k) = shortestDistances(start/1, edge/2)(s, n, k)
              from int n, int k where d(_, n, k) select n, k"
        ),
        "1,0; 2,1; 3,1; 4,2; 5,3"
    );
    assert_eq!(
        rows(
            "predicate d(int a, int b) = idominance(start/1, edge/2)(_, a, b)
              from int a, int b where d(a, b) select a, b"
        ),
        "1,2; 1,3; 1,4; 4,5"
    );
    assert_eq!(
        rows(
            "predicate p(int a, int b) = doublyBoundedFastTC(edge/2, start/1, end/1)(a, b)
              from int a, int b where p(a, b) select a, b"
        ),
        "1,3; 1,5"
    );
    assert_eq!(
        rows(
            "predicate c(int n, int k) = equivalenceRelation(edge/2)(n, k)
              from int k select strictcount(int n | c(n, k))"
        ),
        "2; 5"
    );
}

#[test]
fn collapse_keeps_flows_apart_and_unifies_what_lies_below_them() {
    // 1 to 4 are variables. `p` is given the addresses of 1 and 2, and `q` that of 2 alone.
    // The field `f` of 1 is given the address of 3, and `r` reads that field of 2. 13 reads it of 4.
    let program = r#"
        int p() { result = 10 }  int q() { result = 11 }  int r() { result = 12 }
        predicate flow(int a, int b) { a = [1, 2] and b = p() or a = 2 and b = q() }
        predicate pointer(int a, int b) { none() }
        predicate compound(int parent, int element, string label, int other, int kind) {
          element = parent and label = "f" and
          (parent = 1 and other = 3 and kind = 1 or parent = 2 and other = r() and kind = 0
            or parent = 4 and other = 13 and kind = 0)
        }
        predicate location(int a) { a = [1 .. 4] }
        predicate info(int parent, int element, string label, int set) =
          collapse(flow/2, pointer/2, compound/5, location/1)(parent, element, label, set)
        predicate setFlow(int a, int b) { info(a, _, "--flow--", b) }
        from int holder, int target, int start, int end
        where holder >= 10 and info(_, holder, "", end) and location(target) and info(_, target, "", start)
          and (start = end or setFlow+(start, end))
        select holder, target"#;
    assert_eq!(Harness::new("").rows(program), "10,1; 10,2; 11,2; 12,3");
}
