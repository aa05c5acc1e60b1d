//! Dynamic programming with the value fitted by least squares, near where players go.
//!
//! The fit is a quadratic, plus a quadratic spline in each state, plus multiples of the game's own two costs,
//! which bring in the shapes that those cannot make.

use mfg_core::continuous::batch::{draw_normals, gather, in_parallel, join, spreads};
use mfg_core::simd::{dot, vectorised};
use mfg_core::{Result, Stream};
use nalgebra::{DMatrix, DVector};

use crate::play::{Played, Trial};
use crate::rules::{Rules, Scene, Stage, advanced};
use crate::search::{Best, Search, Task};

/// Where the splines bend, in standard deviations from the mean.
const KNOTS: [f64; 9] = [-2.0, -1.3, -0.8, -0.4, 0.0, 0.4, 0.8, 1.3, 2.0];

/// The points of a fit are players' states, moved at random by this share of their spread.
const SCATTER: f64 = 0.5;

/// Slopes are taken over this many standard deviations to each side. That rounds off a kink, as the noise to come does.
const NUDGE: f64 = 0.1;

/// Points for each feature, and the fewest points.
const POINTS_PER_FEATURE: usize = 4;
const FEWEST_POINTS: usize = 1024;

/// The functions that one step's value is a sum of.
struct Features<'a> {
    rules: &'a Rules<'a>,
    now: &'a Scene,
    end: &'a Scene,
    /// Each state's mean and standard deviation.
    frame: Vec<[f64; 2]>,
}

impl Features<'_> {
    fn count(dimension: usize) -> usize {
        3 + dimension * (1 + KNOTS.len()) + dimension * (dimension + 1) / 2
    }

    /// Hands `take` each feature's values at `states`.
    #[inline(always)]
    fn each(&self, states: &[f64], mut take: impl FnMut(&[f64])) {
        let count = self.rules.count(states);
        let mut column = vec![1.0; count];
        take(&column);
        let columns = states.chunks_exact(count).zip(&self.frame);
        let standard: Vec<Vec<f64>> = columns
            .map(|(column, [mean, deviation])| column.iter().map(|x| (x - mean) / deviation).collect())
            .collect();
        for (axis, own) in standard.iter().enumerate() {
            take(own);
            for other in &standard[..=axis] {
                column
                    .iter_mut()
                    .zip(own.iter().zip(other))
                    .for_each(|(entry, (own, other))| *entry = own * other);
                take(&column);
            }
            for knot in KNOTS {
                column
                    .iter_mut()
                    .zip(own)
                    .for_each(|(entry, z)| *entry = mfg_core::simd::max(z - knot, 0.0).powi(2));
                take(&column);
            }
        }
        let running = self
            .rules
            .rates
            .at(self.now, states, &self.rules.rest(count))
            .split_off(states.len());
        for mut costs in [running, self.rules.terminal_cost.at(self.end, states, &[])] {
            costs
                .iter_mut()
                .filter(|cost| !cost.is_finite())
                .for_each(|cost| *cost = 0.0);
            take(&costs);
        }
    }

    fn sum(&self, weights: &[f64], states: &[f64]) -> Vec<f64> {
        let mut totals = vec![0.0; self.rules.count(states)];
        let mut weights = weights.iter();
        vectorised(
            #[inline(always)]
            || {
                self.each(states, |column| {
                    let weight = weights.next().copied().unwrap_or(0.0);
                    totals
                        .iter_mut()
                        .zip(column)
                        .for_each(|(total, entry)| *total += weight * entry);
                });
            },
        );
        totals
    }
}

/// Least squares on fixed points. The columns are centred and scaled, so that neither a constant in a cost nor its units matter.
struct Regression {
    columns: Vec<Vec<f64>>,
    spreads: Vec<[f64; 2]>,
    factor: Option<nalgebra::Cholesky<f64, nalgebra::Dyn>>,
}

impl Regression {
    fn new(features: &Features, points: &[f64]) -> Self {
        let count = features.rules.count(points);
        let (mut columns, mut frames): (Vec<Vec<f64>>, _) = (Vec::new(), Vec::new());
        features.each(points, |column| {
            let [mean, deviation] = spreads(column, count)[0];
            let deviation = if deviation > 1e-12 * mean.abs() {
                deviation
            } else {
                f64::INFINITY
            };
            columns.push(column.iter().map(|entry| (entry - mean) / deviation).collect());
            frames.push([mean, deviation]);
        });
        let size = columns.len();
        let rows: Vec<f64> = (0..size).map(|row| row as f64).collect();
        let lower = in_parallel(&rows, 1, 16, |rows| {
            let entry = |row: usize, column: usize| {
                if column <= row {
                    inner(&columns[row], &columns[column])
                } else {
                    0.0
                }
            };
            (0..size)
                .flat_map(|column| rows.iter().map(move |&row| (row as usize, column)))
                .map(|(row, column)| entry(row, column))
                .collect()
        });
        // A little on the diagonal settles features that repeat each other, as a quadratic cost does.
        let normal = DMatrix::from_vec(size, size, lower) + DMatrix::identity(size, size) * (1e-8 * count as f64);
        Self {
            columns,
            spreads: frames,
            factor: normal.cholesky(),
        }
    }

    /// The features' weights. A point at which the game is undefined counts as the worst one.
    fn fit(&self, targets: &[f64]) -> Vec<f64> {
        let worst = targets
            .iter()
            .copied()
            .filter(|target| target.is_finite())
            .fold(f64::NAN, f64::max);
        let targets: Vec<f64> = targets
            .iter()
            .map(|&target| if target.is_finite() { target } else { worst })
            .collect();
        let mean = spreads(&targets, targets.len())[0][0];
        let centred: Vec<f64> = targets.iter().map(|target| target - mean).collect();
        let right = DVector::from_iterator(
            self.columns.len(),
            self.columns.iter().map(|column| inner(column, &centred)),
        );
        let solved = self
            .factor
            .as_ref()
            .map_or_else(|| &right * 0.0, |factor| factor.solve(&right));
        let mut weights: Vec<f64> = solved
            .iter()
            .zip(&self.spreads)
            .map(|(weight, [_, deviation])| weight / deviation)
            .collect();
        weights[0] = mean
            - weights
                .iter()
                .zip(&self.spreads)
                .map(|(weight, [mean, _])| weight * mean)
                .sum::<f64>();
        weights
    }
}

fn inner(left: &[f64], right: &[f64]) -> f64 {
    vectorised(
        #[inline(always)]
        || dot(left, right),
    )
}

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

/// `count` states near those of `plays` in `step`, with the controls that were used there.
fn scatter(plays: &[&Played], step: usize, least: &[f64], count: usize, stream: &mut Stream) -> (Vec<f64>, Vec<f64>) {
    let players = plays[0].costs.len();
    let states = join(
        &plays
            .iter()
            .map(|played| &played.turns[step].states)
            .collect::<Vec<_>>(),
        least.len(),
    );
    let controls: Vec<_> = plays.iter().map(|played| &played.turns[step].controls).collect();
    let controls = join(&controls, controls[0].len() / players);
    let chosen: Vec<usize> = (0..count).map(|_| stream.below(players * plays.len())).collect();
    let mut points = gather(&states, players * plays.len(), &chosen);
    for (column, least) in points.chunks_exact_mut(count).zip(least) {
        let width = (SCATTER * spreads(column, count)[0][1]).max(*least);
        column
            .iter_mut()
            .zip(draw_normals(1, count, stream))
            .for_each(|(point, noise)| *point += width * noise);
    }
    (points, gather(&controls, players * plays.len(), &chosen))
}

impl<'a> Fitted<'a> {
    /// The response to the flow of `trial`, worked out near where `plays` go.
    pub(super) fn new(trial: &Trial<'a>, search: &'a Search, tolerance: f64, plays: &[&Played]) -> Result<Self> {
        let Trial { rules, flow, .. } = *trial;
        let count = (POINTS_PER_FEATURE * Features::count(rules.dimension()))
            .max(FEWEST_POINTS)
            .next_multiple_of(16);
        // Even where all players coincide, the fit must see every direction.
        let least_width = |axis: usize| {
            let visited: Vec<f64> = plays[0]
                .turns
                .iter()
                .flat_map(|turn| &turn.states[axis * trial.players..][..64])
                .copied()
                .collect();
            let [mean, deviation] = spreads(&visited, visited.len())[0];
            if deviation > 1e-9 * mean.abs() {
                0.1 * deviation
            } else {
                0.1 * (1.0 + mean.abs())
            }
        };
        let least: Vec<f64> = (0..rules.dimension()).map(least_width).collect();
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
            let (points, starts) = scatter(plays, step, &least, count, &mut stream);
            let features = Features {
                rules,
                now: &stage.middle,
                end: &flow.end,
                frame: spreads(&points, count),
            };
            let regression = Regression::new(&features, &points);
            let after_shake = regression.fit(&fitted.best_moves(step, &points, &starts).values);
            let noise = draw_normals(rules.problem.noisy_states().len(), count, &mut stream);
            let [up, down] = [1.0, -1.0].map(|sign| {
                let signs: Vec<f64> = noise.iter().map(|noise| sign * noise.signum()).collect();
                features.sum(&after_shake, &rules.shake(&stage.before, stage.span, &points, &signs))
            });
            let before_shake = regression.fit(
                &up.iter()
                    .zip(down)
                    .map(|(up, down)| (up + down) / 2.0)
                    .collect::<Vec<_>>(),
            );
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
        self.search.locally(
            Task {
                objective: &objective,
                context: states,
                tolerance: self.tolerance,
            },
            starts,
        )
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
        in_parallel(states, self.rules.dimension(), 256, |states| {
            let count = self.rules.count(states);
            let along = |(axis, [_, deviation]): (usize, &[f64; 2])| {
                let nudge = NUDGE * deviation;
                let [above, below] = [nudge, -nudge].map(|nudge| {
                    let mut nudged = states.to_vec();
                    nudged[axis * count..][..count]
                        .iter_mut()
                        .for_each(|state| *state += nudge);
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
