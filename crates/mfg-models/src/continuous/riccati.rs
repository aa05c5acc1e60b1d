//! The reference solution of any linear-quadratic game, found from its formulas.
//!
//! In such a game the optimal state X and adjoint Y obey a linear system z′ = M z + N m + c, and the
//! means m are linear in E[z]. Then Y = P (X − E[X]) + P̄ E[X] + r. P solves the Riccati equation
//! P′ = M₂₁ + M₂₂ P − P M₁₁ − P M₁₂ P of a lone player, and P̄ the same with the means put into M.

use mfg_core::continuous::{Batch, Evaluator, Expr, Fields, Given, Moments, Point, Problem, Solution};
use mfg_core::{Error, Result, Run};
use mfg_formula::Graph;
use nalgebra::{DMatrix, DVector};

use super::ode::Trajectory;

/// The exact equilibrium of a linear-quadratic game.
#[derive(Debug, Clone)]
pub struct Riccati {
    system: System,
    /// In the time left: P, then P̄ with r as a last column.
    gains: [Trajectory; 2],
    /// The mean, the covariance, and the cost so far.
    flow: Option<Trajectory>,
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

#[derive(Debug, Clone)]
struct System {
    problem: Problem,
    /// For each of the [`rows`], its slope in each of the [`variables`], and its value at 0.
    coefficients: Evaluator,
    /// The running cost, the terminal cost, the volatilities and the controls.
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
    fn at(&self, time: f64) -> Linear {
        let (pair, count) = (2 * self.problem.dimension(), self.problem.statistics());
        let zeros = vec![0.0; pair + count];
        let entries = self.coefficients.evaluate(
            &Batch {
                time,
                states: &zeros[..pair / 2],
                given: &[],
                statistics: &zeros[..count],
                density: &[],
            },
            &[],
        );
        let all = DMatrix::from_row_slice(3 * pair / 2 + count, pair + count + 1, &entries);
        let (mut own, by_statistic) = (all.clone().remove_columns(pair, count), all.columns(pair, count));
        let mut mean = own.clone();
        if count > 0 {
            let closure = DMatrix::identity(count, count) - by_statistic.rows(3 * pair / 2, count);
            let statistics = closure
                .lu()
                .solve(&own.rows(3 * pair / 2, count))
                .unwrap_or_else(|| DMatrix::repeat(count, pair + 1, f64::NAN));
            mean += by_statistic * statistics;
        }
        own.column_mut(pair).fill(0.0);
        Linear { own, mean }
    }

    /// The gain K, with Y = K (X, 1), that `pick`'s system has at each time left.
    fn gain(&self, pick: fn(Linear) -> DMatrix<f64>) -> std::result::Result<Trajectory, f64> {
        let (size, duration) = (self.problem.dimension(), self.problem.setup().duration);
        let last = pick(self.at(duration)).rows(2 * size, size).remove_columns(size, size);
        Trajectory::integrate(
            DVector::from_column_slice(last.as_slice()),
            duration,
            &|left, entries| {
                let gain = DMatrix::from_column_slice(size, size + 1, entries.as_slice());
                let closed = close(&pick(self.at(duration - left)), &gain);
                DVector::from_column_slice(
                    (gain.columns(0, size) * closed.rows(0, size) - closed.rows(size, size)).as_slice(),
                )
            },
        )
    }
}

/// A matrix on (X, Y, 1) as one on (X, 1), where Y = `gain` (X, 1).
fn close(matrix: &DMatrix<f64>, gain: &DMatrix<f64>) -> DMatrix<f64> {
    let size = gain.nrows();
    matrix.clone().remove_columns(size, size) + matrix.columns(size, size) * gain
}

impl Riccati {
    /// Whether `problem` has linear dynamics, quadratic costs, unbounded controls, and noise that depends on time alone.
    pub fn applies_to(problem: &Problem) -> bool {
        let graph = Graph::new();
        let at = problem.point(&graph, Given::Adjoints);
        let (rows, variables) = (rows(problem, &at), variables(&at));
        let reads_only_time = |formula: &Expr| formula.inputs().iter().all(|&input| input == 0);
        let costs = [at.equations.running_cost, at.equations.terminal_cost];
        problem.hint_count() == 0
            && !problem.reads_density()
            && at.equations.volatility.iter().all(reads_only_time)
            && !rows
                .iter()
                .chain(&costs)
                .any(|formula| formula.has_kink_in(&(1..usize::MAX)))
            && rows
                .iter()
                .flat_map(|row| row.gradient(&variables))
                .all(|slope| reads_only_time(&slope))
    }

    fn system(problem: &Problem) -> System {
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
        System {
            problem: problem.clone(),
            coefficients,
            outcomes,
        }
    }

    /// Refuses a linear-quadratic game in which a lone player's cost has no lower bound. It passes any other game.
    pub fn check_bounded(problem: &Problem) -> Result<()> {
        if Self::applies_to(problem) {
            Self::own_gain(&Self::system(problem)).map(drop)
        } else {
            Ok(())
        }
    }

    fn own_gain(system: &System) -> Result<Trajectory> {
        system.gain(|linear| linear.own).map_err(|left| {
            blow_up(
                &system.problem,
                "a player's",
                left,
                "the cost has no lower bound and there is no equilibrium; shorten `T`, or make the costs more convex",
            )
        })
    }

    /// Solves `problem`, or says that it is not linear-quadratic or that a Riccati equation blows up.
    pub fn solve(problem: &Problem) -> Result<Self> {
        if !Self::applies_to(problem) {
            return Err(Error::Unsupported(
                "the game is not linear-quadratic, so it has no reference solution".into(),
            ));
        }
        let (system, size, setup) = (Self::system(problem), problem.dimension(), problem.setup());
        let own = Self::own_gain(&system)?;
        let mean = system.gain(|linear| linear.mean).map_err(|left| {
            blow_up(
                problem,
                "the population's",
                left,
                "the equilibrium is not unique or does not exist; shorten `T`, or weaken the interaction",
            )
        })?;
        let mut reference = Self {
            system,
            gains: [own, mean],
            flow: None,
            cost: 0.0,
        };
        let mut start = DVector::zeros(size + size * size + 1);
        for (index, state) in setup.states.iter().enumerate() {
            (start[index], start[size + index * (size + 1)]) = (state.mean, state.variance);
        }
        let flow = Trajectory::integrate(start, setup.duration, &|time, flow| reference.flow_slope(time, flow));
        let flow = flow.map_err(|time| {
            Error::Diverged(format!(
                "the population's moments blow up at t = {time:.3}; shorten `T`, and check that the formulas are finite"
            ))
        })?;
        let last = flow.at(setup.duration);
        reference.cost = last[last.len() - 1] + reference.expected(setup.duration, &last)[1];
        reference.flow = Some(flow);
        Ok(reference)
    }

    fn gain(&self, which: usize, time: f64) -> DMatrix<f64> {
        let size = self.system.problem.dimension();
        DMatrix::from_column_slice(
            size,
            size + 1,
            self.gains[which]
                .at(self.system.problem.setup().duration - time)
                .as_slice(),
        )
    }

    fn flow_at(&self, time: f64) -> DVector<f64> {
        self.flow.as_ref().expect("`solve` sets the flow").at(time)
    }

    fn split(&self, flow: &DVector<f64>) -> (DVector<f64>, DMatrix<f64>) {
        let size = self.system.problem.dimension();
        (
            flow.rows(0, size).into(),
            DMatrix::from_column_slice(size, size, &flow.as_slice()[size..][..size * size]),
        )
    }

    fn flow_slope(&self, time: f64, flow: &DVector<f64>) -> DVector<f64> {
        let (size, linear, (mean, covariance)) =
            (self.system.problem.dimension(), self.system.at(time), self.split(flow));
        let expected = self.expected(time, flow);
        let drift = close(&linear.mean, &self.gain(1, time)).rows(0, size) * mean.push(1.0);
        let spreading = close(&linear.own, &self.gain(0, time)).view((0, 0), (size, size)) * covariance;
        let noise = DMatrix::from_diagonal(&DVector::from_iterator(
            size,
            expected[2..][..size].iter().map(|sigma| sigma * sigma),
        ));
        DVector::from_iterator(
            flow.len(),
            drift
                .iter()
                .chain(&(spreading.transpose() + spreading + noise))
                .copied()
                .chain([expected[0]]),
        )
    }

    fn adjoints_around(&self, time: f64, mean: &DVector<f64>, states: &[f64]) -> Vec<f64> {
        let (size, own) = (mean.len(), self.gain(0, time));
        let offset = self.gain(1, time) * mean.push(1.0) - own.columns(0, size) * mean;
        let mut adjoints =
            DMatrix::from_column_slice(states.len() / size, size, states) * own.columns(0, size).transpose();
        adjoints
            .column_iter_mut()
            .zip(&offset)
            .for_each(|(mut column, &offset)| column.add_scalar_mut(offset));
        adjoints.data.into()
    }

    fn statistics_around(&self, time: f64, mean: &DVector<f64>) -> Vec<f64> {
        let all = close(&self.system.at(time).mean, &self.gain(1, time)) * mean.push(1.0);
        all.as_slice()[3 * mean.len()..].to_vec()
    }

    /// The means of the outcomes. They are at most quadratic, so two points on each principal axis give them exactly.
    fn expected(&self, time: f64, flow: &DVector<f64>) -> Vec<f64> {
        let (mean, covariance) = self.split(flow);
        let size = mean.len();
        let Some(axes) = covariance.try_symmetric_eigen(f64::EPSILON, 1000) else {
            return vec![f64::NAN; 2 + size];
        };
        let offset = |point: usize, state: usize| {
            [1.0, -1.0][point % 2]
                * (size as f64 * axes.eigenvalues[point / 2].max(0.0)).sqrt()
                * axes.eigenvectors[(state, point / 2)]
        };
        let points = DMatrix::from_fn(2 * size, size, |point, state| mean[state] + offset(point, state));
        let (given, statistics) = (
            self.adjoints_around(time, &mean, points.as_slice()),
            self.statistics_around(time, &mean),
        );
        self.system.outcomes.means(&Batch {
            time,
            states: points.as_slice(),
            given: &given,
            statistics: &statistics,
            density: &[],
        })
    }

    /// A player's expected cost.
    pub fn cost(&self) -> f64 {
        self.cost
    }

    /// The population at `time`.
    pub fn moments(&self, time: f64) -> Moments {
        let flow = self.flow_at(time);
        let (mean, covariance) = self.split(&flow);
        let controls = self.expected(time, &flow).split_off(2 + mean.len());
        Moments::new(time, mean.data.into(), covariance.diagonal().data.into(), controls)
    }

    /// The same equilibrium in the form that every solver gives.
    pub fn solution(&self) -> Solution {
        Solution::new(&self.system.problem, Box::new(self.clone()), Run::direct())
    }
}

fn blow_up(problem: &Problem, whose: &str, left: f64, meaning: &str) -> Error {
    Error::Diverged(format!(
        "{whose} Riccati equation blows up at t = {:.3}, going back from T, so {meaning}",
        problem.setup().duration - left
    ))
}

impl Fields for Riccati {
    fn adjoints(&self, time: f64, states: &[f64]) -> Vec<f64> {
        self.adjoints_around(time, &self.split(&self.flow_at(time)).0, states)
    }

    fn statistics(&self, time: f64) -> Vec<f64> {
        self.statistics_around(time, &self.split(&self.flow_at(time)).0)
    }

    fn densities(&self, time: f64, states: &[f64]) -> Option<Vec<f64>> {
        let (mean, covariance) = self.split(&self.flow_at(time));
        let (size, factor) = (mean.len(), covariance.cholesky()?);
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
