//! Between the user's paths and their shadows'.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, BufWriter, Write};
use std::path::{Path, PathBuf};

/// Empty where the program is handed over as it is.
#[derive(Clone, Debug, Default)]
pub struct PathMap {
    /// Original and shadow, the longest shadow first, since a link's lies within its pack's.
    roots: Vec<(PathBuf, PathBuf)>,
}

impl PathMap {
    pub(super) fn add(&mut self, original: PathBuf, shadow: PathBuf) {
        self.roots.push((original, shadow));
        self.roots
            .sort_by_key(|(_, shadow)| std::cmp::Reverse(shadow.as_os_str().len()));
    }

    pub fn is_empty(&self) -> bool {
        self.roots.is_empty()
    }

    /// A file that has no shadow, such as one in an untouched download, keeps its path.
    pub fn to_shadow(&self, file: &Path) -> PathBuf {
        let mut candidates = self.roots.iter().filter_map(|(root, shadow)| {
            let rest = file.strip_prefix(root).ok()?;
            Some(
                shadow
                    .components()
                    .chain(rest.components())
                    .collect::<PathBuf>(),
            )
        });
        candidates
            .find(|path| path.exists())
            .unwrap_or_else(|| file.into())
    }

    /// `text` with the user's paths in place of the shadows'.
    pub fn restore(&self, text: String) -> String {
        replace_all(
            text,
            &self.spelled(|path| path.to_string_lossy().into_owned()),
        )
    }

    /// As [`PathMap::restore`], for a JSON file of any size. Blocks.
    pub fn restore_in_json(&self, file: &Path) -> io::Result<()> {
        let roots = self.spelled(|path| {
            let quoted = serde_json::json!(path.to_string_lossy()).to_string();
            quoted[1..quoted.len() - 1].to_owned()
        });
        let input = BufReader::new(File::open(file)?);
        let scratch = tempfile::NamedTempFile::new_in(file.parent().unwrap_or(file))?;
        let mut output = BufWriter::new(scratch.as_file());
        for line in input.lines() {
            writeln!(output, "{}", replace_all(line?, &roots))?;
        }
        output.flush()?;
        fs::rename(scratch.path(), file)
    }

    fn spelled(&self, spell: impl Fn(&Path) -> String) -> Vec<(String, String)> {
        let roots = self.roots.iter();
        roots
            .map(|(original, shadow)| (spell(original), spell(shadow)))
            .collect()
    }
}

fn replace_all(mut text: String, roots: &[(String, String)]) -> String {
    for (original, shadow) in roots {
        if text.contains(shadow) {
            text = text.replace(shadow, original);
        }
    }
    text
}
