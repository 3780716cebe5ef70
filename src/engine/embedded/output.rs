//! Result sets, with the labels and locations of their entities, as a BQRS file.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::ops::Range;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::datalog::budget::EvalResult;
use crate::datalog::evaluate::{Evaluator, Store};
use crate::datalog::ir::{self, ColumnKind, Direction, Locator, PredicateId, Primitive, ResultSet};
use crate::datalog::logic::fingerprint_of;
use crate::datalog::storage::{Relation, SortedRows};
use crate::datalog::value::{Datum, Interner, Value, format, utf16};
use crate::results::{BqrsWriter, Cell, Column, Entity, Kind, Location, LocationStyle, Region};

const NO_LABEL: &str = "(no string representation)";

/// Every predicate that writing `sets` can ask for.
pub fn roots(sets: &[ResultSet]) -> Vec<PredicateId> {
    let columns = sets.iter().flat_map(|set| &set.columns);
    let described = columns.flat_map(|column| describers(column.kind)).flatten();
    sets.iter()
        .map(|set| set.predicate)
        .chain(described)
        .collect()
}

/// The predicates of a column's label and location.
fn describers(kind: ColumnKind) -> [Option<PredicateId>; 2] {
    match kind {
        ColumnKind::Primitive(_) => [None, None],
        ColumnKind::Entity { label, location } => [
            label,
            location.map(|(Locator::Url(id) | Locator::Range(id))| id),
        ],
    }
}

pub fn write_count(set: &ResultSet, evaluator: &Evaluator, writer: &mut BqrsWriter) -> EvalResult {
    let relation = evaluator.relation(set.predicate)?;
    let count = if relation.rows().width() > set.columns.len() {
        sorted(set, relation.rows(), evaluator.store)?.len()
    } else {
        relation.count()
    };
    let columns = [("Category", Kind::String), ("Count", Kind::Int)];
    writer.begin_set(
        &set.name,
        columns
            .map(|(name, kind)| Column::new(Some(name), kind))
            .into(),
    );
    writer.push_row(&[Cell::string("Total tuples"), Cell::Int(count as i32)]);
    Ok(())
}

pub fn write_set(
    set: &ResultSet,
    evaluator: &Evaluator,
    ids: &mut EntityIds,
    writer: &mut BqrsWriter,
) -> EvalResult {
    let relation = evaluator.relation(set.predicate)?;
    if relation.count() > 0 {
        let describers = set
            .columns
            .iter()
            .flat_map(|column| describers(column.kind));
        evaluator.prepare(&Vec::from_iter(describers.flatten()))?;
    }
    let mut descriptions = Vec::new();
    for (number, column) in set.columns.iter().enumerate() {
        for describer in describers(column.kind) {
            let rows = describer.map(|id| evaluator.restricted(id, &relation, number));
            descriptions.push(Description::new(rows.transpose()?, evaluator.store)?);
        }
    }
    let store = evaluator.store;
    writer.begin_set(&set.name, set.columns.iter().map(column).collect());
    let mut reservation = store.budget.reservation();
    let (mut options, mut chosen, mut texts) = (Vec::new(), Vec::new(), Vec::new());
    let mut written = 0;
    for number in sorted(set, relation.rows(), store)? {
        let row = relation.rows().row(number as usize);
        // Several labels or locations repeat the row, once for each combination.
        options.clear();
        options.extend(
            descriptions
                .iter()
                .enumerate()
                .map(|(at, description)| description.options(row[at / 2])),
        );
        chosen.clear();
        chosen.extend(options.iter().map(|range| range.start));
        loop {
            written += 1;
            if written % 1024 == 0 {
                store.budget.poll()?;
                reservation.set(written * 4 * set.columns.len())?;
            }
            let detail = |at: usize| descriptions[at].row(chosen[at]);
            texts.clear();
            for (at, column) in set.columns.iter().enumerate() {
                texts.push(match column.kind {
                    ColumnKind::Primitive(_) => [text(row[at], &store.interner), "".into()],
                    ColumnKind::Entity { .. } => {
                        [(2 * at, NO_LABEL), (2 * at + 1, "")].map(|(at, absent)| {
                            detail(at)
                                .map_or(absent.into(), |detail| text(detail[0], &store.interner))
                        })
                    }
                });
            }
            let cells = set
                .columns
                .iter()
                .enumerate()
                .map(|(at, column)| match column.kind {
                    ColumnKind::Primitive(primitive) => {
                        cell(primitive, row[at], &texts[at][0], &store.interner)
                    }
                    ColumnKind::Entity { .. } => Cell::Entity(Entity {
                        id: ids.of(row[at], &store.interner),
                        label: (&*texts[at][0]).into(),
                        location: location(detail(2 * at + 1), &texts[at][1], &store.interner),
                    }),
                });
            writer.push_row(&cells.collect::<smallvec::SmallVec<[Cell; 8]>>());
            let Some(digit) = (0..chosen.len()).rfind(|&at| chosen[at] + 1 < options[at].end)
            else {
                break;
            };
            chosen[digit] += 1;
            (digit + 1..chosen.len()).for_each(|at| chosen[at] = options[at].start);
        }
    }
    Ok(())
}

/// The numbers of the rows to show. What `order by` leaves open is sorted column by column.
fn sorted(set: &ResultSet, rows: &SortedRows, store: &Store) -> EvalResult<Vec<u32>> {
    let interner = &store.interner;
    let mut reservation = store.budget.reservation();
    let mut numbers = reservation.collect(0..rows.count() as u32)?;
    // Newtype values nest, and are slow to compare, so each is compared only to find its rank.
    let constructed = rows
        .values()
        .chunks(1)
        .filter(|cell| cell[0].is_constructed());
    let constructed = SortedRows::collect(1, constructed, &store.budget)?;
    let mut constructed = reservation.collect(constructed.values().iter().copied())?;
    store
        .budget
        .sort(&mut constructed, |&a, &b| interner.compare(a, b))?;
    let ranks: FxHashMap<Value, u32> = constructed.into_iter().zip(0..).collect();
    let compare = |a: Value, b: Value| {
        if a.is_constructed() && b.is_constructed() {
            ranks[&a].cmp(&ranks[&b])
        } else {
            interner.compare(a, b)
        }
    };
    let ascending = (0..rows.width()).map(|column| (column, Direction::Ascending));
    let keys: Vec<_> = set.order.iter().copied().chain(ascending).collect();
    store.budget.sort(&mut numbers, |&a, &b| {
        let (a, b) = (rows.row(a as usize), rows.row(b as usize));
        let differing = keys.iter().filter(|&&(column, _)| a[column] != b[column]);
        let mut orders = differing.map(|&(column, direction)| match direction {
            Direction::Ascending => compare(a[column], b[column]),
            Direction::Descending => compare(b[column], a[column]),
        });
        orders
            .find(|order| order.is_ne())
            .unwrap_or(Ordering::Equal)
    })?;
    if rows.width() > set.columns.len() {
        let mut seen = FxHashSet::default();
        numbers.retain(|&number| seen.insert(&rows.row(number as usize)[..set.columns.len()]));
    }
    Ok(numbers)
}

fn column(column: &ir::Column) -> Column {
    let kind = match column.kind {
        ColumnKind::Primitive(Primitive::Boolean) => Kind::Bool,
        ColumnKind::Primitive(Primitive::Int) => Kind::Int,
        ColumnKind::Primitive(Primitive::Float) => Kind::Float,
        ColumnKind::Primitive(Primitive::String) => Kind::String,
        ColumnKind::Primitive(Primitive::Date) => Kind::Date,
        ColumnKind::Primitive(Primitive::BigInt) => Kind::BigInt,
        ColumnKind::Entity { location, .. } => Kind::Entity {
            labelled: true,
            location: match location {
                None => LocationStyle::None,
                Some(Locator::Url(_)) => LocationStyle::Url,
                Some(Locator::Range(_)) => LocationStyle::Range,
            },
        },
    };
    Column::new(column.name.as_deref(), kind)
}

/// Empty for a value that the file does not hold as text.
fn text(value: Value, interner: &Interner) -> Cow<'_, str> {
    match interner.datum(value) {
        Some(Datum::Text(text)) => utf16::to_unicode(text),
        Some(Datum::BigInt(number)) => number.to_string().into(),
        Some(Datum::Date(date)) => format::civil(*date).to_string().into(),
        _ => "".into(),
    }
}

fn cell<'a>(primitive: Primitive, value: Value, text: &'a str, interner: &Interner) -> Cell<'a> {
    match primitive {
        Primitive::Boolean => Cell::Bool(value == Value::TRUE),
        Primitive::Int => Cell::Int(interner.as_int(value).unwrap_or_default()),
        Primitive::Float => Cell::Float(interner.as_float(value).unwrap_or_default()),
        Primitive::String => Cell::String(text.into()),
        Primitive::Date => Cell::Date(text.into()),
        Primitive::BigInt => Cell::BigInt(text.into()),
    }
}

fn location<'a>(detail: Option<&[Value]>, text: &'a str, interner: &Interner) -> Location<'a> {
    match detail {
        None => Location::None,
        Some(&[_, a, b, c, d]) => {
            let [a, b, c, d] = [a, b, c, d].map(|value| interner.as_int(value).unwrap_or_default());
            Location::Range {
                path: text.into(),
                region: Region::new(a, b, c, d),
            }
        }
        Some(_) => Location::Url(text.into()),
    }
}

/// The labels, or the locations, of the entities in one column.
#[derive(Default)]
struct Description {
    relation: Option<Arc<Relation>>,
    /// The relation's rows, grouped by entity.
    numbers: Vec<u32>,
    groups: FxHashMap<Value, Range<usize>>,
}

impl Description {
    fn new(relation: Option<Arc<Relation>>, store: &Store) -> EvalResult<Description> {
        let Some(rows) = relation.as_ref().map(|relation| relation.rows()) else {
            return Ok(Description::default());
        };
        let row = |number: &u32| rows.row(*number as usize);
        let mut reservation = store.budget.reservation();
        let mut numbers = reservation.collect(0..rows.count() as u32)?;
        let order = |a: &[Value], b: &[Value]| {
            a[0].cmp(&b[0])
                .then_with(|| store.interner.compare_rows(a, b))
        };
        store
            .budget
            .sort(&mut numbers, |a, b| order(row(a), row(b)))?;
        let mut groups = FxHashMap::<Value, Range<usize>>::default();
        for (at, number) in numbers.iter().enumerate() {
            store.budget.poll_every(at)?;
            groups.entry(row(number)[0]).or_insert(at..at).end += 1;
        }
        Ok(Description {
            relation,
            numbers,
            groups,
        })
    }

    /// For an entity with none, one option that has no row.
    fn options(&self, entity: Value) -> Range<usize> {
        let absent = self.numbers.len()..self.numbers.len() + 1;
        self.groups.get(&entity).cloned().unwrap_or(absent)
    }

    /// Without the entity.
    fn row(&self, option: usize) -> Option<&[Value]> {
        let number = *self.numbers.get(option)? as usize;
        Some(&self.relation.as_ref()?.rows().row(number)[1..])
    }
}

/// The ids that result files give entities. A newtype's value gets one from a hash of its content,
/// so that it is the same in another run, except where two hashes meet.
#[derive(Default)]
pub struct EntityIds {
    given: FxHashMap<Value, i32>,
    taken: FxHashSet<i32>,
}

impl EntityIds {
    fn of(&mut self, value: Value, interner: &Interner) -> i32 {
        if let Some(number) = value.as_entity() {
            return number as i32;
        }
        if let Some(&id) = self.given.get(&value) {
            return id;
        }
        let above_entities = |n: u32| (n % Value::ENTITY_LIMIT + Value::ENTITY_LIMIT) as i32;
        let mut id = above_entities(fingerprint_of(interner.digest(value)) as u32);
        while !self.taken.insert(id) {
            id = above_entities(id as u32 + 1);
        }
        self.given.insert(value, id);
        id
    }
}
