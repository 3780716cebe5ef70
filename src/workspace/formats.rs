//! YAML and JSON with comments, read with errors that name the line.

use std::path::Path;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer};

use super::InputError;
use crate::text::{TextFile, read_text, write_atomically};

/// Generated model files have some hundred thousand values.
const YAML_NODE_LIMIT: usize = 5_000_000;

/// An empty file gives the default.
pub fn read_yaml<T: DeserializeOwned + Default>(file: &Path) -> Result<T, InputError> {
    let options = serde_saphyr::options! {
        strict_booleans: true,
        with_snippet: false,
        budget: serde_saphyr::budget! { max_nodes: YAML_NODE_LIMIT, max_events: 2 * YAML_NODE_LIMIT },
    };
    let text = read_text(file)?;
    let parsed = serde_saphyr::from_str_with_options::<Option<T>>(&text, options);
    parsed.map(Option::unwrap_or_default).map_err(|error| {
        let cause = error.to_string();
        let cause = cause.split(" at line ").next().unwrap_or_default();
        let line = error.location().map(|place| place.line() as u32);
        fault_at(file, &text, line, &format!("invalid YAML: {cause}"))
    })
}

/// Text pasted from a web page fails to parse for a reason that cannot be seen.
pub(super) fn fault_at(file: &Path, text: &str, line: Option<u32>, cause: &str) -> InputError {
    let written = line.and_then(|line| text.lines().nth(line.saturating_sub(1) as usize));
    let hint = match written.is_some_and(|it| it.contains('\u{a0}')) {
        true => "; this line has a no-break space, so type its spaces again",
        false => "",
    };
    InputError {
        line,
        ..InputError::in_file(file, format!("{cause}{hint}"))
    }
}

/// An absent or empty file gives the default.
pub(super) fn read_jsonc<T: DeserializeOwned + Default>(file: &Path) -> Result<T, InputError> {
    match read_text(file) {
        Ok(text) => parse_jsonc(file, &text),
        Err(error) if error.is_not_found() => Ok(T::default()),
        Err(error) => Err(error.into()),
    }
}

pub(super) fn parse_jsonc<T: DeserializeOwned + Default>(
    file: &Path,
    text: &str,
) -> Result<T, InputError> {
    jsonc_parser::parse_to_serde_value::<Option<T>>(text, &Default::default())
        .map(Option::unwrap_or_default)
        .map_err(|error| jsonc_error(file, &error))
}

pub(super) fn jsonc_error(file: &Path, error: &jsonc_parser::errors::ParseError) -> InputError {
    let message = format!("invalid JSON: {}", error.kind());
    InputError::at_line(file, error.line_display() as u32, message)
}

/// In the file's encoding, or in UTF-8 if that cannot hold the text. Creates its folder.
pub(super) fn write_text(path: &Path, file: TextFile) -> Result<(), InputError> {
    let bytes = file.encode().unwrap_or_else(|| file.text.into_bytes());
    std::fs::create_dir_all(path.with_file_name(""))
        .and_then(|()| write_atomically(path, &bytes))
        .map_err(|cause| InputError::unwritable(path, &cause))
}

/// For a key that takes a string, a list of strings or null.
pub(super) fn one_or_many<'de, D: Deserializer<'de>>(input: D) -> Result<Vec<String>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "expected a string or a list of strings")]
    enum Strings {
        One(String),
        Many(Vec<String>),
    }
    Ok(match Option::deserialize(input)? {
        None => Vec::new(),
        Some(Strings::One(one)) => vec![one],
        Some(Strings::Many(many)) => many,
    })
}
