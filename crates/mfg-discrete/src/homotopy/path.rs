//! Follows the logit equilibrium from a high temperature toward 0, by predictor and corrector (Allgower and Georg, 1990).
//!
//! The path may turn back many times, so it is followed by its own length. The sign of the Jacobian's determinant says
//! which way is forward. A long stride may land on another branch, which does no harm unless that is a closed loop.

use mfg_core::discrete::{Kernel, Policy};
use mfg_core::{Result, simd};

use super::jacobian::Jacobian;
use super::system::{Point, System};
use crate::engine::Engine;

const FIRST_STRIDE: f64 = 1.0;
const LONGEST_STRIDE: f64 = 30.0;
const SHORTEST_STRIDE: f64 = 1e-13;
/// A stride aims to change the level by at most this.
const MOST_LEVELS: f64 = 3.0;

/// The stride aims for each correction to be this share of the one before. It changes by at most these factors,
/// and by the last after a failure.
const AIMED_CONTRACTION: f64 = 0.25;
const GROWTH: f64 = 2.0;
const SHRINKAGE: f64 = 0.6;
const RETREAT: f64 = 0.4;

/// A landing fails if a correction is longer than this many strides, or if the tangents' cosine is below this.
/// The path has sharp corners, so only a near reversal counts against it.
const REACH: f64 = 2.0;
const LEAST_COSINE: f64 = -0.5;

/// Corrections that shrink by less than this get one new Jacobian.
const SLOWEST_CONTRACTION: f64 = 0.7;
const MOST_CORRECTIONS: usize = 12;

/// A point is on the path, or very exactly on it, if its correction is under this share of the temperature to this power.
/// The corners sharpen as the temperature falls.
const CLOSE: f64 = 0.02;
const VERY_CLOSE: f64 = 2e-5;
const CORNER_POWER: f64 = 0.75;
const ROUNDING: f64 = 1e-12;

/// Below this level, the policy is an equilibrium to rounding.
const LOWEST_LEVEL: f64 = -36.0;
/// Below this one, rounding can end the path of a game whose equilibrium has many policies.
const NEARLY_THERE: f64 = -16.0;

/// A start that fails is tried again this many levels higher, up to this many times.
const HEATING: f64 = 2.0;
const MOST_HEATINGS: usize = 6;

/// A climb from an equilibrium starts at the first of these levels where Newton's method finds the path.
const FEET: [f64; 3] = [-7.0, -11.0, -4.0];
/// That method gets this many steps, each of which moves no choice's z further than this.
const MOST_APPROACHES: usize = 30;
const LONGEST_APPROACH: f64 = 0.3;

/// A climb takes at most this many strides, each of at most this many levels. A longer one could pass the turning point,
/// and land on the branch above it.
const MOST_CLIMBING_STRIDES: usize = 200;
const MOST_LEVELS_IN_A_CLIMB: f64 = 0.5;

/// What a stride came to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Progress {
    Moved,
    /// The temperature is as low as it can usefully be.
    Arrived,
    Lost,
}

/// A corrected point, the tangent near it, and how slowly the corrections shrank.
struct Landing {
    point: Point,
    tangent: Point,
    contraction: f64,
}

pub(super) struct Path {
    system: System,
    jacobian: Jacobian,
    point: Point,
    /// Of length 1; `None` until the first point has been corrected.
    tangent: Option<Point>,
    /// The determinant's sign where forward is down.
    first_sign: Option<f64>,
    stride: f64,
    pub(super) factorisations: usize,
}

impl Path {
    pub(super) fn new(engine: &mut Engine, prior: &Policy) -> Result<Self> {
        let (system, point) = System::new(engine, prior)?;
        Ok(Self {
            jacobian: Jacobian::new(&system),
            system,
            point,
            tangent: None,
            first_sign: None,
            stride: FIRST_STRIDE,
            factorisations: 0,
        })
    }

    /// The logarithm of the temperature.
    pub(super) fn level(&self) -> f64 {
        self.point.level
    }

    pub(super) fn write_policy(&self, policy: &mut Policy) {
        self.system.write_policy(&self.point, policy);
    }

    /// Lengths count the choices and the level. The masses and the values follow from those.
    fn dot(&self, one: &Point, other: &Point) -> f64 {
        let places = self.system.steps.iter().map(|step| &step.choices);
        let of_steps = places.map(|places| simd::dot(&one.unknowns[places.clone()], &other.unknowns[places.clone()]));
        of_steps.sum::<f64>() + one.level * other.level
    }

    /// Factors the Jacobian at `point`, and returns the forward tangent there.
    /// Off the path a sound game may be undefined, so its faults count only as a failure.
    fn tangent_at(&mut self, kernel: &mut dyn Kernel, point: &Point) -> Option<Point> {
        self.factorisations += 1;
        let mut unknowns = self.jacobian.fill(&self.system, kernel, point).ok()?;
        let sign = self.jacobian.matrix.factor()?;
        self.jacobian.matrix.solve(&mut unknowns);
        let mut tangent = Point { unknowns, level: -1.0 };
        let length = self.dot(&tangent, &tangent).sqrt();
        tangent.multiply(sign * *self.first_sign.get_or_insert(sign) / length);
        length.is_normal().then_some(tangent)
    }

    /// What Newton's method would take off `point` at its own level, by the Jacobian last factored.
    fn miss(&self, kernel: &mut dyn Kernel, point: &Point) -> Option<Point> {
        let mut unknowns = self.system.residuals(kernel, point).ok()?;
        self.jacobian.matrix.solve(&mut unknowns);
        Some(Point { unknowns, level: 0.0 })
    }

    /// The nearest point of the path, by Newton's method. No correction may be longer than `reach`.
    fn correct(&mut self, kernel: &mut dyn Kernel, mut point: Point, reach: f64, closeness: f64) -> Option<Landing> {
        let mut tangent = self.tangent_at(kernel, &point)?;
        let small = (closeness * (CORNER_POWER * point.level.min(0.0)).exp()).max(ROUNDING);
        let mut last_size = f64::INFINITY;
        let mut contraction = 0.0_f64;
        let mut is_renewed = false;
        for _ in 0..MOST_CORRECTIONS {
            let mut miss = self.miss(kernel, &point)?;
            miss.add(-self.dot(&miss, &tangent), &tangent);
            let size = self.dot(&miss, &miss).sqrt();
            if !size.is_finite() || size > reach.max(small) {
                return None;
            }
            // Far below what matters, the ratio is one of roundings.
            if last_size > small / 100.0 {
                contraction = contraction.max(size / last_size);
            }
            // The first correction may be small only because the choices were near, and the values were not.
            let is_on_the_path = size < small && last_size.is_finite();
            if size > SLOWEST_CONTRACTION * last_size && !is_on_the_path {
                if std::mem::replace(&mut is_renewed, true) {
                    return None;
                }
                tangent = self.tangent_at(kernel, &point)?;
                last_size = f64::INFINITY;
                continue;
            }
            point.add(-1.0, &miss);
            if is_on_the_path {
                return Some(Landing {
                    point,
                    tangent,
                    contraction,
                });
            }
            last_size = size;
        }
        None
    }

    /// Puts the point very exactly on the path, and returns the tangent there.
    fn settle(&mut self, kernel: &mut dyn Kernel) -> Option<Point> {
        let landing = self.correct(kernel, self.point.clone(), f64::INFINITY, VERY_CLOSE)?;
        self.point = landing.point;
        Some(landing.tangent)
    }

    /// Finds the path's first point. In a game with strong feedback, that may take a higher temperature.
    fn begin(&mut self, kernel: &mut dyn Kernel) -> Option<Point> {
        (0..MOST_HEATINGS).find_map(|_| {
            self.first_sign = None;
            let tangent = self.settle(kernel);
            self.point.level += if tangent.is_none() { HEATING } else { 0.0 };
            tangent
        })
    }

    /// Moves the point onto the path at its own level, from further off than a corrector could. Returns the tangent there.
    fn approach(&mut self, kernel: &mut dyn Kernel) -> Option<Point> {
        for _ in 0..MOST_APPROACHES {
            self.tangent_at(kernel, &self.point.clone())?;
            let miss = self.miss(kernel, &self.point)?;
            let of_choices = self
                .system
                .steps
                .iter()
                .flat_map(|step| &miss.unknowns[step.choices.clone()]);
            let size = of_choices.fold(0.0, |size: f64, z| size.max(z.abs()));
            self.point.add(-(LONGEST_APPROACH / size).min(1.0), &miss);
            if size < CLOSE * self.point.level.exp() {
                self.first_sign = None;
                return self.settle(kernel);
            }
        }
        None
    }

    /// Leaves the top of a new path for the branch that ends at `equilibrium`, and follows that up until it turns down.
    /// Returns whether it does. One such branch leads back to the top instead.
    pub(super) fn climb_from(&mut self, engine: &mut Engine, equilibrium: &Policy) -> Result<bool> {
        let top = self.point.level;
        for level in FEET {
            engine.line.check()?;
            self.point = self.system.point_near(engine, equilibrium, level)?;
            self.tangent = self.approach(engine.kernel.as_mut());
            if self.tangent.is_some() {
                break;
            }
        }
        let Some(tangent) = &mut self.tangent else {
            return Ok(false);
        };
        tangent.multiply(-1.0);
        self.first_sign = self.first_sign.map(|sign| -sign);
        for _ in 0..MOST_CLIMBING_STRIDES {
            let steepness = self.tangent.as_ref().map_or(1.0, |tangent| tangent.level);
            self.stride = self.stride.min(MOST_LEVELS_IN_A_CLIMB / steepness.abs());
            if self.advance(engine)? != Progress::Moved || self.point.level > top {
                break;
            }
            if self.tangent.as_ref().is_some_and(|tangent| tangent.level < 0.0) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether the temperature is so low that the policy is all but an equilibrium.
    pub(super) fn is_nearly_there(&self) -> bool {
        self.point.level < NEARLY_THERE
    }

    /// Takes one stride, as long as the path allows.
    pub(super) fn advance(&mut self, engine: &mut Engine) -> Result<Progress> {
        if self.point.level <= LOWEST_LEVEL {
            return Ok(Progress::Arrived);
        }
        let kernel = engine.kernel.as_mut();
        let Some(mut tangent) = self.tangent.take().or_else(|| self.begin(kernel)) else {
            return Ok(Progress::Lost);
        };
        let mut failures = 0_usize;
        while self.stride > SHORTEST_STRIDE {
            engine.line.check()?;
            let mut guess = self.point.clone();
            guess.add(self.stride, &tangent);
            let landing = self.correct(kernel, guess, REACH * self.stride, CLOSE);
            if let Some(landing) = landing.filter(|landing| self.dot(&landing.tangent, &tangent) > LEAST_COSINE) {
                let most = if failures == 0 { GROWTH } else { 1.0 };
                let change = (AIMED_CONTRACTION / landing.contraction).sqrt().clamp(SHRINKAGE, most);
                let longest = LONGEST_STRIDE.min(MOST_LEVELS / landing.tangent.level.abs());
                self.stride = (change * self.stride).min(longest);
                self.point = landing.point;
                self.tangent = Some(landing.tangent);
                return Ok(Progress::Moved);
            }
            self.stride *= RETREAT;
            failures += 1;
            // The tangent was taken before the point was corrected, so it may be what fails.
            if failures.is_multiple_of(2) {
                tangent = self.settle(kernel).unwrap_or(tangent);
            }
        }
        Ok(Progress::Lost)
    }
}
