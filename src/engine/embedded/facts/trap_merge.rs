//! Reads the TRAP files of a database into tables. Threads parse the files, and one at a time merges
//! them in order, so entities get the same numbers however many threads there are.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use parking_lot::{Condvar, Mutex, MutexGuard};
use rustc_hash::FxHashMap;

use super::keys::Keys;
use super::trap::{self, TrapFile};
use crate::datalog::budget::{Budget, EvalError, EvalResult};
use crate::datalog::evaluate::LoadContext;
use crate::datalog::storage::Tuples;
use crate::datalog::value::Value;
use crate::semantics::dbscheme::Schema;

/// Merging is about a third of the work, so further threads would only wait for it.
const USEFUL_THREADS: usize = 4;
/// Parsing pauses when this many files wait to be merged.
const QUEUE_LIMIT: usize = 32;

struct Merger {
    tables: Vec<Table>,
    /// Entities by key. In a key, a label has been replaced with its entity.
    keys: Keys,
    entities: u32,
}

/// Some extractors repeat a header's facts in every file. Only a row with no new entity can be such
/// a repeat, so only those rows are hashed.
struct Table {
    rows: Tuples,
    maybe_repeated: Tuples,
}

struct Queue {
    parsed: BTreeMap<usize, EvalResult<TrapFile>>,
    /// Absent while a thread is merging.
    merger: Option<Merger>,
    /// The number of the file to merge next, or the first error.
    next: EvalResult<usize>,
}

pub fn read(
    files: &[PathBuf],
    schema: &Schema,
    context: &LoadContext,
) -> EvalResult<FxHashMap<String, Tuples>> {
    let tables = trap::tables(schema);
    let empty = |width| Tuples::new(width, context.budget);
    let empty_tables = schema.tables.values().map(|table| Table {
        rows: empty(table.columns.len()),
        maybe_repeated: empty(table.columns.len()),
    });
    let queue = Mutex::new(Queue {
        parsed: BTreeMap::new(),
        merger: Some(Merger {
            tables: empty_tables.collect(),
            keys: Keys::new(context.budget),
            entities: 0,
        }),
        next: Ok(0),
    });
    let (next, has_merged) = (AtomicUsize::new(0), Condvar::new());
    let work = || {
        let numbers = std::iter::repeat_with(|| next.fetch_add(1, Relaxed));
        for (number, path) in numbers.map_while(|number| Some((number, files.get(number)?))) {
            (context.progress)(format!(
                "Loading TRAP file {} of {}",
                number + 1,
                files.len()
            ));
            let file = trap::parse(path, &tables, context.interner);
            let mut queue = queue.lock();
            queue.parsed.insert(number, file);
            if let Some(mut merger) = queue.merger.take() {
                while let Ok(number) = queue.next
                    && let Some(file) = queue.parsed.remove(&number)
                {
                    let added =
                        MutexGuard::unlocked(&mut queue, || merger.add(file?, context.budget));
                    queue.next = added.map(|()| number + 1);
                    has_merged.notify_all();
                }
                queue.merger = Some(merger);
            }
            has_merged.wait_while(&mut queue, |queue| {
                queue.next.is_ok() && queue.parsed.len() >= QUEUE_LIMIT
            });
            if queue.next.is_err() {
                return;
            }
        }
    };
    std::thread::scope(|scope| {
        for _ in 1..context.threads.min(files.len()).min(USEFUL_THREADS) {
            if let Err(cause) = std::thread::Builder::new().spawn_scoped(scope, work) {
                tracing::warn!(%cause, "cannot start a thread to read TRAP files");
            }
        }
        work();
    });
    let Queue { merger, next, .. } = queue.into_inner();
    next?;
    let tables = merger.into_iter().flat_map(|merger| merger.tables);
    let tables = tables.map(
        |Table {
             mut rows,
             maybe_repeated,
         }| {
            rows.append_all(maybe_repeated.values(), maybe_repeated.count())?;
            Ok(rows)
        },
    );
    let named = schema.tables.keys().zip(tables);
    named
        .map(|(name, rows): (_, EvalResult<_>)| Ok((name.clone(), rows?)))
        .collect()
}

impl Merger {
    fn add(&mut self, mut file: TrapFile, budget: &Budget) -> EvalResult {
        let known_entities = self.entities;
        let (mut entities, mut reservation) = (Vec::<Value>::new(), budget.reservation());
        reservation.reserve(&mut entities, file.definitions.len())?;
        let (mut key_start, mut mentions) = (0, file.mentions.iter().peekable());
        for &key_end in &file.definitions {
            budget.poll_every(entities.len())?;
            let fresh = Value::entity(self.entities + 1);
            let mut entity = fresh;
            if let Some(key_end) = key_end {
                while let Some(&offset) = mentions.next_if(|&&offset| offset < key_end) {
                    let bytes = file.keys[offset..]
                        .first_chunk_mut()
                        .expect("a mention has four bytes");
                    *bytes = entities[u32::from_le_bytes(*bytes) as usize]
                        .bits()
                        .to_le_bytes();
                }
                entity = self.keys.entity(&file.keys[key_start..key_end], fresh)?;
                key_start = key_end;
            }
            self.entities += u32::from(entity == fresh);
            if self.entities + 1 >= Value::ENTITY_LIMIT {
                return Err(EvalError::OutOfMemory);
            }
            entities.push(entity);
        }
        for value in &mut file.values {
            *value = value
                .as_entity()
                .map_or(*value, |number| entities[number as usize]);
        }
        let mut rest = file.values.as_slice();
        for (step, &table) in file.facts.iter().enumerate() {
            budget.poll_every(step)?;
            let table = &mut self.tables[table as usize];
            let row;
            (row, rest) = rest.split_at(table.rows.width());
            if row
                .iter()
                .any(|value| value.as_entity() > Some(known_entities))
            {
                table.rows.append(row)?;
            } else {
                table.maybe_repeated.insert(row)?;
            }
        }
        Ok(())
    }
}
