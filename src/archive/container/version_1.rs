//! Format version 1, whose body is the code of its only part, and which states no sizes but the
//! content's.

use super::directory::{Directory, Part, Role};
use crate::Result;
use crate::encode::body::ByteSource;
use crate::encode::{Folding, FrameSpec, Method, StreamCodec};
use crate::folded::Shape;

/// Reads what comes before the code.
pub(super) fn read_directory(spec: FrameSpec, body: &mut impl ByteSource) -> Result<Directory> {
    let codec = match spec.encoder.folding().filter(|_| spec.folded) {
        None => StreamCodec::Exact(spec),
        Some(Folding::Cm) => StreamCodec::Cm {
            size_log: Method::size_log(body.byte()?)?,
        },
        Some(Folding::Zstd | Folding::Auto) => StreamCodec::ZstdFrame {
            window_log: Method::window_log(body.byte()?)?,
        },
    };
    let text = Part {
        role: Role::Text,
        method: Method::Stream(codec),
        // For all that the frame says, every byte may be new.
        shape: Shape::of_literals(spec.length),
    };
    Ok(Directory {
        continuation: Default::default(),
        streams: None,
        reference: None,
        parts: vec![Some(text)],
    })
}
