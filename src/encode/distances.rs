//! How a distance is stored: an edit in a long repeat changes it little, or not at all.

#[derive(Clone, Copy, Default)]
pub(super) struct Distances {
    previous: u64,
}

impl Distances {
    /// A change to the previous distance is an even number, and a new distance an odd one.
    pub fn code_for(self, distance: u64) -> u64 {
        let change = distance.wrapping_sub(self.previous) as i64;
        let zigzag = (change << 1 ^ change >> 63) as u64;
        if zigzag < distance / 16 || change == 0 {
            2 * zigzag
        } else {
            2 * distance - 1
        }
    }

    /// The distance that `code` stands for, which becomes the previous one.
    pub fn follow(&mut self, code: u64) -> u64 {
        let half = code / 2;
        self.previous = match code % 4 {
            0 => self.previous.wrapping_add(half / 2),
            2 => self.previous.wrapping_sub(half / 2 + 1),
            _ => half + 1,
        };
        self.previous
    }
}
