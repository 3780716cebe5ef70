//! A program in a pseudo-terminal, driven by keys and read as a screen.
//!
//! It needs nothing else from the tests, so that a benchmark can include it by path.
#![allow(dead_code)]

use std::io::{Read, Write};
use std::num::NonZeroU16;
use std::process::Command;
use std::sync::{Arc, Condvar, Mutex};
use std::time::{Duration, Instant};

use portable_pty::{Child, CommandBuilder, ExitStatus, MasterPty, PtySize, native_pty_system};

const PATIENCE: Duration = Duration::from_secs(60);

type Writer = Arc<Mutex<Box<dyn Write + Send>>>;

pub struct Terminal {
    child: Box<dyn Child + Send + Sync>,
    master: Box<dyn MasterPty + Send>,
    writer: Writer,
    shared: Arc<(Mutex<Received>, Condvar)>,
    /// Just before the program was started.
    pub started: Instant,
}

struct Received {
    parser: vt100::Parser,
    bytes: Vec<u8>,
    /// How many of `bytes` the parser has had. It gets whole frames only.
    parsed: usize,
    /// When the last of them arrived.
    at: Instant,
    closed: bool,
}

impl Terminal {
    /// Runs `command` in a colour, UTF-8 terminal, unless its environment says otherwise.
    pub fn spawn(command: &Command, columns: u16, rows: u16) -> Terminal {
        let mut builder = CommandBuilder::new(command.get_program());
        builder.args(command.get_args());
        builder.cwd(
            command
                .get_current_dir()
                .unwrap_or(&std::env::current_dir().unwrap()),
        );
        for name in ["NO_COLOR", "COLORTERM", "LC_ALL", "LC_CTYPE", "VISUAL"] {
            builder.env_remove(name);
        }
        for (name, value) in [
            ("TERM", "xterm-256color"),
            ("LANG", "C.UTF-8"),
            ("EDITOR", "true"),
        ] {
            builder.env(name, value);
        }
        for (name, value) in command.get_envs() {
            match value {
                Some(value) => builder.env(name, value),
                None => builder.env_remove(name),
            }
        }
        let pair = native_pty_system().openpty(size(columns, rows)).unwrap();
        let started = Instant::now();
        let child = pair.slave.spawn_command(builder).unwrap();
        let writer: Writer = Arc::new(Mutex::new(pair.master.take_writer().unwrap()));
        let parser = vt100::Parser::new(cells(rows), cells(columns), 0);
        let received = Received {
            parser,
            bytes: Vec::new(),
            parsed: 0,
            at: started,
            closed: false,
        };
        let shared = Arc::new((Mutex::new(received), Condvar::new()));
        let (reader, filled, answers) = (
            pair.master.try_clone_reader().unwrap(),
            shared.clone(),
            writer.clone(),
        );
        std::thread::spawn(move || receive(reader, &filled, &answers));
        Terminal {
            child,
            master: pair.master,
            writer,
            shared,
            started,
        }
    }

    pub fn pid(&self) -> u32 {
        self.child.process_id().unwrap()
    }

    /// Sends bytes as they are: text to type, or an escape sequence.
    pub fn send(&self, text: &str) -> &Terminal {
        // A program that has ended is reported by the next wait, with its last screen.
        let _ = self.writer.lock().unwrap().write_all(text.as_bytes());
        self
    }

    /// Presses keys, named as in the settings file and parted by spaces: `j j shift-f5 ctrl-p`.
    pub fn press(&self, keys: &str) -> &Terminal {
        self.send(&keys.split_whitespace().map(encode).collect::<String>())
    }

    pub fn paste(&self, text: &str) -> &Terminal {
        self.send(&format!("\x1b[200~{text}\x1b[201~"))
    }

    /// Runs a command by its name, through the palette.
    pub fn command(&self, name: &str) -> &Terminal {
        self.press("f2").send(name).press("enter")
    }

    /// Cells are `(column, row)`, from 0.
    pub fn click(&self, cell: (u16, u16)) -> &Terminal {
        self.mouse(0, cell, 'M').mouse(0, cell, 'm')
    }

    pub fn drag(&self, from: (u16, u16), to: (u16, u16)) -> &Terminal {
        self.mouse(0, from, 'M')
            .mouse(32, to, 'M')
            .mouse(0, to, 'm')
    }

    pub fn wheel(&self, cell: (u16, u16), down: bool) -> &Terminal {
        self.mouse(64 + u8::from(down), cell, 'M')
    }

    fn mouse(&self, button: u8, (column, row): (u16, u16), end: char) -> &Terminal {
        self.send(&format!("\x1b[<{button};{};{}{end}", column + 1, row + 1))
    }

    pub fn resize(&self, columns: u16, rows: u16) -> &Terminal {
        self.shared
            .0
            .lock()
            .unwrap()
            .parser
            .screen_mut()
            .set_size(cells(rows), cells(columns));
        self.master.resize(size(columns, rows)).unwrap();
        self
    }

    #[track_caller]
    pub fn wait_for(&self, text: &str) -> &Terminal {
        self.wait_until(&format!("{text:?}"), |screen| {
            text_of(screen).contains(text)
        });
        self
    }

    #[track_caller]
    pub fn wait_gone(&self, text: &str) -> &Terminal {
        self.wait_until(&format!("no {text:?}"), |screen| {
            !text_of(screen).contains(text)
        });
        self
    }

    /// Returns when the bytes that the screen then held had arrived. `what` names it in a failure.
    #[track_caller]
    pub fn wait_until(&self, what: &str, holds: impl Fn(&vt100::Screen) -> bool) -> Instant {
        self.wait(what, |received| holds(received.parser.screen()))
    }

    /// Waits for bytes that a screen does not show, such as a copy to the clipboard.
    #[track_caller]
    pub fn wait_for_bytes(&self, wanted: &str) -> &Terminal {
        self.wait(&format!("the bytes {wanted:?}"), |received| {
            find_last(&received.bytes, wanted).is_some()
        });
        self
    }

    #[track_caller]
    fn wait(&self, what: &str, holds: impl Fn(&Received) -> bool) -> Instant {
        let Some(arrived) = self.within(PATIENCE, holds) else {
            panic!("expected {what}, but the screen is:\n{}", self.text());
        };
        arrived
    }

    /// Whether `text` shows within `patience`, for a test that has something else to try.
    pub fn shows_within(&self, text: &str, patience: Duration) -> bool {
        self.within(patience, |received| {
            text_of(received.parser.screen()).contains(text)
        })
        .is_some()
    }

    /// When the program has written more than `bytes` in all, if it does within `patience`.
    pub fn writes_beyond(&self, bytes: usize, patience: Duration) -> Option<Instant> {
        self.within(patience, |received| received.parsed > bytes)
    }

    fn within(&self, patience: Duration, holds: impl Fn(&Received) -> bool) -> Option<Instant> {
        let (received, changed) = &*self.shared;
        let waiting = |received: &mut Received| !received.closed && !holds(received);
        let (received, _) = changed
            .wait_timeout_while(received.lock().unwrap(), patience, waiting)
            .unwrap();
        holds(&received).then_some(received.at)
    }

    pub fn has_ended(&self) -> bool {
        self.shared.0.lock().unwrap().closed
    }

    /// Whether the terminal is out of raw mode, with every mode that the program sets undone.
    #[cfg(unix)]
    pub fn is_restored(&self) -> bool {
        let screen = self.screen();
        let is_cooked = self
            .master
            .get_termios()
            .is_some_and(|termios| termios.local_flags.bits() & libc::ICANON != 0);
        let mouse_is_off = screen.mouse_protocol_mode() == vt100::MouseProtocolMode::None;
        is_cooked
            && mouse_is_off
            && !(screen.alternate_screen() || screen.bracketed_paste() || screen.hide_cursor())
    }

    #[cfg(unix)]
    pub fn signal(&self, signal: i32) {
        // SAFETY: `kill` takes no pointers, and the child has not been reaped.
        assert_eq!(unsafe { libc::kill(self.pid() as i32, signal) }, 0);
    }

    pub fn screen(&self) -> vt100::Screen {
        self.shared.0.lock().unwrap().parser.screen().clone()
    }

    pub fn text(&self) -> String {
        text_of(&self.screen())
    }

    /// The cell at which `text` first appears, once it does.
    #[track_caller]
    pub fn find(&self, text: &str) -> (u16, u16) {
        let screen = self.wait_for(text).screen();
        let (rows, columns) = (screen.size().0.get(), screen.size().1.get());
        let starts_here = |&(column, row): &(u16, u16)| {
            let is_drawn = screen
                .cell(row, column)
                .is_some_and(vt100::Cell::has_contents);
            is_drawn
                && screen
                    .contents_between(row, column, row, columns)
                    .starts_with(text)
        };
        (0..rows)
            .flat_map(|row| (0..columns).map(move |column| (column, row)))
            .find(starts_here)
            .unwrap()
    }

    /// Everything that the program has written.
    pub fn output(&self) -> Vec<u8> {
        self.shared.0.lock().unwrap().bytes.clone()
    }

    pub fn bytes_written(&self) -> usize {
        self.shared.0.lock().unwrap().bytes.len()
    }

    #[track_caller]
    pub fn wait_exit(&mut self) -> ExitStatus {
        self.wait("the program to end", |received| received.closed);
        self.child.wait().unwrap()
    }

    #[track_caller]
    pub fn quit(&mut self) {
        self.press("ctrl-q");
        assert!(self.wait_exit().success(), "{}", self.text());
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        if matches!(self.child.try_wait(), Ok(None)) {
            let _ = self.child.kill();
            let _ = self.child.wait();
        }
    }
}

fn cells(count: u16) -> NonZeroU16 {
    NonZeroU16::new(count).unwrap()
}

fn size(cols: u16, rows: u16) -> PtySize {
    PtySize {
        rows,
        cols,
        ..PtySize::default()
    }
}

pub fn text_of(screen: &vt100::Screen) -> String {
    screen
        .rows(0, screen.size().1.get())
        .collect::<Vec<_>>()
        .join("\n")
}

fn find_last(bytes: &[u8], wanted: &str) -> Option<usize> {
    bytes
        .windows(wanted.len())
        .rposition(|window| window == wanted.as_bytes())
}

fn receive(
    mut reader: Box<dyn Read + Send>,
    (received, changed): &(Mutex<Received>, Condvar),
    writer: &Writer,
) {
    const ANSWERS: [(&str, &str); 4] = [
        ("\x1b]11;?", "\x1b]11;rgb:0000/0000/0000\x07"),
        ("\x1b[5n", "\x1b[0n"),
        ("\x1b[6n", "\x1b[1;1R"),
        ("\x1b[c", "\x1b[?62c"),
    ];
    let mut chunk = vec![0; 1 << 16];
    while let Ok(count @ 1..) = reader.read(&mut chunk) {
        let at = Instant::now();
        for (_, answer) in ANSWERS
            .iter()
            .filter(|(query, _)| find_last(&chunk[..count], query).is_some())
        {
            let _ = writer.lock().unwrap().write_all(answer.as_bytes());
        }
        let received = &mut *received.lock().unwrap();
        received.bytes.extend(&chunk[..count]);
        let fresh = &received.bytes[received.parsed..];
        let unfinished = find_last(fresh, "\x1b[?2026h")
            .filter(|begin| Some(*begin) > find_last(fresh, "\x1b[?2026l"));
        let whole = &fresh[..unfinished.unwrap_or(fresh.len())];
        received.parser.process(whole);
        received.parsed += whole.len();
        received.at = at;
        changed.notify_all();
    }
    received.lock().unwrap().closed = true;
    changed.notify_all();
}

/// What xterm sends for a key, except that Esc is sent in a form that cannot be taken for Alt.
fn encode(name: &str) -> String {
    let (mut key, mut modifiers) = (name, 0);
    for (prefix, bit) in [("ctrl-", 4), ("alt-", 2), ("shift-", 1)] {
        if let Some(rest) = key.strip_prefix(prefix) {
            (key, modifiers) = (rest, modifiers + bit);
        }
    }
    let lettered = |letter: char| format!("\x1b[1;{}{letter}", modifiers + 1);
    let numbered = |number: u8| format!("\x1b[{number};{}~", modifiers + 1);
    let function = key
        .strip_prefix('f')
        .and_then(|number| number.parse::<usize>().ok());
    match (key, modifiers, function) {
        (.., Some(number)) => {
            numbered([11, 12, 13, 14, 15, 17, 18, 19, 20, 21, 23, 24][number - 1])
        }
        ("enter", ..) => "\r".into(),
        ("esc", ..) => "\x1b[27u".into(),
        ("tab", 0, _) => "\t".into(),
        ("tab", ..) => "\x1b[Z".into(),
        ("space", 0, _) => " ".into(),
        ("space", ..) => "\0".into(),
        ("backspace", ..) => "\x7f".into(),
        ("up", ..) => lettered('A'),
        ("down", ..) => lettered('B'),
        ("right", ..) => lettered('C'),
        ("left", ..) => lettered('D'),
        ("home", ..) => lettered('H'),
        ("end", ..) => lettered('F'),
        ("delete", ..) => numbered(3),
        ("pageup", ..) => numbered(5),
        ("pagedown", ..) => numbered(6),
        _ if key.chars().count() != 1 => panic!("{name} is not a key"),
        ("/", 4, _) => "\x1f".into(),
        (_, 4, _) => char::from(key.as_bytes()[0] & 0x1f).into(),
        (_, 2, _) => format!("\x1b{key}"),
        _ => key.into(),
    }
}
