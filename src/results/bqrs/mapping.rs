//! A mapped file that another program may write over or cut short while it is read.
//!
//! Its readers check every offset and copy text before they decode it, so other bytes do no harm.
//! They ask [`Mapping::is_unchanged`] when they are done, and throw their work away if it is not.

use std::fs::File;
use std::io;
use std::time::SystemTime;

use memmap2::Mmap;

pub(super) struct Mapping {
    /// Before `map`, so that it is dropped while the addresses are still this file's.
    #[cfg(unix)]
    guard: guard::Guard,
    map: Mmap,
    file: File,
    modified: Option<SystemTime>,
}

impl Mapping {
    pub fn of(file: File) -> io::Result<Mapping> {
        let modified = file.metadata()?.modified().ok();
        // SAFETY: see the top of this file. Windows lets nobody cut a mapped file short.
        let map = unsafe { Mmap::map(&file) }?;
        Ok(Mapping {
            #[cfg(unix)]
            guard: guard::Guard::over(&map)?,
            map,
            file,
            modified,
        })
    }

    pub fn bytes(&self) -> &[u8] {
        &self.map
    }

    pub fn is_unchanged(&self) -> bool {
        #[cfg(unix)]
        if self.guard.has_tripped() {
            return false;
        }
        self.file.metadata().is_ok_and(|now| {
            now.len() == self.map.len() as u64 && now.modified().ok() == self.modified
        })
    }
}

/// Touching a page that the file no longer has raises SIGBUS, which would end the program. The
/// handler puts zeros in place of the whole mapping, and the read goes on.
#[cfg(unix)]
mod guard {
    use std::ffi::{c_int, c_void};
    use std::sync::OnceLock;
    use std::sync::atomic::Ordering::SeqCst;
    use std::sync::atomic::{AtomicBool, AtomicUsize};
    use std::{io, mem, ptr};

    /// A handler can neither lock nor allocate, so the mappings are listed in a fixed table.
    static SLOTS: [Slot; 1024] = [const { Slot::free() }; 1024];
    /// The handler before ours, which is the standard library's for a stack overflow.
    static EARLIER: OnceLock<libc::sigaction> = OnceLock::new();

    struct Slot {
        /// Zero while the slot is free.
        start: AtomicUsize,
        length: AtomicUsize,
        tripped: AtomicBool,
    }

    impl Slot {
        const fn free() -> Slot {
            Slot {
                start: AtomicUsize::new(0),
                length: AtomicUsize::new(0),
                tripped: AtomicBool::new(false),
            }
        }

        /// Whether `address` is in this slot's mapping, which now reads as zeros.
        fn blanks(&self, address: usize) -> bool {
            let (start, length) = (self.start.load(SeqCst), self.length.load(SeqCst));
            // Another thread may have given the slot to a new mapping between the two loads.
            if !(start..start + length).contains(&address) || self.start.load(SeqCst) != start {
                return false;
            }
            self.tripped.store(true, SeqCst);
            let flags = libc::MAP_FIXED | libc::MAP_PRIVATE | libc::MAP_ANON;
            // SAFETY: the range is a mapping that the interrupted thread is borrowing.
            let zeros = unsafe { libc::mmap(start as _, length, libc::PROT_READ, flags, -1, 0) };
            zeros != libc::MAP_FAILED
        }
    }

    pub struct Guard(&'static Slot);

    impl Guard {
        pub fn over(map: &[u8]) -> io::Result<Guard> {
            EARLIER.get_or_init(install);
            let start = map.as_ptr() as usize;
            let claim = |slot: &&Slot| {
                slot.start
                    .compare_exchange(0, start, SeqCst, SeqCst)
                    .is_ok()
            };
            let slot = (SLOTS.iter().find(claim))
                .ok_or_else(|| io::Error::other("too many large result files are open"))?;
            slot.tripped.store(false, SeqCst);
            slot.length.store(map.len(), SeqCst);
            Ok(Guard(slot))
        }

        pub fn has_tripped(&self) -> bool {
            self.0.tripped.load(SeqCst)
        }
    }

    impl Drop for Guard {
        fn drop(&mut self) {
            self.0.length.store(0, SeqCst);
            self.0.start.store(0, SeqCst);
        }
    }

    fn install() -> libc::sigaction {
        // SAFETY: all zeros is a valid `sigaction`, and both pointers outlive the call.
        unsafe {
            let [mut ours, mut earlier]: [libc::sigaction; 2] = mem::zeroed();
            ours.sa_sigaction = on_bus_error as *const () as usize;
            ours.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK;
            libc::sigaction(libc::SIGBUS, &ours, &mut earlier);
            earlier
        }
    }

    /// Returning runs the faulting instruction again, so a fault that is not ours goes to `EARLIER`.
    extern "C" fn on_bus_error(signal: c_int, fault: *mut libc::siginfo_t, _: *mut c_void) {
        // SAFETY: with SA_SIGINFO the system passes a valid `siginfo_t`.
        let address = unsafe { (*fault).si_addr() } as usize;
        if !SLOTS.iter().any(|slot| slot.blanks(address))
            && let Some(earlier) = EARLIER.get()
        {
            // SAFETY: `earlier` is what the system gave us.
            unsafe { libc::sigaction(signal, earlier, ptr::null_mut()) };
        }
    }
}
