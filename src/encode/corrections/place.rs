//! Where the model is in a near copy, and what it has just passed.

#[derive(Default)]
pub(super) struct Place {
    pub at: usize,
    /// The target's bytes before `at`, the latest lowest.
    pub history: u64,
    /// A bit for each of those bytes that differed from its source, the latest lowest.
    pub changed: u64,
    /// The unchanged bytes since the last change or the start of the copy, and two earlier such gaps.
    pub gap: usize,
    pub gaps: [usize; 2],
    /// Four bits for each of the last changes: 0 if it was spelled out, or 1 more than its guess.
    pub picks: u64,
    /// Whether the copy has the distance of the one before, as it has after an exact stretch.
    pub resumes: bool,
    distance: u32,
    /// What is added to the rates of learning while the model is young.
    pub haste: i32,
}

impl Place {
    pub fn start_copy(&mut self, distance: u32) {
        (self.at, self.history, self.changed) = (0, 0, 0);
        (self.resumes, self.distance) = (distance == self.distance, distance);
    }

    /// Passes `gap` unchanged bytes, after which the history is `history`.
    #[inline(always)]
    pub fn pass_gap(&mut self, gap: usize, history: u64) {
        self.changed = self.changed.unbounded_shl(gap as u32);
        (self.at, self.gap, self.history) = (self.at + gap, gap, history);
    }

    #[inline(always)]
    pub fn pass_change(&mut self, old: u32, new: u32, pick: Option<usize>) {
        if self.gap < self.at {
            self.gaps = [self.gap, self.gaps[0]];
        }
        self.picks = self.picks << 4 | pick.map_or(0, |index| index as u64 + 1);
        self.history = self.history << 32 | u64::from(new.swap_bytes());
        for byte in (new ^ old).to_le_bytes() {
            self.changed = self.changed << 1 | u64::from(byte != 0);
        }
        self.at += 4;
    }
}
