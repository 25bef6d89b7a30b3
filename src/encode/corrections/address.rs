//! Reading four bytes of a source as an address.
//!
//! Nothing says whether they are one. A wrong reading only makes a guess that the model learns to
//! distrust.

use super::window::Window;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Form {
    /// All 32 bits, counted from their end, as in x86 code and in most tables.
    Plain,
    /// An ARM64 `B` or `BL`.
    Branch,
    /// An ARM64 `ADRP`, which names a page of 4 KiB.
    Page,
    /// The last three bytes of an ARM64 `ADD` or `LDR` that adds an offset to such a page.
    Offset,
    ScaledOffset,
}

pub(super) const FORMS: usize = 5;

impl Form {
    /// Forms share what they know about a destination only if they are in the same space.
    #[inline(always)]
    pub fn space(self) -> u64 {
        match self {
            Self::Plain | Self::Branch => 0,
            Self::Page => 1,
            Self::Offset | Self::ScaledOffset => 2,
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Address {
    pub word: u32,
    pub form: Form,
    /// The position in the text that it leads to, modulo 2^32.
    pub destination: u32,
    /// How far the place that it counts from has moved.
    pub own_move: u32,
}

fn is_page(word: u32) -> bool {
    word & 0x9f00_0000 == 0x9000_0000
}

fn pages(word: u32) -> u32 {
    (word >> 3 & 0x1f_fffc) | (word >> 29 & 3)
}

fn page_of(word: u32, position: u32) -> u32 {
    (position & !0xfff).wrapping_add(pages(word) << 12)
}

impl Address {
    #[inline(always)]
    pub fn at(window: &Window, at: usize) -> Self {
        let (word, position) = (
            window.source_word(at, 0),
            window.source.wrapping_add(at as u32),
        );
        let (mut form, mut destination) =
            (Form::Plain, position.wrapping_add(word).wrapping_add(4));
        let opcode = (word >> 16) as u8;
        if word >> 26 & 0x1f == 5 {
            form = Form::Branch;
            destination = position.wrapping_add(((word << 6) as i32 >> 4) as u32);
        } else if is_page(word) {
            (form, destination) = (Form::Page, page_of(word, position));
        }
        if opcode == 0x91 || opcode == 0xf9 {
            let register = window.source_word(at, 1) >> 5 & 31;
            for back in [5, 9, 13] {
                let earlier = window.source_word(at, back);
                if is_page(earlier) && earlier & 31 == register {
                    let scale = if opcode == 0x91 { 0 } else { 3 };
                    form = if scale == 0 {
                        Form::Offset
                    } else {
                        Form::ScaledOffset
                    };
                    destination = page_of(earlier, position.wrapping_sub(back as u32))
                        | (word >> 2 << scale & 0xfff);
                    break;
                }
            }
        }
        let own_move = if form.space() == 0 {
            window.distance
        } else {
            0
        };
        Self {
            word,
            form,
            destination,
            own_move,
        }
    }

    /// The word that leads `shift` bytes further.
    #[inline(always)]
    pub fn shifted(self, shift: u32) -> u32 {
        let word = self.word;
        let add = |amount: u32, field: u32| word & !field | word.wrapping_add(amount) & field;
        match self.form {
            Form::Plain => word.wrapping_add(shift),
            Form::Branch => add(shift >> 2, 0x3ff_ffff),
            Form::Page => {
                let pages = pages(word).wrapping_add(shift >> 12);
                word & 0x9f00_001f | (pages & 3) << 29 | (pages & 0x1f_fffc) << 3
            }
            Form::Offset => add(shift << 2, 0x3ffc),
            Form::ScaledOffset => add(shift >> 3 << 2, 0x7fc),
        }
    }

    /// How much further `new` leads.
    #[inline(always)]
    pub fn shift_to(self, new: u32) -> u32 {
        let word = self.word;
        match self.form {
            Form::Plain => new.wrapping_sub(word),
            Form::Branch => ((new.wrapping_sub(word) << 6) as i32 >> 4) as u32,
            Form::Page => pages(new).wrapping_sub(pages(word)) << 12,
            Form::Offset => (new >> 2).wrapping_sub(word >> 2) & 0xfff,
            Form::ScaledOffset => (new >> 2).wrapping_sub(word >> 2) << 3 & 0xfff,
        }
    }
}
