//! Dynamic programming with the value fitted by least squares, near where players go.
//!
//! V_n(x) = E[min over a of (cost of the move + V_{n+1}(arrival))], where each V_n is a [`regression`](super::regression).

use mfg_core::continuous::batch::{draw_normals, gather, in_parallel, join};
use mfg_core::{Result, Stream};

use super::regression::{Features, Regression, Scale};
use crate::play::{Played, Trial};
use crate::rules::{Rules, Scene, Stage, advanced};
use crate::search::{Best, Search, Task};

/// The points of a fit are players' states, moved at random by this share of their spread.
const SCATTER: f64 = 0.5;

/// Slopes are taken over this many standard deviations to each side. That rounds off a kink, as the noise to come does.
const NUDGE: f64 = 0.1;

/// Points for each feature, and the fewest points.
const POINTS_PER_FEATURE: usize = 4;
const FEWEST_POINTS: usize = 1024;

/// Points are moved by at least this share of a state's spread over all times, as `WATCHED` players show it.
const LEAST_SCATTER: f64 = 0.1;
const WATCHED: usize = 64;

/// A spread below this share of the mean is only rounding.
const ROUNDING: f64 = 1e-9;

/// Points that one thread takes at a time.
const PIECE: usize = 256;

/// The cost still to come in one step.
struct Layer<'a> {
    features: Features<'a>,
    before_shake: Vec<f64>,
    after_shake: Vec<f64>,
}

pub(super) struct Fitted<'a> {
    rules: &'a Rules<'a>,
    stages: &'a [Stage],
    end: &'a Scene,
    search: &'a Search,
    tolerance: f64,
    /// The last step first.
    layers: Vec<Layer<'a>>,
}

/// The points of one step's fit.
struct Scattered {
    points: Vec<f64>,
    /// The controls that were used near each.
    starts: Vec<f64>,
}

/// `count` states near those of `plays` in `step`. Each state is scattered by its `least` or more.
fn scatter(plays: &[&Played], step: usize, least: &[f64], count: usize, stream: &mut Stream) -> Scattered {
    let players = plays[0].costs.len();
    let pooled = players * plays.len();
    let states: Vec<_> = plays.iter().map(|played| &played.turns[step].states).collect();
    let states = join(&states, least.len());
    let controls: Vec<_> = plays.iter().map(|played| &played.turns[step].controls).collect();
    let controls = join(&controls, controls[0].len() / players);
    let chosen: Vec<usize> = (0..count).map(|_| stream.below(pooled)).collect();
    let mut points = gather(&states, pooled, &chosen);
    for (column, least) in points.chunks_exact_mut(count).zip(least) {
        let width = (SCATTER * Scale::of(column).deviation).max(*least);
        for (point, noise) in column.iter_mut().zip(draw_normals(1, count, stream)) {
            *point += width * noise;
        }
    }
    Scattered {
        points,
        starts: gather(&controls, pooled, &chosen),
    }
}

/// The least scatter along `axis`. Even where all players of `played` coincide, the fit must see every direction.
fn least_scatter(played: &Played, players: usize, axis: usize) -> f64 {
    let watched = played
        .turns
        .iter()
        .flat_map(|turn| &turn.states[axis * players..][..WATCHED]);
    let Scale { mean, deviation } = Scale::of(&watched.copied().collect::<Vec<_>>());
    let varies = deviation > ROUNDING * mean.abs();
    LEAST_SCATTER * if varies { deviation } else { 1.0 + mean.abs() }
}

impl<'a> Fitted<'a> {
    /// The response to the flow of `trial`, worked out near where `plays` go.
    pub(super) fn new(trial: &Trial<'a>, search: &'a Search, tolerance: f64, plays: &[&Played]) -> Result<Self> {
        let Trial { rules, flow, .. } = *trial;
        let count = (POINTS_PER_FEATURE * Features::count(rules.dimension()))
            .max(FEWEST_POINTS)
            .next_multiple_of(16);
        let least: Vec<f64> = (0..rules.dimension())
            .map(|axis| least_scatter(plays[0], trial.players, axis))
            .collect();
        let mut stream = trial.streams.named("scatter").stream(0);
        let mut fitted = Self {
            rules,
            stages: &flow.stages,
            end: &flow.end,
            search,
            tolerance,
            layers: Vec::new(),
        };
        for (step, stage) in flow.stages.iter().enumerate().rev() {
            trial.observer.go_on()?;
            let Scattered { points, starts } = scatter(plays, step, &least, count, &mut stream);
            let features = Features {
                rules,
                now: &stage.middle,
                end: &flow.end,
                frame: Scale::of_each(&points, count),
            };
            let regression = Regression::new(&features, &points);
            let after_shake = regression.fit(&fitted.best_moves(step, &points, &starts).values);
            let noise = draw_normals(rules.problem.noisy_states().len(), count, &mut stream);
            let [up, down] = [1.0, -1.0].map(|sign| {
                let signs: Vec<f64> = noise.iter().map(|noise| sign * noise.signum()).collect();
                features.sum(&after_shake, &rules.shake(&stage.before, stage.span, &points, &signs))
            });
            let means: Vec<f64> = up.iter().zip(down).map(|(up, down)| (up + down) / 2.0).collect();
            let before_shake = regression.fit(&means);
            fitted.layers.push(Layer {
                features,
                before_shake,
                after_shake,
            });
        }
        Ok(fitted)
    }

    fn layer(&self, step: usize) -> Option<&Layer<'a>> {
        (self.stages.len() - 1).checked_sub(step).map(|back| &self.layers[back])
    }

    /// The fit means nothing far from its points, so the search stays near `starts`.
    fn best_moves(&self, step: usize, states: &[f64], starts: &[f64]) -> Best {
        let objective = |states: &[f64], controls: &[f64]| {
            let moved = self.rules.make_move(&self.stages[step], states, controls);
            let later = match self.layer(step + 1) {
                Some(layer) => layer.features.sum(&layer.before_shake, &moved.states),
                None => self.rules.terminal_cost.at(self.end, &moved.states, &[]),
            };
            advanced(&moved.costs, &later, 1.0)
        };
        let task = Task {
            objective: &objective,
            context: states,
            tolerance: self.tolerance,
        };
        self.search.locally(task, starts)
    }

    pub(super) fn play(&self, trial: &Trial) -> Result<Played> {
        let mut controls = self.rules.rest(trial.players);
        trial.play(|step, states| {
            controls = self.best_moves(step, states, &controls).controls;
            Ok(controls.clone())
        })
    }

    /// The gradient of the value after the shake of `step`, by central differences.
    pub(super) fn slopes(&self, step: usize, states: &[f64]) -> Vec<f64> {
        let Layer {
            features, after_shake, ..
        } = &self.layers[self.stages.len() - 1 - step];
        in_parallel(states, self.rules.dimension(), PIECE, |states| {
            let count = self.rules.count(states);
            let along = |(axis, scale): (usize, &Scale)| {
                let nudge = NUDGE * scale.deviation;
                let [above, below] = [nudge, -nudge].map(|nudge| {
                    let mut nudged = states.to_vec();
                    for state in &mut nudged[axis * count..][..count] {
                        *state += nudge;
                    }
                    features.sum(after_shake, &nudged)
                });
                above
                    .into_iter()
                    .zip(below)
                    .map(move |(above, below)| (above - below) / (2.0 * nudge))
            };
            features.frame.iter().enumerate().flat_map(along).collect()
        })
    }
}
