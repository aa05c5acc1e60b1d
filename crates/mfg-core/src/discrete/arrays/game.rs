//! The game, with answers about single pairs for the methods that ask for those.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::kernel::ArrayKernel;
use super::step::{ArrayRules, Step, joint_of};
use crate::Result;
use crate::discrete::{DiscreteGame, Kernel, Layout, MeanField, Successors};

/// The steps that are remembered may hold about this many numbers in all.
const MOST_REMEMBERED: usize = 8_000_000;

/// The steps that were asked for, by their number and the bits of their crowd. A few players form the same crowds again and again.
#[derive(Default)]
struct Memory {
    steps: HashMap<(usize, Vec<u64>), Arc<Step>>,
    numbers: usize,
}

/// A game in discrete time with [`ArrayRules`].
pub struct ArrayGame<R> {
    layout: Layout,
    rules: R,
    memory: Mutex<Memory>,
}

impl<R: ArrayRules> ArrayGame<R> {
    /// The game of these `rules`.
    pub fn new(layout: Layout, rules: R) -> Self {
        Self {
            layout,
            rules,
            memory: Mutex::default(),
        }
    }

    fn memory(&self) -> MutexGuard<'_, Memory> {
        self.memory.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// `None` if the rules fail.
    fn step(&self, step: usize, others: &MeanField) -> Option<Arc<Step>> {
        let joint = joint_of(others);
        let key = (step, joint.iter().map(|mass| mass.to_bits()).collect());
        if let Some(known) = self.memory().steps.get(&key) {
            return Some(known.clone());
        }
        let found = Arc::new(Step::ask(&self.rules, &self.layout, step, &joint, None).ok()?);
        let mut memory = self.memory();
        if memory.numbers > MOST_REMEMBERED {
            *memory = Memory::default();
        }
        memory.numbers += 3 * joint.len() + 2 * found.moves.as_ref().map_or(0, |moves| moves.entries());
        memory.steps.insert(key, found.clone());
        Some(found)
    }

    fn pair(&self, state: usize, action: usize) -> usize {
        state * self.layout.actions().size() + action
    }
}

/// Where the rules fail, a single pair's reward is NaN. The kernel says why.
impl<R: ArrayRules> DiscreteGame for ArrayGame<R> {
    fn layout(&self) -> Layout {
        self.layout.clone()
    }

    fn reward(&self, step: usize, state: usize, action: usize, others: &MeanField) -> f64 {
        let table = self.step(step, others);
        table.map_or(f64::NAN, |table| table.rewards[self.pair(state, action)])
    }

    fn transition(&self, step: usize, state: usize, action: usize, others: &MeanField, next: &mut Successors) {
        let Some(table) = self.step(step, others) else {
            return next.add(state, 1.0);
        };
        for &(to, chance) in table.row(self.pair(state, action)) {
            next.add(to, chance);
        }
    }

    fn has_dear_rules(&self) -> bool {
        self.rules.are_dear()
    }

    fn kernel(&self) -> Result<Box<dyn Kernel + '_>> {
        // All work begins with a kernel, and the rules may have changed since the last.
        *self.memory() = Memory::default();
        Ok(Box::new(ArrayKernel::new(&self.rules, &self.layout)))
    }
}
