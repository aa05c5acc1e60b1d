//! The loss in tensors, which have an entry for each point of a slice.

use mfg_core::continuous::Batch;
use mfg_formula::{Expr, Graph};
use mfg_nn::Derivatives;
use mfg_nn::candle_core::{Device, Result, Tensor};
use mfg_nn::internal::{Formulas, Networks, Operand, Stencil, from_candle, to_numbers};

use crate::galerkin::ansatz::{Ansatz, SERIES};
use crate::galerkin::modules::read_module;
use crate::galerkin::residuals::Equations;
use crate::galerkin::series::chebyshev;
use crate::galerkin::slice::{Place, Slice};
use crate::galerkin::symbols::Symbols;
use crate::galerkin::terms::Terms;
use crate::galerkin::unknown::{PerUnknown, Unknown};

pub(super) struct Loss<'a> {
    ansatz: &'a Ansatz,
    equations: &'a Equations,
    /// The number of interior slices.
    times: f64,
    stencils: PerUnknown<Stencil>,
    /// The [`Terms`] of both PDEs.
    interior: Formulas,
    /// Those of u, and then of the terminal cost.
    ends: Formulas,
    /// ln(m / the frame's Gaussian), and then the integrands.
    population: Formulas,
    for_hints: Formulas,
}

/// What the formulas read on one slice.
struct Points {
    inputs: Vec<Operand>,
    /// The population means, as one column. None if the game has none.
    means: Option<Tensor>,
    /// Each point's share of the frame's Gaussian.
    shares: Tensor,
}

impl Points {
    fn evaluate(&self, formulas: &Formulas) -> Result<Vec<Tensor>> {
        formulas.evaluate(&self.inputs, &self.shares)
    }
}

impl<'a> Loss<'a> {
    /// The term of one `slice` in the loss.
    pub(super) fn of(&self, slice: &Slice, networks: &Networks) -> Result<Tensor> {
        let Ansatz { problem, frame, .. } = self.ansatz;
        let points = self.points(slice, networks)?;
        let row = |numbers: &[f64]| networks.constant(numbers, &[numbers.len()]);
        // These count a residual where players are, and in units of the game's own scales.
        let value_weights = (row(&slice.value_weights)? / frame.value_scale)?;
        let density_weights = row(&slice.density_weights)?;
        let mean_square = |residual: Tensor, weights: &Tensor| (residual * weights)?.sqr()?.mean_all();
        let population = points.evaluate(&self.population)?;
        let (log_ratio, integrands) = (&population[0], &population[1..]);

        let loss = match slice.place {
            Place::Interior => {
                let terms = points.evaluate(&self.interior)?;
                let [u_t, hamiltonian, diffusion, log_m_t, divergence, transport] = std::array::from_fn(|i| &terms[i]);
                let hjb = (u_t + hamiltonian + diffusion)?;
                let fokker_planck = (log_m_t + divergence + transport)?;
                let squares = (mean_square(hjb, &value_weights)? + mean_square(fokker_planck, &density_weights)?)?;
                (squares * (problem.setup().duration.powi(2) / self.times))?
            }
            // At time 0 the frame's Gaussian is the initial density m₀, so this is ln m − ln m₀.
            Place::Start => mean_square(log_ratio.clone(), &density_weights)?,
            Place::End => {
                let terms = points.evaluate(&self.ends)?;
                let (u, g) = terms.split_at(terms.len() / 2);
                let squares = u.iter().zip(g).map(|(u, g)| mean_square((u - g)?, &value_weights));
                Tensor::stack(&squares.collect::<Result<Vec<_>>>()?, 0)?.sum_all()?
            }
        };

        // Each population mean must be its integral: ∫ (integrand − mean) m = 0.
        let Some(means) = &points.means else { return Ok(loss) };
        let masses = (log_ratio.exp()? * &points.shares)?;
        let gaps = Tensor::stack(integrands, 0)?.broadcast_sub(means)?;
        let integrals = (gaps.broadcast_mul(&masses)?.sum(1)? / row(&frame.statistic_scales)?)?;
        loss + integrals.sqr()?.sum_all()? / self.times
    }

    pub(super) fn new(
        ansatz: &'a Ansatz,
        equations: &'a Equations,
        times: usize,
        device: &Device,
    ) -> mfg_core::Result<Self> {
        let graph = Graph::new();
        let at = Symbols::new(ansatz, &graph);
        let terms = Terms::new(ansatz, &at);
        let compile = |outputs: [&[Expr]; 2]| Formulas::new(&at.compile(&outputs.concat()));
        let stencil = |unknown: Unknown| {
            let derivatives = Derivatives::second_in(&equations.channels[unknown].seconds);
            Stencil::new(ansatz.network.inputs(), &derivatives, device).map_err(from_candle)
        };
        Ok(Self {
            ansatz,
            equations,
            times: times as f64,
            stencils: PerUnknown {
                value: stencil(Unknown::Value)?,
                density: stencil(Unknown::Density)?,
            },
            interior: compile([&terms.hjb, &terms.fokker_planck])?,
            ends: compile([&terms.last_value, &terms.terminal_cost])?,
            population: compile([&[at.correction], &terms.integrands])?,
            for_hints: Formulas::new(&equations.for_hints)?,
        })
    }

    /// Reads the networks and the means' series on `slice`.
    fn points(&self, slice: &Slice, networks: &Networks) -> Result<Points> {
        let ansatz = self.ansatz;
        let count = slice.shares.len();
        let rows = |numbers: &[f64]| Operand::rows(&networks.constant(numbers, &[numbers.len() / count, count])?);
        let mut inputs = vec![Operand::Number(slice.time)];
        inputs.extend(rows(&slice.states)?);
        // Only an ansatz with the terminal cost built in reads the means at the last time.
        inputs.resize(ansatz.inputs().free, Operand::Number(0.0));
        for unknown in Unknown::BOTH {
            let stencil = &self.stencils[unknown];
            let channels = read_module(ansatz, networks, unknown, stencil, slice.time, &slice.states)?;
            for (&input, channel) in self.equations.channels[unknown]
                .inputs
                .iter()
                .zip(Operand::rows(&channels)?)
            {
                inputs[input] = channel;
            }
        }
        let means = self.means(slice.time, networks)?;
        if let Some(means) = &means {
            let by_point = Operand::rows(&means.broadcast_as((means.dim(0)?, count))?.contiguous()?)?;
            inputs[ansatz.inputs().statistics.start..][..by_point.len()].clone_from_slice(&by_point);
        }
        let mut points = Points {
            inputs,
            means,
            shares: networks.constant(&slice.shares, &[count])?,
        };
        if ansatz.problem.hint_count() > 0 {
            let hints = self.hints(slice, &points)?;
            points.inputs.extend(rows(&hints)?);
        }
        Ok(points)
    }

    /// The pilot's means at `time`, plus the learnt series.
    fn means(&self, time: f64, networks: &Networks) -> Result<Option<Tensor>> {
        let Ansatz { frame, shape, .. } = self.ansatz;
        if frame.statistics.is_empty() {
            return Ok(None);
        }
        let clock = self.ansatz.clock(time);
        let column = |numbers: &[f64]| networks.constant(numbers, &[numbers.len(), 1]);
        let guesses: Vec<f64> = frame.statistics.iter().map(|series| series.at(clock)).collect();
        let changes = networks
            .table(SERIES)?
            .matmul(&column(&chebyshev(1.0, clock, shape.modes))?)?;
        (column(&guesses)? + changes * column(&frame.statistic_scales)?).map(Some)
    }

    /// Where the optimal control has no closed form, what its formula starts from. They need no gradient.
    fn hints(&self, slice: &Slice, points: &Points) -> Result<Vec<f64>> {
        let found: Vec<f64> = to_numbers(&Tensor::stack(&points.evaluate(&self.for_hints)?, 0)?)?;
        let (adjoints, density) = found.split_at(slice.states.len());
        let statistics: Vec<f64> = points.means.as_ref().map(to_numbers).transpose()?.unwrap_or_default();
        Ok(self.ansatz.problem.hints(&Batch {
            time: slice.time,
            states: &slice.states,
            given: adjoints,
            statistics: &statistics,
            density,
        }))
    }
}
