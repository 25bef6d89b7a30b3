//! An input on its way into an archive: read as it is or unpacked, and held to its bytes.

use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::Result;

use crate::cli::args::Running;
use crate::cli::input::{Input, Packed, Packer, ReferenceFile, Surveyed, unpacked_name};
use crate::cli::message::warn;
use crate::cli::progress::Progress;

pub const UNPACKED: &str = "--unpack does not keep its packed bytes";

/// What is done about packed data.
#[derive(Clone, Copy)]
pub struct Unpacking {
    pub unpacks: bool,
    pub repacks: bool,
}

impl Unpacking {
    /// What a regular file will be unpacked with.
    pub fn packer_of(self, input: &Input) -> Result<Option<Packer>> {
        let head = self
            .unpacks
            .then(|| input.head(Packer::MAGIC_SIZE))
            .transpose()?;
        Ok(head.flatten().and_then(|head| Packer::of(&head)))
    }

    /// The name that the input's content has. A stream cannot be looked at yet, so its name decides.
    pub fn name_for(self, input: &Input, path: &Path) -> Result<PathBuf> {
        let is_stream = self.unpacks && !input.metadata.is_file();
        Ok(match is_stream || self.packer_of(input)?.is_some() {
            true => unpacked_name(path),
            false => path.into(),
        })
    }

    /// The content of `bytes`, and what unpacking takes of `memory` meanwhile.
    pub fn content<'a>(
        self,
        mut bytes: impl Read + 'a,
        memory: u64,
        progress: &'a Progress,
    ) -> Result<(impl Read + 'a, u64)> {
        let mut head = Vec::new();
        let count = if self.unpacks { Packer::MAGIC_SIZE } else { 0 };
        (&mut bytes).take(count as u64).read_to_end(&mut head)?;
        // A terminal tells of its end only once.
        let (packer, rest) = (
            Packer::of(&head),
            if head.len() < count { 0 } else { u64::MAX },
        );
        let bytes = std::io::Cursor::new(head).chain(bytes.take(rest));
        let content: Box<dyn Read> = match packer {
            Some(packer) => Box::new(packer.unpack(bytes, memory)?),
            None => Box::new(bytes),
        };
        let content = Surveyed::new(content, move |packed| self.warn_of(packed, progress));
        Ok((content, packer.map_or(0, |packer| packer.share_of(memory))))
    }

    pub fn warn_of(self, packed: Packed, progress: &Progress) {
        if self.hides_repeats(&packed) {
            progress.warn(packed);
        }
    }

    fn hides_repeats(self, packed: &Packed) -> bool {
        !(self.repacks && packed.is_deflate())
    }

    /// Decides whether the reference stands for its own bytes or for its content.
    pub fn prepare(self, reference: &ReferenceFile, running: &Running) -> Result<()> {
        let name = format!("the reference {}", reference.name);
        if reference.is_archive()? {
            match reference.mean_content() {
                // Any file serves as a reference, and so does an archive that cannot be restored.
                Err(crate::Error::Io(cause)) => {
                    warn(
                        running,
                        &name,
                        format_args!("taken by its own bytes, since {cause}"),
                    );
                }
                result => result?,
            }
        } else if self.unpacks {
            reference.mean_content()?;
        }
        // If it cannot be read, the work will say so.
        if let Ok(Some(packed)) = Packed::find_in(reference.meaning().0)
            && self.hides_repeats(&packed)
        {
            warn(running, &name, packed);
        }
        Ok(())
    }
}
