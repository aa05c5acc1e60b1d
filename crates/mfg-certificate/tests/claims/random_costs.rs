//! Random terminal costs with wells and jumps: for any control, a certificate claims no more than is true.

use mfg_certificate::{Certificate, certify};
use mfg_core::{Claim, Stream, Streams};

use crate::cole_hopf::{CELL, Line, NearlyBest};
use crate::{Hold, Walk};

/// A stated error is one standard error plus one change, so the truth may lie this many of them away.
const ERRORS: f64 = 3.0;

/// What the quadrature of the truth may be off by.
const QUADRATURE: f64 = 1e-4;

/// One term of a terminal cost.
#[derive(Debug, Clone, Copy)]
enum Term {
    Bowl { steepness: f64 },
    Well { depth: f64, centre: f64, width: f64 },
    Jump { height: f64, place: f64 },
}

fn between(stream: &mut Stream, low: f64, high: f64) -> f64 {
    low + (high - low) * stream.uniform()
}

impl Term {
    /// A bowl, two wells and a jump. Whether a well or a ledge is worth the way there is left to chance.
    fn draw_all(stream: &mut Stream) -> Vec<Self> {
        let mut terms = vec![Self::Bowl {
            steepness: between(stream, 0.0, 0.3),
        }];
        for _ in 0..2 {
            let centre = between(stream, -5.0, 5.0);
            let depth = between(stream, 0.2, 1.2) * (1.0 + centre * centre);
            terms.push(Self::Well {
                depth,
                centre,
                width: between(stream, 0.15, 1.0),
            });
        }
        let place = (between(stream, -3.0, 3.0) / CELL).round() * CELL;
        terms.push(Self::Jump {
            height: between(stream, -6.0, 6.0),
            place,
        });
        terms
    }

    fn at(self, state: f64) -> f64 {
        match self {
            Self::Bowl { steepness } => steepness * state * state,
            Self::Well { depth, centre, width } => -depth * (-((state - centre) / width).powi(2)).exp(),
            Self::Jump { height, place } => height * f64::from(state > place),
        }
    }

    fn formula(self, axis: usize) -> String {
        match self {
            Self::Bowl { steepness } => format!("{steepness} * x{axis}^2"),
            Self::Well { depth, centre, width } => format!("(-{depth}) * exp(-((x{axis} - ({centre})) / {width})^2)"),
            Self::Jump { height, place } => format!("({height}) * (x{axis} > ({place}))"),
        }
    }
}

/// A walk whose cost is a sum over its states, so that its optimum is the sum of theirs.
struct Landscape {
    walk: Walk,
    lines: Vec<Line>,
}

impl Landscape {
    fn draw(dimension: usize, stream: &mut Stream) -> Self {
        let variance = between(stream, 0.01, 0.3);
        let volatility = between(stream, 0.15, 0.7);
        let mut formulas = Vec::new();
        let mut lines = Vec::new();
        for axis in 0..dimension {
            let terms = Term::draw_all(stream);
            formulas.extend(terms.iter().map(|term| term.formula(axis)));
            lines.push(Line::new(variance, volatility, |state| {
                terms.iter().map(|term| term.at(state)).sum()
            }));
        }
        Self {
            walk: Walk {
                variance,
                volatility,
                ..Walk::new(dimension, &formulas.join(" + "))
            },
            lines,
        }
    }

    fn best_cost(&self) -> f64 {
        self.lines.iter().map(Line::best_cost).sum()
    }

    /// Asserts that the certificate of a control whose cost is `cost` claims the true saving, or less as a lower bound.
    fn assert_true(&self, certificate: &Certificate, cost: f64, cost_error: f64) {
        let truth = cost - self.best_cost();
        let slack = ERRORS * (certificate.exploitability_error + cost_error) + QUADRATURE;
        let Certificate {
            exploitability,
            exploitability_error,
            claim,
            ..
        } = certificate;
        let report = format!(
            "{exploitability} ± {exploitability_error} ({claim:?}) for {truth} in {:?}",
            self.walk
        );
        assert!(
            *exploitability <= truth + slack,
            "no response saves as much as {report}"
        );
        assert!(
            *claim == Claim::LowerBound || *exploitability >= truth - slack,
            "a response beats {report}"
        );
        assert_eq!(*claim == Claim::Global, self.walk.dimension <= 2, "{report}");
    }

    fn judge_holding(&self, control: f64, seed: u64) {
        let certificate = certify(&self.walk.problem(), &Hold(control), seed).unwrap();
        let cost: f64 = self.lines.iter().map(|line| line.cost_of_holding(control)).sum();
        let miss = (certificate.cost - cost).abs();
        assert!(
            miss <= ERRORS * certificate.cost_error + QUADRATURE,
            "the cost is off by {miss} in {:?}",
            self.walk
        );
        self.assert_true(&certificate, cost, 0.0);
        // A huge error would make any claim true.
        assert!(
            certificate.exploitability_error < 0.1 * (cost - self.best_cost()).max(1.0),
            "{:?}",
            self.walk
        );
    }

    fn judge_the_nearly_best(&self, seed: u64) {
        let certificate = certify(&self.walk.problem(), &NearlyBest(&self.lines), seed).unwrap();
        self.assert_true(&certificate, certificate.cost, certificate.cost_error);
    }
}

fn judge_random_games(dimension: usize, games: u64) {
    for seed in 0..games {
        let mut stream = Streams::new(seed).stream(dimension as u64);
        let landscape = Landscape::draw(dimension, &mut stream);
        // Resting is often a local optimum, which is what fools a search near the players.
        let control = if seed % 2 == 0 {
            0.0
        } else {
            between(&mut stream, -4.0, 4.0)
        };
        landscape.judge_holding(control, seed);
        landscape.judge_the_nearly_best(seed);
    }
}

#[test]
fn with_one_state() {
    judge_random_games(1, 8);
}

#[test]
fn with_two_states() {
    judge_random_games(2, 1);
}

#[test]
fn with_too_many_for_a_grid() {
    judge_random_games(3, 1);
}
