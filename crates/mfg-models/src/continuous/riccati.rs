//! The reference solution of any linear-quadratic game, found from its formulas.
//!
//! In such a game the optimal state X and adjoint Y obey a linear system z′ = M z + N m + c, and the
//! means m are linear in E[z]. Then Y = P (X − E[X]) + P̄ E[X] + r. P solves the Riccati equation
//! P′ = M₂₁ + M₂₂ P − P M₁₁ − P M₁₂ P of a lone player, and P̄ the same with the means put into M.
//! See Carmona and Delarue (2018).

use mfg_core::continuous::{Batch, Evaluator, Expr, Fields, Given, Moments, Point, Problem, Solution};
use mfg_core::{Error, Result, Run};
use mfg_formula::Graph;
use nalgebra::{DMatrix, DVector};

use super::ode::Trajectory;

/// The number of the time among a formula's inputs.
const TIME: usize = 0;

/// The search for a covariance's axes takes a few iterations; this many mean that it is not finite.
const MOST_EIGEN_ITERATIONS: usize = 1000;

/// The exact equilibrium of a linear-quadratic game.
#[derive(Debug, Clone)]
pub struct Riccati {
    feedback: Feedback,
    /// Of a packed [`Population`].
    flow: Trajectory,
    cost: f64,
}

/// X′, Y′, the terminal adjoint, and what the statistics are means of.
fn rows<'g>(problem: &Problem, at: &Point<'g>) -> Vec<Expr<'g>> {
    let slopes = problem.partials(at, 0, |free| free.hamiltonian());
    let terminal = at.equations.terminal_cost.gradient(&at.states);
    at.equations
        .drift
        .iter()
        .copied()
        .chain(slopes.into_iter().map(|slope| -slope))
        .chain(terminal)
        .chain(at.integrands.iter().copied())
        .collect()
}

fn variables<'g>(at: &Point<'g>) -> Vec<Expr<'g>> {
    [&at.states[..], &at.adjoints, &at.statistics].concat()
}

/// The game's formulas, compiled.
#[derive(Debug, Clone)]
struct System {
    problem: Problem,
    /// For each of the [`rows`], its slope in each of the [`variables`], and its value at 0.
    coefficients: Evaluator,
    /// The formulas whose means are the [`Outcomes`], in that order.
    outcomes: Evaluator,
}

/// The rows at one time, as matrices on (X, Y, 1).
struct Linear {
    /// For one player; the last column is 0.
    own: DMatrix<f64>,
    /// For the means, with the statistics put in.
    mean: DMatrix<f64>,
}

impl System {
    fn new(problem: &Problem) -> Self {
        let coefficients = problem.compile(Given::Adjoints, |at| {
            rows(problem, at)
                .into_iter()
                .flat_map(|row| row.gradient(&variables(at)).into_iter().chain([row]))
                .collect()
        });
        let outcomes = problem.compile(Given::Adjoints, |at| {
            [
                &[at.equations.running_cost, at.equations.terminal_cost],
                &at.equations.volatility[..],
                &at.controls,
            ]
            .concat()
        });
        Self {
            problem: problem.clone(),
            coefficients,
            outcomes,
        }
    }

    /// The dimension of X.
    fn size(&self) -> usize {
        self.problem.dimension()
    }

    fn duration(&self) -> f64 {
        self.problem.setup().duration
    }

    fn at(&self, time: f64) -> Linear {
        let size = self.size();
        let count = self.problem.statistics();
        // The columns of X and Y come before those of the statistics, and so do the rows of X′, Y′ and the last Y.
        let pair = 2 * size;
        let triple = 3 * size;
        let zeros = vec![0.0; size.max(count)];
        let origin = Batch {
            time,
            states: &zeros[..size],
            given: &[],
            statistics: &zeros[..count],
            density: &[],
        };
        let entries = self.coefficients.evaluate(&origin, &[]);
        let all = DMatrix::from_row_slice(triple + count, pair + count + 1, &entries);
        let mut own = all.clone().remove_columns(pair, count);
        let by_statistic = all.columns(pair, count);
        let mut mean = own.clone();
        if count > 0 {
            // A statistic may be the mean of a formula that reads the statistics.
            let closure = DMatrix::identity(count, count) - by_statistic.rows(triple, count);
            let statistics = closure
                .lu()
                .solve(&own.rows(triple, count))
                .unwrap_or_else(|| DMatrix::repeat(count, pair + 1, f64::NAN));
            mean += by_statistic * statistics;
        }
        own.column_mut(pair).fill(0.0);
        Linear { own, mean }
    }

    /// The gain K, with Y = K (X, 1), that `pick`'s system has at each time left.
    fn gain(&self, pick: fn(Linear) -> DMatrix<f64>) -> std::result::Result<Trajectory, f64> {
        let size = self.size();
        let duration = self.duration();
        let last = pick(self.at(duration)).rows(2 * size, size).remove_columns(size, size);
        let slope = |left: f64, entries: &DVector<f64>| {
            let gain = DMatrix::from_column_slice(size, size + 1, entries.as_slice());
            let closed = close(&pick(self.at(duration - left)), &gain);
            let slope = gain.columns(0, size) * closed.rows(0, size) - closed.rows(size, size);
            DVector::from_column_slice(slope.as_slice())
        };
        Trajectory::integrate(DVector::from_column_slice(last.as_slice()), duration, &slope)
    }

    fn own_gain(&self) -> Result<Trajectory> {
        let meaning =
            "the cost has no lower bound and there is no equilibrium; shorten `T`, or make the costs more convex";
        self.gain(|linear| linear.own)
            .map_err(|left| self.blow_up("a player's", left, meaning))
    }

    fn mean_gain(&self) -> Result<Trajectory> {
        let meaning = "the equilibrium is not unique or does not exist; shorten `T`, or weaken the interaction";
        self.gain(|linear| linear.mean)
            .map_err(|left| self.blow_up("the population's", left, meaning))
    }

    fn blow_up(&self, whose: &str, left: f64, meaning: &str) -> Error {
        Error::Diverged(format!(
            "{whose} Riccati equation blows up at t = {:.3}, going back from T, so {meaning}",
            self.duration() - left
        ))
    }
}

/// A matrix on (X, Y, 1) as one on (X, 1), where Y = `gain` (X, 1).
fn close(matrix: &DMatrix<f64>, gain: &DMatrix<f64>) -> DMatrix<f64> {
    let size = gain.nrows();
    matrix.clone().remove_columns(size, size) + matrix.columns(size, size) * gain
}

/// The population at one time, which is Gaussian.
struct Population {
    mean: DVector<f64>,
    covariance: DMatrix<f64>,
    /// A player's expected running cost so far.
    cost: f64,
}

impl Population {
    fn initial(problem: &Problem) -> Self {
        let size = problem.dimension();
        let mut mean = DVector::zeros(size);
        let mut covariance = DMatrix::zeros(size, size);
        for (index, state) in problem.setup().states.iter().enumerate() {
            mean[index] = state.mean;
            covariance[(index, index)] = state.variance;
        }
        Self {
            mean,
            covariance,
            cost: 0.0,
        }
    }

    /// As the state of an ODE.
    fn pack(&self) -> DVector<f64> {
        let entries = self.mean.iter().chain(&self.covariance).copied().chain([self.cost]);
        DVector::from_iterator(self.mean.len() + self.covariance.len() + 1, entries)
    }

    fn unpack(packed: &DVector<f64>, size: usize) -> Self {
        let (mean, rest) = packed.as_slice().split_at(size);
        let (covariance, cost) = rest.split_at(size * size);
        Self {
            mean: DVector::from_column_slice(mean),
            covariance: DMatrix::from_column_slice(size, size, covariance),
            cost: cost[0],
        }
    }
}

/// Means over the population.
struct Outcomes {
    running_cost: f64,
    terminal_cost: f64,
    volatilities: Vec<f64>,
    controls: Vec<f64>,
}

impl Outcomes {
    fn unpack(means: &[f64], size: usize) -> Self {
        let (volatilities, controls) = means[2..].split_at(size);
        Self {
            running_cost: means[0],
            terminal_cost: means[1],
            volatilities: volatilities.to_vec(),
            controls: controls.to_vec(),
        }
    }
}

/// The solved Riccati equations: how the adjoint follows from the state and its mean.
#[derive(Debug, Clone)]
struct Feedback {
    system: System,
    /// P, in the time left.
    own_gain: Trajectory,
    /// P̄ with r as a last column, in the time left.
    mean_gain: Trajectory,
}

impl Feedback {
    fn solve(system: System) -> Result<Self> {
        Ok(Self {
            own_gain: system.own_gain()?,
            mean_gain: system.mean_gain()?,
            system,
        })
    }

    fn gain_at(&self, gain: &Trajectory, time: f64) -> DMatrix<f64> {
        let size = self.system.size();
        let entries = gain.at(self.system.duration() - time);
        DMatrix::from_column_slice(size, size + 1, entries.as_slice())
    }

    /// The course of the packed [`Population`] that plays this feedback.
    fn flow(&self) -> Result<Trajectory> {
        let start = Population::initial(&self.system.problem).pack();
        let slope = |time: f64, packed: &DVector<f64>| {
            let population = Population::unpack(packed, self.system.size());
            self.rate_of_change(time, &population).pack()
        };
        Trajectory::integrate(start, self.system.duration(), &slope).map_err(|time| {
            Error::Diverged(format!(
                "the population's moments blow up at t = {time:.3}; shorten `T`, and check that the formulas are finite"
            ))
        })
    }

    fn rate_of_change(&self, time: f64, population: &Population) -> Population {
        let size = self.system.size();
        let linear = self.system.at(time);
        let outcomes = self.outcomes(time, population);
        let for_mean = close(&linear.mean, &self.gain_at(&self.mean_gain, time));
        let for_one = close(&linear.own, &self.gain_at(&self.own_gain, time));
        let spreading = for_one.view((0, 0), (size, size)) * &population.covariance;
        let variances = outcomes.volatilities.iter().map(|sigma| sigma * sigma);
        let noise = DMatrix::from_diagonal(&DVector::from_iterator(size, variances));
        Population {
            mean: for_mean.rows(0, size) * population.mean.push(1.0),
            covariance: spreading.transpose() + spreading + noise,
            cost: outcomes.running_cost,
        }
    }

    /// `Y = P (X − E[X]) + P̄ E[X] + r` at each of `states`.
    fn adjoints_around(&self, time: f64, mean: &DVector<f64>, states: &[f64]) -> Vec<f64> {
        let size = mean.len();
        let own = self.gain_at(&self.own_gain, time);
        let offset = self.gain_at(&self.mean_gain, time) * mean.push(1.0) - own.columns(0, size) * mean;
        let points = DMatrix::from_column_slice(states.len() / size, size, states);
        let mut adjoints = points * own.columns(0, size).transpose();
        for (mut column, &offset) in adjoints.column_iter_mut().zip(&offset) {
            column.add_scalar_mut(offset);
        }
        adjoints.data.into()
    }

    fn statistics_around(&self, time: f64, mean: &DVector<f64>) -> Vec<f64> {
        let all = close(&self.system.at(time).mean, &self.gain_at(&self.mean_gain, time)) * mean.push(1.0);
        all.as_slice()[3 * mean.len()..].to_vec()
    }

    /// The formulas are at most quadratic, so two points on each principal axis give their means exactly.
    fn outcomes(&self, time: f64, population: &Population) -> Outcomes {
        let Population { mean, covariance, .. } = population;
        let size = mean.len();
        let Some(axes) = covariance
            .clone()
            .try_symmetric_eigen(f64::EPSILON, MOST_EIGEN_ITERATIONS)
        else {
            return Outcomes::unpack(&vec![f64::NAN; 2 + size], size);
        };
        let points = DMatrix::from_fn(2 * size, size, |point, state| {
            let axis = point / 2;
            let side = [1.0, -1.0][point % 2];
            let reach = (size as f64 * axes.eigenvalues[axis].max(0.0)).sqrt();
            mean[state] + side * reach * axes.eigenvectors[(state, axis)]
        });
        let means = self.system.outcomes.means(&Batch {
            time,
            states: points.as_slice(),
            given: &self.adjoints_around(time, mean, points.as_slice()),
            statistics: &self.statistics_around(time, mean),
            density: &[],
        });
        Outcomes::unpack(&means, size)
    }
}

impl Riccati {
    /// Whether `problem` has linear dynamics, quadratic costs, unbounded controls, and noise that depends on time alone.
    pub fn applies_to(problem: &Problem) -> bool {
        let graph = Graph::new();
        let at = problem.point(&graph, Given::Adjoints);
        let rows = rows(problem, &at);
        let variables = variables(&at);
        let reads_only_time = |formula: &Expr| formula.inputs().iter().all(|&input| input == TIME);
        let costs = [at.equations.running_cost, at.equations.terminal_cost];
        problem.hint_count() == 0
            && !problem.reads_density()
            && at.equations.volatility.iter().all(reads_only_time)
            && !rows
                .iter()
                .chain(&costs)
                .any(|formula| formula.has_kink_in(&(TIME + 1..usize::MAX)))
            && rows
                .iter()
                .flat_map(|row| row.gradient(&variables))
                .all(|slope| reads_only_time(&slope))
    }

    /// Refuses a linear-quadratic game in which a lone player's cost has no lower bound. It passes any other game.
    pub fn check_bounded(problem: &Problem) -> Result<()> {
        if Self::applies_to(problem) {
            System::new(problem).own_gain().map(drop)
        } else {
            Ok(())
        }
    }

    /// Solves `problem`, or says that it is not linear-quadratic or that a Riccati equation blows up.
    pub fn solve(problem: &Problem) -> Result<Self> {
        if !Self::applies_to(problem) {
            return Err(Error::Unsupported(
                "the game is not linear-quadratic, so it has no reference solution".into(),
            ));
        }
        let feedback = Feedback::solve(System::new(problem))?;
        let flow = feedback.flow()?;
        let end = problem.setup().duration;
        let last = Population::unpack(&flow.at(end), problem.dimension());
        let cost = last.cost + feedback.outcomes(end, &last).terminal_cost;
        Ok(Self { feedback, flow, cost })
    }

    fn population(&self, time: f64) -> Population {
        Population::unpack(&self.flow.at(time), self.feedback.system.size())
    }

    /// A player's expected cost.
    pub fn cost(&self) -> f64 {
        self.cost
    }

    /// The population at `time`.
    pub fn moments(&self, time: f64) -> Moments {
        let population = self.population(time);
        let controls = self.feedback.outcomes(time, &population).controls;
        let variances = population.covariance.diagonal();
        Moments::new(time, population.mean.data.into(), variances.data.into(), controls)
    }

    /// The same equilibrium in the form that every solver gives.
    pub fn solution(&self) -> Solution {
        Solution::new(&self.feedback.system.problem, Box::new(self.clone()), Run::direct())
    }
}

impl Fields for Riccati {
    fn adjoints(&self, time: f64, states: &[f64]) -> Vec<f64> {
        self.feedback.adjoints_around(time, &self.population(time).mean, states)
    }

    fn statistics(&self, time: f64) -> Vec<f64> {
        self.feedback.statistics_around(time, &self.population(time).mean)
    }

    fn densities(&self, time: f64, states: &[f64]) -> Option<Vec<f64>> {
        let Population { mean, covariance, .. } = self.population(time);
        let size = mean.len();
        let factor = covariance.cholesky()?;
        let peak = 1.0 / (std::f64::consts::TAU.powi(size as i32) * factor.determinant()).sqrt();
        let points = DMatrix::from_column_slice(states.len() / size, size, states);
        Some(
            points
                .row_iter()
                .map(|point| point.transpose() - &mean)
                .map(|away| peak * (-factor.solve(&away).dot(&away) / 2.0).exp())
                .collect(),
        )
    }
}
