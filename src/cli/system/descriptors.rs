//! Standard input and output as the caller left them: perhaps closed, perhaps non-blocking.

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, IntoRawFd, RawFd};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use rustix::event::{PollFd, PollFlags, poll};

/// By the descriptor's number.
static WAS_CLOSED: [AtomicBool; 2] = [const { AtomicBool::new(false) }; 2];

/// Notes which of standard input and output are closed, and keeps files from taking their numbers.
pub fn occupy_closed() {
    for (descriptor, was_closed) in (0..).zip(&WAS_CLOSED) {
        // SAFETY: the first call only queries, and the second takes the lowest free number.
        unsafe {
            if libc::fcntl(descriptor, libc::F_GETFD) == -1 {
                was_closed.store(true, Relaxed);
                // A directory takes no data, not even under the name /dev/stdout.
                libc::open(c"/".as_ptr(), libc::O_RDONLY);
            }
        }
    }
}

/// Standard input or output as a file, without the standard library's buffer.
pub fn duplicate(stream: impl AsFd) -> io::Result<File> {
    let descriptor = stream.as_fd();
    if WAS_CLOSED[descriptor.as_raw_fd() as usize].load(Relaxed) {
        return Err(io::Error::other("is closed"));
    }
    let file = descriptor.try_clone_to_owned()?.into();
    #[cfg(target_os = "linux")]
    widen_if_pipe(&file);
    Ok(file)
}

/// The descriptor that the caller has opened under this number. Unlike opening its path, this shares
/// the caller's offset, and works for a socket.
pub fn duplicate_for_writing(number: RawFd) -> io::Result<File> {
    // SAFETY: these calls only query.
    let [flags, status] =
        [libc::F_GETFD, libc::F_GETFL].map(|it| unsafe { libc::fcntl(number, it) });
    // All that we open ourselves is closed on exec, and nothing that we have inherited can be.
    if flags == -1 || flags & libc::FD_CLOEXEC != 0 || status & libc::O_ACCMODE == libc::O_RDONLY {
        let text = format!("descriptor {number} is not open for writing");
        return Err(io::Error::other(text));
    }
    // SAFETY: it is open, and we never close what we have inherited.
    let descriptor = unsafe { BorrowedFd::borrow_raw(number) };
    Ok(descriptor.try_clone_to_owned()?.into())
}

/// Dropping a file hides the error that NFS or a quota may report only now.
pub fn close(file: File) -> io::Result<()> {
    // SAFETY: the descriptor is ours, and nothing uses it afterwards.
    match unsafe { libc::close(file.into_raw_fd()) } {
        0 => Ok(()),
        _ => Err(io::Error::last_os_error()),
    }
}

/// With a pipe's usual 64 KiB, its two ends spend much of their time waking each other.
///
/// All of a user's pipes share 64 MiB by default, and past that, each new one gets a page or two.
/// At this width, the two pipes each of a hundred jobs take well under half of it.
#[cfg(target_os = "linux")]
fn widen_if_pipe(file: &File) {
    const WIDTH: usize = 1 << 17;
    if rustix::pipe::fcntl_getpipe_size(file).is_ok_and(|width| width < WIDTH) {
        // The system may refuse, and the pipe works as it is.
        let _ = rustix::pipe::fcntl_setpipe_size(file, WIDTH);
    }
}

/// Waits where a non-blocking descriptor is not ready. Its mode is shared with other processes, so
/// it is not ours to change.
pub struct Blocking<F>(pub F);

impl<F: AsFd> Blocking<F> {
    fn when_ready(
        &mut self,
        readiness: PollFlags,
        mut attempt: impl FnMut(&mut F) -> io::Result<usize>,
    ) -> io::Result<usize> {
        loop {
            match attempt(&mut self.0) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                    poll(&mut [PollFd::new(&self.0, readiness)], None)?;
                }
                result => return result,
            }
        }
    }
}

impl<F: AsFd + Read> Read for Blocking<F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.when_ready(PollFlags::IN, |file| file.read(buffer))
    }
}

impl<F: AsFd + Write> Write for Blocking<F> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.when_ready(PollFlags::OUT, |file| file.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
