//! A command line for the CLI.

use std::ffi::{OsStr, OsString};
use std::path::PathBuf;

#[derive(Clone, Debug)]
pub struct Arguments {
    /// The subcommand, as in `resolve qlpacks`.
    pub name: &'static str,
    options: Vec<OsString>,
    operands: Vec<OsString>,
}

impl Arguments {
    pub fn of(name: &'static str) -> Arguments {
        Arguments {
            name,
            options: Vec::new(),
            operands: Vec::new(),
        }
    }

    /// With the detailed log on stderr, where the servers give the reasons for their failures.
    pub fn logged(self) -> Arguments {
        self.flag("-v").flag("--log-to-stderr")
    }

    pub fn flag(mut self, flag: impl Into<OsString>) -> Arguments {
        self.options.push(flag.into());
        self
    }

    pub fn option(self, name: &str, value: impl AsRef<OsStr>) -> Arguments {
        let mut option = OsString::from(format!("--{name}="));
        option.push(value);
        self.flag(option)
    }

    /// An option that is left out when there is no number.
    pub fn number(self, name: &str, value: Option<impl ToString>) -> Arguments {
        match value {
            Some(value) => self.option(name, value.to_string()),
            None => self,
        }
    }

    pub fn additional_packs(self, folders: &[PathBuf]) -> Arguments {
        if folders.is_empty() {
            return self;
        }
        let separator = OsStr::new(if cfg!(windows) { ";" } else { ":" });
        let folders: Vec<_> = folders.iter().map(|folder| folder.as_os_str()).collect();
        self.option("additional-packs", folders.join(separator))
    }

    pub fn operands(mut self, operands: impl IntoIterator<Item: AsRef<OsStr>>) -> Arguments {
        let operands = operands
            .into_iter()
            .map(|operand| operand.as_ref().to_owned());
        self.operands.extend(operands);
        self
    }

    pub fn words(&self) -> impl Iterator<Item = &OsStr> {
        let divider = (!self.operands.is_empty()).then_some(OsStr::new("--"));
        (self.name.split(' ').map(OsStr::new))
            .chain(self.options.iter().map(OsString::as_os_str))
            .chain(divider)
            .chain(self.operands.iter().map(OsString::as_os_str))
    }
}
