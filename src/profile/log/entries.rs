//! Cutting a stream of JSON objects into its entries, with only one of them in memory.

use std::io::{self, Read};

use serde::de::DeserializeOwned;

const READ_SIZE: usize = 1 << 20;
/// An entry that is larger counts as damaged. A recursion of 100,000 rounds stays below it.
const ENTRY_LIMIT: usize = 64 << 20;

pub(super) struct Entries<R> {
    input: R,
    buffer: Vec<u8>,
    /// How much of `buffer` has been dealt with.
    taken: usize,
    /// Where in the file `buffer` starts.
    offset: u64,
}

pub(super) enum Entry<T> {
    /// With its offset in the file.
    Whole(u64, T),
    Damaged,
}

impl<R: Read> Entries<R> {
    pub fn new(input: R, offset: u64) -> Entries<R> {
        Entries {
            input,
            buffer: Vec::new(),
            taken: 0,
            offset,
        }
    }

    pub fn next<T: DeserializeOwned>(&mut self) -> io::Result<Option<Entry<T>>> {
        loop {
            let rest = self.buffer[self.taken..].trim_ascii_start();
            self.taken = self.buffer.len() - rest.len();
            let mut values = serde_json::Deserializer::from_slice(rest).into_iter();
            match values.next() {
                Some(Ok(value)) => {
                    let offset = self.offset + self.taken as u64;
                    self.taken += values.byte_offset();
                    return Ok(Some(Entry::Whole(offset, value)));
                }
                None if self.read_more()? => {}
                None => return Ok(None),
                Some(Err(error)) => {
                    if !(error.is_eof()
                        && self.buffer.len() - self.taken < ENTRY_LIMIT
                        && self.read_more()?)
                    {
                        self.skip_damage()?;
                        return Ok(Some(Entry::Damaged));
                    }
                }
            }
        }
    }

    /// Pretty-printed or minified, only an entry starts a line with a brace.
    fn skip_damage(&mut self) -> io::Result<()> {
        loop {
            if let Some(at) = memchr::memmem::find(&self.buffer[self.taken..], b"\n{") {
                self.taken += at + 1;
                return Ok(());
            }
            self.taken = self.buffer.len() - usize::from(self.buffer.ends_with(b"\n"));
            if !self.read_more()? {
                self.taken = self.buffer.len();
                return Ok(());
            }
        }
    }

    /// At least doubles an entry that is cut off, so that parsing it again and again stays linear.
    fn read_more(&mut self) -> io::Result<bool> {
        self.buffer.drain(..self.taken);
        self.offset += std::mem::take(&mut self.taken) as u64;
        let wanted = self.buffer.len().max(READ_SIZE);
        self.buffer.reserve_exact(wanted);
        Ok((&mut self.input)
            .take(wanted as u64)
            .read_to_end(&mut self.buffer)?
            > 0)
    }
}
