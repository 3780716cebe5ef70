//! Recursive problems, each in QL and in SQL. Both define `answer(a, b)`.

use fastrand::Rng;

pub struct Workload {
    pub name: &'static str,
    pub tables: Vec<Table>,
    pub ql: &'static str,
    pub sql: &'static str,
}

/// Its int columns are named `a`, `b` and `c`.
pub struct Table {
    pub name: &'static str,
    pub rows: Vec<Vec<u32>>,
}

pub fn all() -> Vec<Workload> {
    let sql = "WITH RECURSIVE answer(a, b) AS (
        SELECT a, b FROM edge UNION SELECT p.a, e.b FROM answer p JOIN edge e ON p.b = e.a)";
    let rules = "predicate answer(int a, int b) { edge(a, b) or exists(int m | answer(a, m) and edge(m, b)) }";
    let plus = "predicate answer(int a, int b) { edge+(a, b) }";
    let closure = |name, ql, rows| Workload {
        name,
        ql,
        sql,
        tables: vec![Table { name: "edge", rows }],
    };
    let chain = (0..2_000).map(|node| vec![node, node + 1]).collect();
    vec![
        closure("closure, random graph", rules, random_graph()),
        closure("closure, written p+", plus, random_graph()),
        closure("closure, one long chain", rules, chain),
        same_generation(),
        points_to(),
    ]
}

fn random_graph() -> Vec<Vec<u32>> {
    let mut rng = Rng::with_seed(1);
    (0..4_500)
        .map(|_| vec![rng.u32(..1_500), rng.u32(..1_500)])
        .collect()
}

fn same_generation() -> Workload {
    let mut rng = Rng::with_seed(2);
    let rows = (1..4_500)
        .map(|child| vec![child, rng.u32(..child)])
        .collect();
    Workload {
        name: "same generation",
        tables: vec![Table { name: "parent", rows }],
        ql: "predicate answer(int a, int b) {
               exists(int p | parent(a, p) and parent(b, p) and a != b) or
               exists(int p, int q | parent(a, p) and answer(p, q) and parent(b, q))
             }",
        sql: "WITH RECURSIVE answer(a, b) AS (
                SELECT x.a, y.a FROM parent x JOIN parent y ON x.b = y.b AND x.a <> y.a
                UNION
                SELECT x.a, y.a FROM answer s JOIN parent x ON x.b = s.a JOIN parent y ON y.b = s.b)",
    }
}

/// Andersen's analysis with fields, on a program whose statements mostly use nearby variables.
fn points_to() -> Workload {
    const VARIABLES: u32 = 24_000;
    const MODULE: u32 = 400;
    let mut rng = Rng::with_seed(3);
    let mut statements = |name, count: u32, has_field: bool| {
        let rows = (0..count).map(|_| {
            let a = rng.u32(..VARIABLES);
            let b = a / MODULE * MODULE + rng.u32(..MODULE);
            [a, b, rng.u32(..12)][..2 + usize::from(has_field)].to_vec()
        });
        Table {
            name,
            rows: rows.collect(),
        }
    };
    Workload {
        name: "points-to",
        tables: vec![
            statements("allocates", 5_600, false),
            statements("assigns", 24_000, false),
            statements("loads", 6_000, true),
            statements("stores", 4_800, true),
        ],
        ql: "predicate answer(int v, int object) {
               allocates(v, object) or
               exists(int w | assigns(v, w) and answer(w, object)) or
               exists(int base, int field, int owner |
                 loads(v, base, field) and answer(base, owner) and heap(owner, field, object))
             }
             predicate heap(int owner, int field, int object) {
               exists(int base, int w | stores(base, w, field) and answer(base, owner) and answer(w, object))
             }",
        // One table holds both relations: `f` is -1 for a variable's row. `fact` is the last
        // round's rows and `recurring.fact` all so far, which makes this semi-naive too.
        sql: "WITH RECURSIVE fact(a, f, b) AS (
                SELECT a, -1, b FROM allocates
                UNION (
                  SELECT s.a, -1, d.b FROM fact d JOIN assigns s ON s.b = d.a AND d.f = -1
                  UNION ALL
                  SELECT l.a, -1, h.b FROM fact d JOIN loads l ON l.b = d.a AND d.f = -1
                    JOIN recurring.fact h ON h.a = d.b AND h.f = l.c
                  UNION ALL
                  SELECT l.a, -1, d.b FROM fact d JOIN loads l ON l.c = d.f
                    JOIN recurring.fact p ON p.a = l.b AND p.b = d.a AND p.f = -1
                  UNION ALL
                  SELECT d.b, s.c, p.b FROM fact d JOIN stores s ON s.a = d.a AND d.f = -1
                    JOIN recurring.fact p ON p.a = s.b AND p.f = -1
                  UNION ALL
                  SELECT p.b, s.c, d.b FROM fact d JOIN stores s ON s.b = d.a AND d.f = -1
                    JOIN recurring.fact p ON p.a = s.a AND p.f = -1)),
              answer AS (SELECT a, b FROM fact WHERE f = -1)",
    }
}
