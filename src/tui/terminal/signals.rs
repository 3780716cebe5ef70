//! The signals that the event loop acts on.

use std::io;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Signal {
    Interrupt,
    /// Told to end, or the terminal has gone.
    End,
    /// Running again after a stop, with the terminal in whatever state the shell left it.
    Resumed,
    /// Lets a test see what a bug would do to the terminal.
    #[cfg(feature = "internals")]
    Panic,
}

#[cfg(unix)]
pub struct Signals(Vec<(tokio::signal::unix::Signal, Signal)>);

#[cfg(unix)]
impl Signals {
    pub fn listen() -> io::Result<Signals> {
        let kinds = [
            (libc::SIGTERM, Signal::End),
            (libc::SIGHUP, Signal::End),
            (libc::SIGINT, Signal::Interrupt),
            (libc::SIGQUIT, Signal::Interrupt),
            (libc::SIGCONT, Signal::Resumed),
            #[cfg(feature = "internals")]
            (libc::SIGUSR2, Signal::Panic),
        ];
        let listen = |(kind, meaning): (i32, Signal)| {
            Ok((tokio::signal::unix::signal(kind.into())?, meaning))
        };
        kinds
            .into_iter()
            .map(listen)
            .collect::<io::Result<_>>()
            .map(Signals)
    }

    pub async fn next(&mut self) -> Signal {
        use std::task::Poll;
        std::future::poll_fn(|context| {
            let ready = self.0.iter_mut().find_map(|(stream, meaning)| {
                stream.poll_recv(context).is_ready().then_some(*meaning)
            });
            ready.map_or(Poll::Pending, Poll::Ready)
        })
        .await
    }
}

#[cfg(windows)]
pub struct Signals(
    tokio::signal::windows::CtrlBreak,
    tokio::signal::windows::CtrlClose,
);

#[cfg(windows)]
impl Signals {
    pub fn listen() -> io::Result<Signals> {
        Ok(Signals(
            tokio::signal::windows::ctrl_break()?,
            tokio::signal::windows::ctrl_close()?,
        ))
    }

    pub async fn next(&mut self) -> Signal {
        tokio::select! {
            _ = self.0.recv() => Signal::Interrupt,
            _ = self.1.recv() => Signal::End,
        }
    }
}

/// Stops the whole job, as Ctrl-Z does in a shell, and returns when it is continued. Where no shell
/// could continue it, the system ignores this.
pub fn stop_job() {
    #[cfg(unix)]
    // SAFETY: `kill` takes no pointers.
    unsafe {
        libc::kill(0, libc::SIGTSTP);
    }
}
