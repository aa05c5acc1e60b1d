//! A network that learns the average policy by classifying what past responses did.
//! Its loss is the cross-entropy, the mean of −ln π(a | s) over their choices.

use mfg_core::discrete::{Layout, Policy};
use mfg_core::{Error, Result, Stream, Streams};
use mfg_nn::Modules;
use serde::{Deserialize, Serialize};

use super::approximator::{Approximator, Design, check_widths};
use super::episodes::roll_out;
use super::examples::Examples;
use super::fitting::{Fitting, importance, tabulate};
use super::loss::Loss;
use crate::blend::Blend;
use crate::learning::budget::{round_work, training_work};
use crate::learning::choice::softmax;
use crate::learning::environment::{Place, places};
use crate::learning::source::Arena;
use crate::learning::table::Table;
use crate::learning::tally::{Starts, Tally};
use crate::weights::Weights;

/// The share of the learning rate left at the end of each iteration.
const FINAL_RATE_SHARE: f64 = 0.02;

/// How the average policy's network is trained in each iteration.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct AveragePolicy {
    /// The hidden widths.
    pub hidden: Vec<usize>,
    /// Episodes of each response that are recorded.
    pub episodes: usize,
    /// The most steps in a reservoir, which keeps an even sample of them. With 0, all steps are counted.
    pub reservoir: usize,
    /// Gradient steps.
    pub updates: usize,
    /// Places in each gradient step.
    pub batch: usize,
    /// The peak learning rate.
    pub rate: f64,
}

impl Default for AveragePolicy {
    fn default() -> Self {
        Self {
            hidden: vec![128],
            episodes: 2000,
            reservoir: 0,
            updates: 40,
            batch: 128,
            rate: 3e-3,
        }
    }
}

impl AveragePolicy {
    /// Refuses settings that are out of range.
    pub(super) fn check(&self, layout: &Layout) -> Result<()> {
        Error::require_count(self.episodes, "average.episodes", 1, 1 << 16)?;
        Error::require_count(self.reservoir, "average.reservoir", 0, 1 << 26)?;
        Error::require_count(self.updates, "average.updates", 1, 1 << 30)?;
        Error::require_count(self.batch, "average.batch", 1, 1 << 16)?;
        Error::require_positive(self.rate, "average.rate")?;
        check_widths(layout, &self.hidden)
    }

    /// The work of an iteration.
    pub(super) fn work(&self, layout: &Layout) -> f64 {
        round_work(layout, self.episodes) + training_work(self.updates, self.batch)
    }

    fn fitting(&self) -> Fitting {
        Fitting {
            updates: self.updates,
            batch: self.batch,
            rate: self.rate,
            final_rate_share: FINAL_RATE_SHARE,
        }
    }
}

/// What a response once did.
#[derive(Clone, Copy)]
struct Choice {
    place: Place,
    action: u32,
}

pub(super) struct Average<'a> {
    settings: &'a AveragePolicy,
    network: Approximator,
    /// How often each action was chosen at each place.
    counts: Table,
    is_new: bool,
    /// A uniform sample of all the choices `offered`, if the settings ask for one.
    reservoir: Vec<Choice>,
    offered: usize,
    stream: Stream,
}

impl<'a> Average<'a> {
    pub(super) fn new(
        settings: &'a AveragePolicy,
        layout: &Layout,
        modules: Option<&Modules>,
        seed: u64,
    ) -> Result<Self> {
        let mut stream = Streams::new(seed).named("average").stream(0);
        let design = Design {
            role: "average",
            hidden: &settings.hidden,
            rate: settings.rate,
            modules,
        };
        Ok(Self {
            settings,
            network: Approximator::new(layout, design, &mut stream)?,
            counts: Table::zeros(layout),
            is_new: true,
            reservoir: Vec::new(),
            offered: 0,
            stream,
        })
    }

    /// Adds episodes of `policy`, which the population has just played. Each state thus counts as often as it is visited.
    fn record(&mut self, arena: &mut dyn Arena, policy: &Policy) -> Result<()> {
        if self.settings.reservoir > 0 {
            return self.offer(arena, policy);
        }
        let behaviour = |place: Place, chances: &mut [f32]| {
            for (chance, given) in chances.iter_mut().zip(policy.choices(place.step(), place.state())) {
                *chance = given as f32;
            }
        };
        let tally = Tally::play(
            arena,
            self.settings.episodes,
            Starts::Population,
            &mut self.stream,
            &behaviour,
        )?;
        for (place, moves) in tally.places() {
            for one in moves {
                self.counts[place][one.action as usize] += one.count as f32;
            }
        }
        Ok(())
    }

    /// The same through the reservoir.
    fn offer(&mut self, arena: &mut dyn Arena, policy: &Policy) -> Result<()> {
        let act = |places: &[Place], stream: &mut Stream| {
            let choose = |place: &Place| stream.choose(policy.choices(place.step(), place.state()));
            Ok(places.iter().map(choose).collect())
        };
        for transition in roll_out(arena, self.settings.episodes, &mut self.stream, act)? {
            let choice = Choice {
                place: transition.from,
                action: transition.action as u32,
            };
            self.offered += 1;
            if self.reservoir.len() < self.settings.reservoir {
                self.reservoir.push(choice);
            } else if let Some(slot) = self.reservoir.get_mut(self.stream.below(self.offered)) {
                *slot = choice;
            }
        }
        self.counts = Table::zeros(arena.layout());
        for choice in &self.reservoir {
            self.counts[choice.place][choice.action as usize] += 1.0;
        }
        Ok(())
    }
}

/// The share of each action at each place where a choice was made.
fn examples(layout: &Layout, counts: &Table) -> Examples {
    let mut examples = Examples::default();
    for place in places(layout) {
        let visits: f32 = counts[place].iter().sum();
        if visits == 0.0 {
            continue;
        }
        let importance = importance(visits.into());
        examples.push_legal(layout, place, |action| (counts[place][action] / visits, importance));
    }
    examples
}

impl<'w> Blend<dyn Arena + 'w> for Average<'_> {
    /// The counts give every response the same weight, as fictitious play does.
    fn blend(
        &mut self,
        arena: &mut (dyn Arena + 'w),
        policy: &mut Policy,
        response: &Policy,
        _weight: f64,
    ) -> Result<()> {
        if std::mem::take(&mut self.is_new) {
            self.record(arena, policy)?;
        }
        arena.play(response)?;
        self.record(arena, response)?;
        let layout = arena.layout();
        let examples = examples(layout, &self.counts);
        let fitting = self.settings.fitting();
        fitting.fit(
            &mut self.network,
            examples,
            Loss::CrossEntropy,
            &mut self.stream,
            arena.line(),
        )?;
        let logits = tabulate(&mut self.network, layout, arena.line())?;
        logits.write_policy(policy, |place, row, chances| softmax(layout, place, row, chances));
        Ok(())
    }

    fn weights(&self) -> Result<Weights> {
        self.network.weights()
    }
}
