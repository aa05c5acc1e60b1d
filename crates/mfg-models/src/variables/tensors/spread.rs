//! Reading a tensor as if it had further axes, along which it repeats. All the axes together are its *frame*.

use std::ops::Range;

use super::Axes;

/// Neighbouring axes of the frame, all of which the tensor has or lacks.
#[derive(Debug, Clone, Copy)]
struct Span {
    length: usize,
    /// What a step along it adds to the tensor's entry; 0 if the tensor lacks it.
    stride: usize,
}

/// Neighbouring entries of the frame, over which the tensor either goes on entry by entry, or repeats one.
struct Run {
    /// Counted from the start of the range that was asked for.
    within: Range<usize>,
    source: usize,
    repeats: bool,
}

#[derive(Debug, Clone)]
pub(crate) struct Spread {
    /// The fastest first; at least two.
    spans: Vec<Span>,
}

impl Spread {
    /// For a tensor with some of the `frame`'s axes as its `own`.
    pub(crate) fn new(own: &Axes, frame: &Axes) -> Self {
        let mut spans: Vec<Span> = Vec::new();
        let mut entries = 1_usize;
        for axis in frame.iter().rev().filter(|axis| axis.length > 1) {
            let is_own = own.iter().any(|other| other == axis);
            match spans.last_mut() {
                Some(last) if (last.stride > 0) == is_own => last.length = last.length.saturating_mul(axis.length),
                _ => spans.push(Span {
                    length: axis.length,
                    stride: if is_own { entries } else { 0 },
                }),
            }
            if is_own {
                entries = entries.saturating_mul(axis.length);
            }
        }
        spans.resize(spans.len().max(2), Span { length: 1, stride: 0 });
        Self { spans }
    }

    /// The tensor's entry at the frame's `entry`.
    #[inline]
    pub(crate) fn source(&self, mut entry: usize) -> usize {
        let mut source = 0;
        for span in &self.spans {
            if entry < span.length {
                return source + entry * span.stride;
            }
            source += entry % span.length * span.stride;
            entry /= span.length;
        }
        source
    }

    #[inline(always)]
    fn for_each_run(&self, range: Range<usize>, mut visit: impl FnMut(Run)) {
        let [inner, outer] = [self.spans[0], self.spans[1]];
        let mut entry = range.start;
        while entry < range.end {
            // Divisions are slow, so they are done only once for all the runs along the second span.
            let mut offset = entry % inner.length;
            let mut first = self.source(entry - offset);
            for _ in entry / inner.length % outer.length..outer.length {
                let end = range.end.min(entry + inner.length - offset);
                visit(Run {
                    within: entry - range.start..end - range.start,
                    source: first + offset * inner.stride,
                    repeats: inner.stride == 0,
                });
                entry = end;
                if entry == range.end {
                    return;
                }
                offset = 0;
                first += outer.stride;
            }
        }
    }

    /// Lets `change` combine each of the frame's `entries`, from `start` on, with the `tensor`'s there.
    #[inline(always)]
    pub(crate) fn combine(&self, tensor: &[f64], start: usize, entries: &mut [f64], change: impl Fn(&mut f64, f64)) {
        self.for_each_run(
            start..start + entries.len(),
            #[inline(always)]
            |run| {
                let entries = entries[run.within].iter_mut();
                if run.repeats {
                    let own = tensor[run.source];
                    entries.for_each(|entry| change(entry, own));
                } else {
                    entries
                        .zip(&tensor[run.source..])
                        .for_each(|(entry, &own)| change(entry, own));
                }
            },
        );
    }

    /// Writes the frame's `entries` from `start` on.
    #[inline(always)]
    pub(crate) fn fill(&self, tensor: &[f64], start: usize, entries: &mut [f64]) {
        self.combine(tensor, start, entries, |entry, own| *entry = own);
    }

    /// The reverse: adds the frame's `entries`, from `start` on, to those of the `tensor` that they repeat.
    #[inline(always)]
    pub(crate) fn gather(&self, entries: &[f64], start: usize, tensor: &mut [f64]) {
        self.for_each_run(
            start..start + entries.len(),
            #[inline(always)]
            |run| {
                let entries = &entries[run.within];
                if run.repeats {
                    tensor[run.source] += mfg_core::simd::sum(entries);
                } else {
                    let own = tensor[run.source..].iter_mut();
                    own.zip(entries).for_each(|(own, entry)| *own += entry);
                }
            },
        );
    }
}

#[cfg(test)]
mod tests {
    use super::super::{Axis, Sort};
    use super::*;

    #[test]
    fn every_choice_of_axes_spreads_as_its_points_say() {
        let axis = |(variable, length)| Axis {
            player: 0,
            sort: Sort::State,
            variable,
            length,
        };
        let frame = Axes::new([3, 2, 1, 4, 5].into_iter().enumerate().map(axis));
        for chosen in 0..32 {
            let own = frame.only(|axis| chosen >> axis.variable & 1 == 1);
            let spread = Spread::new(&own, &frame);
            let tensor: Vec<f64> = (0..own.size()).map(|entry| entry as f64).collect();
            for range in [0..frame.size(), 7..8, 13..101] {
                let expected: Vec<usize> = range.clone().map(|entry| own.entry(&frame.point(entry))).collect();
                let mut filled = vec![0.0; range.len()];
                spread.fill(&tensor, range.start, &mut filled);
                assert!(filled.iter().map(|&entry| entry as usize).eq(expected.iter().copied()));
                let mut counts = vec![0.0; own.size()];
                spread.gather(&vec![1.0; range.len()], range.start, &mut counts);
                for (entry, count) in counts.into_iter().enumerate() {
                    assert_eq!(count as usize, expected.iter().filter(|&&own| own == entry).count());
                }
            }
        }
    }
}
