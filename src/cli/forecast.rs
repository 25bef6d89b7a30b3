//! How much of a whole job is done, from the reports of its phases.
//!
//! Each phase has a cost for a byte. The work that is left is the rest of the present phase, the
//! phases after it on as many bytes, and all phases on the input that has not been reached. That
//! falls as soon as the input turns out to be repetitive, and the share never goes back.

use crate::Phase;

/// What a job does.
#[derive(Clone, Copy)]
pub enum Job {
    /// At this level.
    Compress(u8),
    Factorize,
    Restore,
}

impl Job {
    /// Its phases in order, with about the nanoseconds that each takes for a byte on two cores.
    fn phases(self) -> &'static [(Phase, f64)] {
        use Phase::*;
        const TREE: [(Phase, f64); 6] = [
            (Scan, 4.0),
            (Psi, 50.0),
            (Topology, 25.0),
            (Witnesses, 50.0),
            (Factors, 45.0),
            (Encode, 70.0),
        ];
        match self {
            Self::Compress(..=3) => &[(Scan, 2.0), (Encode, 4.0)],
            Self::Compress(_) => &TREE,
            Self::Factorize => &TREE[..5],
            Self::Restore => &[(Read, 10.0), (Decode, 2.0)],
        }
    }
}

pub struct Forecast {
    job: Job,
    /// Of the input, or when restoring, of the content.
    size: Option<u64>,
    /// How much of that has been reached, and how much had been when the present run of a phase began.
    reached: u64,
    reached_before: u64,
    /// The last report.
    last: Option<(Phase, u64, u64)>,
    /// The place of the present run among the job's phases. None for one that takes little time.
    place: Option<usize>,
    work_done: f64,
    work_left: f64,
    share: f64,
}

impl Forecast {
    pub fn new(job: Job, size: Option<u64>) -> Self {
        Self {
            job,
            size,
            reached: 0,
            reached_before: 0,
            last: None,
            place: None,
            work_done: 0.0,
            work_left: 0.0,
            share: 0.0,
        }
    }

    pub fn update(&mut self, phase: Phase, mut done: u64, total: u64) {
        let (phases, mut before) = (self.job.phases(), 0);
        match self.last {
            // Threads report a little out of order. A long way back is the next frame or round.
            Some(last) if (last.0, last.2) == (phase, total) && done >= last.1 / 2 => {
                (before, done) = (last.1, done.max(last.1));
            }
            last => {
                // Without a tree before them, the factors are only the phrases' matches.
                let is_quick = phase == Phase::Factors
                    && !matches!(last, Some((Phase::Witnesses | Phase::Factors, ..)));
                self.place = phases.iter().position(|it| it.0 == phase && !is_quick);
                self.reached_before = self.reached;
            }
        }
        self.last = Some((phase, done, total));
        let Some(place) = self.place else {
            return;
        };
        let cost_from = |place: usize| phases[place..].iter().map(|it| it.1).sum::<f64>();
        let reads_input = phase == Phase::Scan && total == self.size.unwrap_or(0);
        let reach = match phase {
            Phase::Scan if reads_input => {
                (before, self.reached) =
                    (before.max(self.reached).min(done), done.max(self.reached));
                total
            }
            Phase::Decode | Phase::Read => {
                self.reached = self.reached_before + done * u64::from(phase == Phase::Decode);
                self.reached_before + total
            }
            // A job that does not scan has all of its input in its tree.
            _ if self.reached == 0 => u64::MAX,
            _ => self.reached,
        };
        let work = (done - before) as f64 * phases[place].1;
        let waiting = total.saturating_sub(self.reached_before * u64::from(reads_input));
        self.work_done += work;
        self.work_left = total.saturating_sub(done) as f64 * phases[place].1
            + waiting as f64 * cost_from(place + 1)
            + self.size.unwrap_or(0).saturating_sub(reach) as f64 * cost_from(0);
        if total > 0 && work > 0.0 {
            // More may always follow than was foreseen, such as the bases after the text.
            self.share +=
                (1.0 - self.share) * work / (work + self.work_left + self.work_done / 50.0);
        }
    }

    /// From 0 to 1. None while an input of unknown size comes in.
    pub fn share(&self) -> Option<f64> {
        self.last
            .is_none_or(|(_, _, total)| total > 0)
            .then_some(self.share)
    }

    /// The time that is left, over the time so far.
    pub fn time_ratio(&self) -> Option<f64> {
        (self.share()? >= 0.01).then(|| self.work_left / self.work_done)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The shares after each of these runs of phases.
    fn shares(job: Job, size: u64, runs: &[(Phase, u64, u64, u64)]) -> Vec<u32> {
        let mut forecast = Forecast::new(job, Some(size));
        let run = |&(phase, from, to, total): &(Phase, u64, u64, u64)| {
            (from..=to).for_each(|done| forecast.update(phase, done, total));
            (100.0 * forecast.share().unwrap()) as u32
        };
        runs.iter().map(run).collect()
    }

    #[test]
    fn the_share_runs_once_through_all_phases_and_frames() {
        use Phase::*;
        let tree = |n| [Psi, Topology, Witnesses, Factors, Encode].map(|phase| (phase, 0, n, n));
        let one = shares(
            Job::Compress(6),
            1000,
            &[&[(Scan, 0, 1000, 1000)], &tree(100)[..]].concat(),
        );
        assert!(
            one.is_sorted() && one[0] < 5 && (45..60).contains(&one[3]) && one[5] > 95,
            "{one:?}"
        );
        let halves = [
            &[(Scan, 0, 500, 1000)],
            &tree(500)[..],
            &[(Scan, 500, 1000, 1000)],
            &tree(500),
        ];
        let two = shares(Job::Compress(6), 1000, &halves.concat());
        assert!(
            two.is_sorted() && (45..55).contains(&two[5]) && two[11] > 95,
            "{two:?}"
        );
        let frames = shares(
            Job::Restore,
            1000,
            &[(Read, 0, 250, 250), (Decode, 0, 250, 250)].repeat(4),
        );
        assert!(
            frames.is_sorted() && (45..55).contains(&frames[3]) && frames[7] > 95,
            "{frames:?}"
        );
    }
}
