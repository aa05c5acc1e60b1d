//! Seeded random streams. Each piece of work draws from a stream named after it, never from a
//! shared one, so results do not depend on how threads are scheduled.

use rand::{RngCore, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// A family of independent random streams.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Streams {
    key: [u8; 32],
}

impl Streams {
    /// The family that belongs to `seed`.
    pub fn new(seed: u64) -> Self {
        Self {
            key: ChaCha8Rng::seed_from_u64(seed).get_seed(),
        }
    }

    /// An independent family for one purpose.
    #[must_use]
    pub fn named(&self, purpose: &str) -> Self {
        purpose
            .bytes()
            .fold(*self, |family, byte| family.child(u64::MAX - u64::from(byte)))
    }

    /// An independent family for one repetition.
    #[must_use]
    pub fn child(&self, index: u64) -> Self {
        let mut source = self.stream(index).0;
        // Far past anything that the stream of the same index will ever draw.
        source.set_word_pos(1 << 66);
        let mut key = [0; 32];
        source.fill_bytes(&mut key);
        Self { key }
    }

    /// The stream numbered `index`.
    pub fn stream(&self, index: u64) -> Stream {
        let mut source = ChaCha8Rng::from_seed(self.key);
        source.set_stream(index);
        Stream(source)
    }
}

/// One reproducible sequence of random numbers. It works with every distribution of `rand`.
#[derive(Debug, Clone)]
pub struct Stream(ChaCha8Rng);

impl Stream {
    /// A uniform number in [0, 1).
    #[inline]
    pub fn uniform(&mut self) -> f64 {
        (self.0.next_u64() >> 11) as f64 / (1u64 << 53) as f64
    }

    /// A uniform whole number below `count`.
    #[inline]
    pub fn below(&mut self, count: usize) -> usize {
        ((u128::from(self.0.next_u64()) * count as u128) >> 64) as usize
    }

    /// An index drawn with the given probabilities. Rounding never selects one of probability 0.
    #[inline]
    pub fn choose(&mut self, probabilities: impl IntoIterator<Item = f64>) -> usize {
        let mut left = self.uniform();
        let mut chosen = 0;
        for (index, probability) in probabilities.into_iter().enumerate() {
            if probability > 0.0 {
                chosen = index;
                left -= probability;
                if left < 0.0 {
                    break;
                }
            }
        }
        chosen
    }
}

impl RngCore for Stream {
    #[inline]
    fn next_u32(&mut self) -> u32 {
        self.0.next_u32()
    }

    #[inline]
    fn next_u64(&mut self) -> u64 {
        self.0.next_u64()
    }

    fn fill_bytes(&mut self, bytes: &mut [u8]) {
        self.0.fill_bytes(bytes);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_always_gives_the_same_numbers_and_other_names_do_not() {
        let first = |family: Streams| family.stream(0).next_u64();
        let root = Streams::new(7);
        assert_eq!(first(root.named("noise")), first(Streams::new(7).named("noise")));
        let mut draws = vec![
            first(root),
            first(root.named("ab")),
            first(root.named("ba")),
            first(root.child(0)),
            first(Streams::new(8)),
        ];
        draws.sort_unstable();
        draws.dedup();
        assert_eq!(draws.len(), 5);
    }

    #[test]
    fn choices_follow_their_probabilities() {
        let mut stream = Streams::new(1).stream(0);
        let mut counts = [0_i32; 4];
        for _ in 0..40_000 {
            counts[stream.choose([0.25, 0.0, 0.75, 0.0])] += 1;
        }
        assert_eq!((counts[1], counts[3]), (0, 0));
        assert!((counts[0] - 10_000).abs() < 400, "{counts:?}");
    }
}
