//! `codeql-tui completions` and `codeql-tui man`, both made from the argument definitions.

use std::io::{Write, stdout};

use clap::CommandFactory;
use clap_mangen::Man;

use super::{Arguments, Exit};

pub fn completions(shell: clap_complete::Shell) -> Exit {
    // Generated into memory, since the generator panics on a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "codeql-tui", &mut script);
    Ok(stdout().write_all(&script)?)
}

/// One page, with a section for each command.
pub fn man() -> Exit {
    let program = Arguments::command();
    let out = &mut stdout().lock();
    let page = Man::new(program.clone());
    page.render_title(out)?;
    page.render_name_section(out)?;
    page.render_synopsis_section(out)?;
    page.render_options_section(out)?;
    writeln!(out, ".SH COMMANDS")?;
    for command in program.get_subcommands() {
        let about = command
            .get_about()
            .map(ToString::to_string)
            .unwrap_or_default();
        writeln!(out, ".SS \"codeql-tui {}\"\n{about}.", command.get_name())?;
        let mut options = Vec::new();
        Man::new(command.clone().disable_help_flag(true)).render_options_section(&mut options)?;
        let options = String::from_utf8_lossy(&options);
        for line in options.lines().skip_while(|line| !line.starts_with(".TP")) {
            writeln!(out, "{line}")?;
        }
    }
    page.render_extra_section(out)?;
    Ok(page.render_version_section(out)?)
}
