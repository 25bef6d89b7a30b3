//! Ending on a signal without leaving a temporary file behind.
//!
//! The handler does the work itself. That takes no thread, and nothing gets finished between the
//! signal and the end: Ctrl-C also ends whatever feeds our input, which must not pass for its end.

use std::ffi::c_int;

use super::temporary;

/// The signals that can be caught and that end a process by default, but for the two that a failed
/// write raises.
fn fatal() -> impl Iterator<Item = c_int> {
    use libc::*;
    let requests = [SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2];
    let timers = [SIGALRM, SIGVTALRM, SIGPROF, SIGXCPU];
    let crashes = [SIGABRT, SIGBUS, SIGFPE, SIGILL, SIGSEGV, SIGSYS, SIGTRAP];
    let signals = requests.into_iter().chain(timers).chain(crashes);
    #[cfg(target_os = "linux")]
    let signals = (signals.chain([SIGIO, SIGPWR, SIGSTKFLT])).chain(SIGRTMIN()..=SIGRTMAX());
    signals
}

pub fn catch_fatal() {
    extern "C" fn on_signal(signal: c_int) {
        die_of(signal)
    }
    // SAFETY: all zeros are a valid `sigaction`, and `die_of` may be called in a handler.
    unsafe {
        for signal in fatal() {
            let mut action: libc::sigaction = std::mem::zeroed();
            libc::sigaction(signal, std::ptr::null(), &mut action);
            // Under nohup or a profiler, someone else has already chosen what the signal does.
            if action.sa_sigaction == libc::SIG_DFL {
                action.sa_sigaction = on_signal as *const () as usize;
                libc::sigaction(signal, &action, std::ptr::null_mut());
            }
        }
        // A write past `ulimit -f` then fails like any other.
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
    }
}

/// Ends as if `signal` had no handler, which is what tells a shell to stop a script.
pub fn die_of(signal: c_int) -> ! {
    temporary::remove_unfinished();
    // SAFETY: all of these may be called in a handler, and `sigemptyset` initializes the set.
    unsafe {
        let mut blocked = std::mem::zeroed();
        libc::sigemptyset(&mut blocked);
        libc::sigaddset(&mut blocked, signal);
        libc::signal(signal, libc::SIG_DFL);
        libc::pthread_sigmask(libc::SIG_UNBLOCK, &blocked, std::ptr::null_mut());
        libc::raise(signal);
        // The first process of a container is immune to its own signals.
        libc::_exit(128 + signal)
    }
}

/// Runs `work`, and lets no signal end the process before it is done. No other thread may be running.
pub fn deferred<T>(work: impl FnOnce() -> T) -> T {
    // SAFETY: all zeros are a valid set, and the calls only read and write these two.
    let before = unsafe {
        let (mut all, mut before) = (std::mem::zeroed(), std::mem::zeroed());
        libc::sigfillset(&mut all);
        libc::pthread_sigmask(libc::SIG_BLOCK, &all, &mut before);
        before
    };
    let result = work();
    // SAFETY: `before` is the set that the system gave.
    unsafe { libc::pthread_sigmask(libc::SIG_SETMASK, &before, std::ptr::null_mut()) };
    result
}
