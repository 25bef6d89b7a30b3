//! Writing Zstandard frames.
//!
//! This goes to the C interface, since only there can the compressor be given its memory. Its search
//! is a chain of cache misses that huge pages shorten by a quarter, and it cannot outgrow its bound.

use std::io::{self, Write};
use std::ptr::NonNull;

use zstd::zstd_safe::get_error_name;
use zstd::zstd_safe::zstd_sys::{
    self as sys, ZSTD_EndDirective as Directive, ZSTD_cParameter as Parameter,
};

use super::search::Search;
use crate::Result;
use crate::sys::{Pages, try_vec};

const BUFFER: usize = 1 << 16;

/// How much of a segment is compressed between two reports.
const REPORT_INTERVAL: usize = 1 << 18;

/// Zstandard's `ZSTD_c_stableInBuffer`, which its bindings know only by number.
const STABLE_INPUT: Parameter = Parameter::ZSTD_c_experimentalParam9;

/// Where the window is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Input {
    /// In the compressor, for [`Compressor::write`].
    Streamed,
    /// In the caller's buffer, for [`Compressor::compress`].
    InPlace,
}

/// What becomes one frame, with the bytes before it that it may refer to.
#[derive(Clone, Copy)]
pub(super) struct Segment<'a> {
    /// The prefix, and then the content.
    pub bytes: &'a [u8],
    pub prefix: usize,
    /// The rising offsets in `bytes` at which new code tables pay.
    pub breaks: &'a [usize],
}

struct Parameters(NonNull<sys::ZSTD_CCtx_params>);

impl Parameters {
    fn new(search: Search, input: Input) -> Self {
        // SAFETY: these only allocate a few hundred bytes, and look up a table.
        let (created, usual) = unsafe {
            (
                sys::ZSTD_createCCtxParams(),
                sys::ZSTD_getCParams(search.level, 0, 0),
            )
        };
        let parameters = Self(NonNull::new(created).expect("out of memory"));
        // All of the search is spelled out. Zstandard would else choose it by the size of a short
        // frame or prefix, and might need more than the workspace.
        for (parameter, value) in [
            (Parameter::ZSTD_c_compressionLevel, search.level as u32),
            (Parameter::ZSTD_c_strategy, usual.strategy as u32),
            (Parameter::ZSTD_c_searchLog, usual.searchLog),
            (Parameter::ZSTD_c_targetLength, usual.targetLength),
            (
                Parameter::ZSTD_c_minMatch,
                search.min_match.unwrap_or(usual.minMatch),
            ),
            (Parameter::ZSTD_c_windowLog, search.window_log),
            (Parameter::ZSTD_c_chainLog, search.chain_log),
            (Parameter::ZSTD_c_hashLog, search.hash_log),
            (
                Parameter::ZSTD_c_enableLongDistanceMatching,
                if search.has_sparse_index() { 1 } else { 2 },
            ),
            (
                Parameter::ZSTD_c_ldmHashLog,
                (search.window_log - 4).min(20),
            ),
            (Parameter::ZSTD_c_ldmMinMatch, 32),
            (Parameter::ZSTD_c_ldmBucketSizeLog, 4),
            (Parameter::ZSTD_c_ldmHashRateLog, 5),
            (Parameter::ZSTD_c_contentSizeFlag, 0),
            (STABLE_INPUT, (input == Input::InPlace).into()),
        ] {
            // SAFETY: the pointer is live, and a value out of range is only an error code.
            let code = unsafe {
                sys::ZSTD_CCtxParams_setParameter(parameters.0.as_ptr(), parameter, value as i32)
            };
            check(code).expect("every search is within zstd's bounds");
        }
        parameters
    }

    fn workspace(&self) -> usize {
        // SAFETY: the pointer is live.
        check(unsafe { sys::ZSTD_estimateCStreamSize_usingCCtxParams(self.0.as_ptr()) })
            .expect("only a compressor with threads has no estimate")
    }
}

impl Drop for Parameters {
    fn drop(&mut self) {
        // SAFETY: the pointer is live, and is not used again.
        unsafe { sys::ZSTD_freeCCtxParams(self.0.as_ptr()) };
    }
}

pub(super) fn check(code: usize) -> io::Result<usize> {
    // SAFETY: this only compares a number.
    match unsafe { sys::ZSTD_isError(code) } {
        0 => Ok(code),
        _ => Err(io::Error::other(get_error_name(code))),
    }
}

pub(super) struct Compressor {
    /// Lies in `workspace`, and needs no freeing of its own.
    context: NonNull<sys::ZSTD_CCtx>,
    workspace: Pages<u8>,
    buffer: Vec<u8>,
}

// SAFETY: a context belongs to no thread, and only `&mut self` reaches it.
unsafe impl Send for Compressor {}

impl Compressor {
    /// What a compressor allocates.
    pub fn memory(search: Search, input: Input) -> u64 {
        (Parameters::new(search, input).workspace() + BUFFER) as u64
    }

    /// The workspace stays untouched, and so takes no memory, until the first write.
    pub fn new(search: Search, input: Input) -> Result<Self> {
        let mut compressor = Self {
            context: NonNull::dangling(),
            workspace: Pages::zeroed(Parameters::new(search, input).workspace())?,
            buffer: try_vec(0, BUFFER)?,
        };
        compressor.start(search, input).map(|()| compressor)
    }

    /// Makes a new context, so that no frame depends on which others its thread has written.
    fn start(&mut self, search: Search, input: Input) -> Result<()> {
        let (workspace, parameters) = (&mut self.workspace, Parameters::new(search, input));
        // SAFETY: the workspace is aligned, never moves, and lives as long as the context.
        let context =
            unsafe { sys::ZSTD_initStaticCStream(workspace.as_mut_ptr().cast(), workspace.len()) };
        self.context = NonNull::new(context).expect("the workspace is of zstd's own estimate");
        // SAFETY: both pointers are live, and the parameters are copied.
        check(unsafe {
            sys::ZSTD_CCtx_setParametersUsingCCtxParams(context, parameters.0.as_ptr())
        })?;
        Ok(())
    }

    pub fn write(&mut self, bytes: &[u8], out: &mut dyn Write) -> Result<()> {
        self.run(bytes, 0, Directive::ZSTD_e_continue, out)
    }

    pub fn finish(&mut self, out: &mut dyn Write) -> Result<()> {
        self.run(&[], 0, Directive::ZSTD_e_end, out)
    }

    /// Puts a frame into `out`, with a `search` no larger than the one given to [`Self::new`].
    ///
    /// `advance` is told of each count of bytes that is done.
    pub fn compress(
        &mut self,
        search: Search,
        segment: Segment,
        out: &mut Vec<u8>,
        advance: impl Fn(u64) -> Result<()>,
    ) -> Result<()> {
        out.clear();
        self.start(search, Input::InPlace)?;
        let (prefix, content) = segment.bytes.split_at(segment.prefix);
        // SAFETY: the context is live. It keeps pointers into the segment, but follows them only
        // within this call, since the next one starts a new context.
        check(unsafe {
            sys::ZSTD_CCtx_refPrefix(self.context.as_ptr(), prefix.as_ptr().cast(), prefix.len())
        })?;
        let inner = |&at: &usize| {
            at.checked_sub(prefix.len())
                .filter(|at| (1..content.len()).contains(at))
        };
        let breaks = segment
            .breaks
            .iter()
            .filter_map(inner)
            .map(|at| (at, Directive::ZSTD_e_flush));
        let mut done = 0;
        for (end, at_end) in breaks.chain([(content.len(), Directive::ZSTD_e_end)]) {
            while done < end {
                let next = end.min(done + REPORT_INTERVAL);
                let directive = if next < end {
                    Directive::ZSTD_e_continue
                } else {
                    at_end
                };
                self.run(&content[..next], done, directive, out)?;
                advance((next - done) as u64)?;
                done = next;
            }
        }
        Ok(())
    }

    /// Compresses `bytes` from the offset `from` on.
    fn run(
        &mut self,
        bytes: &[u8],
        from: usize,
        directive: Directive,
        out: &mut dyn Write,
    ) -> Result<()> {
        let mut input = sys::ZSTD_inBuffer {
            src: bytes.as_ptr().cast(),
            size: bytes.len(),
            pos: from,
        };
        loop {
            let mut output = sys::ZSTD_outBuffer {
                dst: self.buffer.as_mut_ptr().cast(),
                size: self.buffer.len(),
                pos: 0,
            };
            // SAFETY: the context is live, and both buffers describe slices that outlive the call.
            let unwritten = check(unsafe {
                sys::ZSTD_compressStream2(self.context.as_ptr(), &mut output, &mut input, directive)
            })?;
            out.write_all(&self.buffer[..output.pos])?;
            if input.pos == input.size
                && (directive == Directive::ZSTD_e_continue || unwritten == 0)
            {
                return Ok(());
            }
        }
    }
}
