//! A terminal debugger for CodeQL queries.
//!
//! The supported interface is the `codeql-tui` program, and [`main`] is the only stable Rust item.

mod cli;
mod dap;
mod engine;
mod framing;
mod history;
mod profile;
mod ql;
mod results;
mod session;
mod sorting;
mod text;
mod tui;
mod workspace;
mod zip_file;

pub use cli::main;

/// The layers, opened to this package's own tests, benchmarks and stand-in CLI. Not a stable API.
#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals {
    macro_rules! open {
        ($($layer:ident)*) => {$(
            pub mod $layer {
                pub use crate::$layer::*;
            }
        )*};
    }
    open!(engine framing history profile ql results session text tui workspace);
}
