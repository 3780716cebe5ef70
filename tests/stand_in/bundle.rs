//! `pack bundle --mrva`. Nothing is compiled: the bundle holds the sources of the packs.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use codeql_tui::workspace::pack_root;
use flate2::write::GzEncoder;
use serde_json::{Value, json};

use crate::Fatal;
use crate::command_line::CommandLine;
use crate::database::files_below;

pub fn bundle(line: &CommandLine) -> Result<Value, Fatal> {
    let (root, query) = (line.operand()?, Path::new(line.option("--query").unwrap()));
    if pack_root(query).as_ref() != Some(root) || !query.is_file() {
        return Err(format!("{} is not a query of the pack.", query.display()));
    }
    let models = Vec::from_iter(line.option("--extension-pack").map(String::from));
    let packs = crate::packs::search(line.additional_packs()).resolve(query, &models);
    let packs = packs.map_err(|error| error.to_string())?;
    if let Some(missing) = packs.missing.first() {
        return Err(format!("Pack '{}' was not found.", missing.dependency.name));
    }
    let write = || -> io::Result<()> {
        let file = File::create(line.option("--output").unwrap())?;
        let mut tar = GzEncoder::new(file, flate2::Compression::fast());
        for pack in packs.packs().chain(&packs.extension_packs) {
            let folder = match &pack.name {
                Some(name) if pack.root != *root => format!(".codeql/libraries/{name}/"),
                _ => String::new(),
            };
            for file in files_below(&pack.root) {
                let name = file.strip_prefix(&pack.root).unwrap().display();
                append(&mut tar, &format!("{folder}{name}"), &fs::read(&file)?)?;
            }
        }
        tar.write_all(&[0; 1024])?;
        tar.try_finish()
    };
    write().map_err(|cause| cause.to_string())?;
    Ok(json!({}))
}

/// One entry of an old-style tar file.
fn append(tar: &mut impl Write, name: &str, content: &[u8]) -> io::Result<()> {
    let fields = format!(
        "{name:\0<100.100}0000644\x000000000\x000000000\0{:011o}\0{:011o}\0",
        content.len(),
        0
    );
    let checksum: u32 = fields.bytes().chain(*b"        0").map(u32::from).sum();
    write!(tar, "{:\0<512}", format!("{fields}{checksum:06o}\0 0"))?;
    tar.write_all(content)?;
    tar.write_all(&vec![
        0;
        content.len().next_multiple_of(512) - content.len()
    ])
}
