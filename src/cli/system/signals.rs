//! Ending on a signal without leaving a temporary file behind.

use std::ffi::c_int;
use std::io;
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use libc::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXCPU};
use signal_hook::iterator::Signals;

static UNFINISHED: Mutex<Option<PathBuf>> = Mutex::new(None);
/// The signal that has arrived, or 0. Set once the signals are watched.
static CAUGHT: OnceLock<Arc<AtomicUsize>> = OnceLock::new();

/// The file to remove if a signal ends the process. No signal does while the guard is held, so a
/// file and its entry here come and go together.
pub fn unfinished_file() -> MutexGuard<'static, Option<PathBuf>> {
    // Ctrl-C also ends whatever feeds our input. That end of input must not lead to a finished
    // output in the moment before the watching thread wakes.
    match CAUGHT.get().map(|caught| caught.load(Ordering::SeqCst)) {
        None | Some(0) => lock(),
        Some(signal) => die_of(signal as c_int),
    }
}

/// Call this before the first unfinished file is made.
pub fn watch() -> io::Result<()> {
    let caught = Arc::default();
    if CAUGHT.set(Arc::clone(&caught)).is_err() {
        return Ok(());
    }
    let mut fatal = vec![SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGXCPU];
    // Under nohup, for one, the caller has asked for a signal to be ignored.
    fatal.retain(|&signal| !is_ignored(signal));
    for &signal in &fatal {
        signal_hook::flag::register_usize(signal, Arc::clone(&caught), signal as usize)?;
    }
    let mut signals = Signals::new(fatal)?;
    std::thread::Builder::new().spawn(move || signals.forever().next().map(die_of))?;
    Ok(())
}

/// Ends as if `signal` had no handler, which is what tells a shell to stop a script.
pub fn die_of(signal: c_int) -> ! {
    let unfinished = lock();
    if let Some(path) = &*unfinished {
        let _ = std::fs::remove_file(path);
    }
    let _ = signal_hook::low_level::emulate_default_handler(signal);
    signal_hook::low_level::exit(128 + signal)
}

/// Makes a write past `ulimit -f` fail like any other, instead of killing the process.
pub fn survive_file_size_limit() {
    // SAFETY: ignoring a signal installs no code.
    unsafe { libc::signal(libc::SIGXFSZ, libc::SIG_IGN) };
}

fn lock() -> MutexGuard<'static, Option<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

fn is_ignored(signal: c_int) -> bool {
    // SAFETY: all zeros are a valid `sigaction`, and a null new action only queries.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}
