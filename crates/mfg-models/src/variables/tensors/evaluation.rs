//! Working out tensors. Large ones go to threads in pieces of a fixed size, so the threads change no result.

use mfg_core::discrete::MeanField;
use mfg_core::simd::{self, vectorised};
use mfg_formula::Column;
use rayon::prelude::*;

use super::plan::{Marginal, Operand, Plan, Rule, Tensor};

/// The entries of a piece. Its operands stay in the first-level cache.
pub(super) const PIECE: usize = 1024;

/// With fewer entries to read, waking another thread costs more than it saves.
const WORTH_THREADS: usize = 16_384;

/// What the tensors that vary read.
#[derive(Clone, Copy)]
pub(crate) struct Moment<'a> {
    pub(crate) step: usize,
    pub(crate) crowd: MeanField<'a>,
}

impl Moment<'_> {
    /// For tensors that read no crowd.
    pub(crate) fn without_crowd(step: usize) -> Self {
        let crowd = MeanField::new(&[], &[]);
        Self { step, crowd }
    }
}

/// The entries of a plan's tensors at one moment.
pub(crate) struct Values<'p> {
    pub(crate) plan: &'p Plan,
    /// By tensor; empty for a fixed one.
    varying: Vec<Vec<f64>>,
}

impl Plan {
    pub(super) fn work_out_fixed(&mut self) {
        for tensor in &self.tensors {
            let mut entries = Vec::new();
            if !tensor.varies {
                tensor.work_out(&|id| &self.fixed[id], Moment::without_crowd(0), &mut entries);
            }
            self.fixed.push(entries);
        }
    }
}

impl<'p> Values<'p> {
    pub(crate) fn new(plan: &'p Plan) -> Self {
        let varying = vec![Vec::new(); plan.tensors.len()];
        Self { plan, varying }
    }

    #[inline]
    pub(crate) fn of(&self, tensor: usize) -> &[f64] {
        if self.plan.varies(tensor) {
            &self.varying[tensor]
        } else {
            &self.plan.fixed[tensor]
        }
    }

    /// The `entry` of `operand`'s frame.
    #[inline]
    pub(crate) fn at(&self, operand: &Operand, entry: usize) -> f64 {
        self.of(operand.tensor)[operand.spread.source(entry)]
    }

    /// Writes the `entries` of `operand`'s frame from `start` on.
    #[inline(always)]
    pub(crate) fn fill(&self, operand: &Operand, start: usize, entries: &mut [f64]) {
        operand.spread.fill(self.of(operand.tensor), start, entries);
    }

    /// Works out the tensors of an [agenda](Plan::agenda).
    pub(crate) fn update(&mut self, agenda: &[usize], moment: Moment) {
        for &id in agenda {
            let mut entries = std::mem::take(&mut self.varying[id]);
            self.plan.tensors[id].work_out(&|operand| self.of(operand), moment, &mut entries);
            self.varying[id] = entries;
        }
    }
}

/// The entries of each earlier tensor.
pub(super) type Earlier<'a, 'v> = &'a (dyn Fn(usize) -> &'v [f64] + Sync);

/// Runs `work` on each piece of `entries`, and the number of its first entry. An entry reads `reads` others.
fn by_piece(entries: &mut [f64], reads: usize, work: impl Fn(usize, &mut [f64]) + Sync) {
    let length = PIECE.div_ceil(reads);
    let work = |(number, piece): (usize, &mut [f64])| work(number * length, piece);
    if entries.len() * reads < WORTH_THREADS {
        entries.chunks_mut(length).enumerate().for_each(work);
    } else {
        entries.par_chunks_mut(length).enumerate().for_each(work);
    }
}

impl Tensor {
    fn work_out(&self, earlier: Earlier, moment: Moment, entries: &mut Vec<f64>) {
        entries.resize(self.axes.size(), 0.0);
        match &self.rule {
            Rule::Given(given) => entries.copy_from_slice(given),
            Rule::Step => entries[0] = moment.step as f64,
            Rule::Crowd(marginal) => marginal.sum(&moment.crowd, entries),
            Rule::Multiple(factor) => {
                let terms = entries.iter_mut().zip(earlier(self.operands[0].tensor));
                terms.for_each(|(entry, operand)| *entry = factor * operand);
            }
            Rule::Formula(program) if entries.len() == 1 => {
                program.evaluate_into(|input| earlier(self.operands[input].tensor)[0], entries);
            }
            Rule::Formula(program) => by_piece(entries, 1, |start, piece| {
                let mut room = Vec::new();
                let columns = self.columns(earlier, start, piece.len(), &mut room);
                program.evaluate_batch(&columns, piece.len(), piece);
            }),
            Rule::Entry(array) => by_piece(entries, 1, |start, piece| {
                let mut room = Vec::new();
                let columns = self.columns(earlier, start, piece.len(), &mut room);
                for (place, entry) in piece.iter_mut().enumerate() {
                    let indices = columns.iter().map(|column| match *column {
                        Column::Each(indices) => indices[place],
                        Column::Same(index) => index,
                        _ => f64::NAN,
                    });
                    *entry = array.get(indices).unwrap_or(f64::NAN);
                }
            }),
            Rule::Place(variable) => by_piece(entries, 1, |start, piece| {
                for (place, &value) in piece.iter_mut().zip(&earlier(self.operands[0].tensor)[start..]) {
                    *place = variable.place(value);
                }
            }),
            Rule::Weighted => {
                let weights = earlier(self.operands[0].tensor);
                let values = earlier(self.operands[1].tensor);
                by_piece(entries, weights.len(), |start, piece| {
                    for (sum, row) in piece
                        .iter_mut()
                        .zip(values[start * weights.len()..].chunks(weights.len()))
                    {
                        *sum = weighted_sum(weights, row);
                    }
                });
            }
        }
    }

    /// Each operand at `count` entries from `start` on. Those that must be spread out are kept in `room`.
    pub(super) fn columns<'r, 'v: 'r>(
        &self,
        earlier: Earlier<'_, 'v>,
        start: usize,
        count: usize,
        room: &'r mut Vec<f64>,
    ) -> Vec<Column<'r>> {
        let size = self.axes.size();
        let must_spread = |operand: &&Operand| ![1, size].contains(&earlier(operand.tensor).len());
        room.resize(count * self.operands.iter().filter(must_spread).count(), 0.0);
        let mut free = room.chunks_exact_mut(count);
        let column = |operand: &Operand| match earlier(operand.tensor) {
            [only] => Column::Same(*only),
            whole if whole.len() == size => Column::Each(&whole[start..][..count]),
            fewer => {
                let entries = free.next().unwrap_or_default();
                operand.spread.fill(fewer, start, entries);
                Column::Each(entries)
            }
        };
        self.operands.iter().map(column).collect()
    }
}

fn weighted_sum(weights: &[f64], values: &[f64]) -> f64 {
    let sum = vectorised(
        #[inline(always)]
        || simd::dot(weights, values),
    );
    if sum.is_finite() {
        return sum;
    }
    let occupied = weights.iter().zip(values).filter(|(weight, _)| **weight != 0.0);
    occupied.map(|(weight, value)| weight * value).sum()
}

impl Marginal {
    fn sum(&self, crowd: &MeanField, entries: &mut [f64]) {
        let masses = &crowd.masses()[self.states.clone()];
        if !self.reads_actions && entries.len() == masses.len() {
            return entries.copy_from_slice(masses);
        }
        entries.fill(0.0);
        vectorised(
            #[inline(always)]
            || {
                if !self.reads_actions {
                    return self.spread.gather(masses, 0, entries);
                }
                let mut joint = vec![0.0; masses.len()];
                for (action, chances) in crowd.policy().chunks_exact(crowd.masses().len()).enumerate() {
                    for ((joint, mass), chance) in joint.iter_mut().zip(masses).zip(&chances[self.states.clone()]) {
                        *joint = mass * chance;
                    }
                    self.spread.gather(&joint, action * masses.len(), entries);
                }
            },
        );
    }
}
