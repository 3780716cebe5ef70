//! Finding the CLI, starting it, and talking to what was started.

mod arguments;
mod cli;
mod cli_server;
mod group;
mod locate;
mod rpc;
mod transcript;

pub use arguments::Arguments;
pub use cli::{Cli, Finished};
pub use cli_server::CliServer;
pub use locate::{HOW_TO_INSTALL, Located, find};
pub use rpc::{Call, Connection, Incoming, RpcError};
pub use transcript::Transcript;
