//! The rows of `extensible` and `external` predicates.

use std::path::PathBuf;

use serde::Deserialize;
use serde_json::Value;

use super::bad_input;
use crate::engine::embedded::runtime::ir::{Constant, Primitive};
use crate::engine::embedded::runtime::value::format;
use crate::engine::{Failure, Program};
use crate::text::{counted, read_text};
use crate::workspace::read_yaml;

/// The content of data extension files.
#[derive(Debug, Default)]
pub struct Extensions {
    files: Vec<(PathBuf, Vec<Extension>)>,
}

#[derive(Default, Deserialize)]
struct ExtensionFile {
    extensions: Option<Vec<Extension>>,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Extension {
    adds_to: Addressee,
    data: Option<Vec<Vec<Value>>>,
}

#[derive(Debug, Deserialize)]
struct Addressee {
    pack: String,
    extensible: String,
}

impl Extensions {
    pub fn read(files: &[PathBuf]) -> Result<Extensions, Failure> {
        let files = files.iter().map(|file| {
            let content: ExtensionFile = read_yaml(file).map_err(Failure::setup)?;
            Ok((file.clone(), content.extensions.unwrap_or_default()))
        });
        Ok(Extensions {
            files: files.collect::<Result<_, Failure>>()?,
        })
    }

    /// The rows added to `predicate` of `pack`. A row that is one short of `columns`, the last of
    /// which is an int, gets a number of its own there: its `QlBuiltins::ExtensionId`.
    pub fn rows(
        &self,
        pack: Option<&str>,
        predicate: &str,
        columns: &[Primitive],
    ) -> Result<Vec<Vec<Constant>>, Failure> {
        let (mut rows, mut id) = (Vec::new(), 0);
        for (file, extensions) in &self.files {
            for Extension { adds_to, data } in extensions {
                let is_meant =
                    adds_to.extensible == predicate && pack.is_none_or(|it| it == adds_to.pack);
                for (number, cells) in data.iter().flatten().enumerate() {
                    id += 1;
                    if !is_meant {
                        continue;
                    }
                    let takes_id =
                        cells.len() + 1 == columns.len() && columns.last() == Some(&Primitive::Int);
                    let cells: Vec<Value> = cells
                        .iter()
                        .cloned()
                        .chain(takes_id.then(|| id.into()))
                        .collect();
                    let fault = |cause| {
                        bad_input(
                            file,
                            None,
                            format!("row {} for {predicate} {cause}", number + 1),
                        )
                    };
                    rows.push(converted(&cells, columns, from_yaml).map_err(fault)?);
                }
            }
        }
        Ok(rows)
    }
}

/// The rows that `program` gives the external predicate `name`.
pub fn external_rows(
    program: &Program,
    name: &str,
    columns: &[Primitive],
) -> Result<Vec<Vec<Constant>>, Failure> {
    if let Some(value) = program.singleton_inputs.get(name) {
        let row = converted(&[value.as_str()], columns, from_text);
        return Ok(vec![row.map_err(|cause| {
            Failure::setup(format!("the input for {name} {cause}"))
        })?]);
    }
    let Some(file) = program.external_inputs.get(name) else {
        return Err(Failure::setup(format!(
            "the external predicate {name} has no rows; give it a CSV file"
        )));
    };
    let text = read_text(file).map_err(Failure::setup)?;
    let mut reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    let rows = reader.records().map(|record| {
        let record = record.map_err(|cause| bad_input(file, None, cause))?;
        let line = record.position().map(|position| position.line() as usize);
        let row = converted(&record.iter().collect::<Vec<_>>(), columns, from_text);
        row.map_err(|cause| bad_input(file, line, format!("this row for {name} {cause}")))
    });
    rows.collect()
}

/// The error completes a sentence about the row.
fn converted<T: std::fmt::Display>(
    cells: &[T],
    columns: &[Primitive],
    convert: fn(&T, Primitive) -> Option<Constant>,
) -> Result<Vec<Constant>, String> {
    if cells.len() != columns.len() {
        let values = counted(cells.len() as u64, "value");
        return Err(format!("has {values}, but needs {}", columns.len()));
    }
    let cells = cells.iter().zip(columns).map(|(cell, &column)| {
        let wanted = || format!("{column:?}").to_lowercase();
        convert(cell, column)
            .ok_or_else(|| format!("has `{cell}` where it needs a value of type {}", wanted()))
    });
    cells.collect()
}

fn from_text(text: &&str, column: Primitive) -> Option<Constant> {
    match column {
        Primitive::String => Some(Constant::String((*text).into())),
        Primitive::Int => text.trim().parse().ok().map(Constant::Int),
        Primitive::Float => format::parse_float(text).map(Constant::Float),
        Primitive::Boolean => text
            .trim()
            .to_lowercase()
            .parse()
            .ok()
            .map(Constant::Boolean),
        Primitive::Date | Primitive::BigInt => None,
    }
}

fn from_yaml(value: &Value, column: Primitive) -> Option<Constant> {
    match value {
        Value::String(text) => from_text(&text.as_str(), column),
        Value::Bool(_) | Value::Number(_) => from_text(&value.to_string().as_str(), column),
        Value::Null | Value::Array(_) | Value::Object(_) => None,
    }
}
