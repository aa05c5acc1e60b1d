//! The fixed point between the population that players expect and the one that their best response makes.

use std::rc::Rc;

use mfg_core::continuous::Fields;
use mfg_core::{Error, Iteration, Observer, Pacing, Result, Run, StopRule, drive};

use super::anderson::Anderson;
use super::mesh::{Coupling, Mesh};
use super::tables::Tables;
use super::unknowns::{Change, Steepness, Unknowns};
use super::{backward, forward};
use crate::pilot::{Pilot, Sketch};

/// A step that makes the residual this many times the best one's has overshot.
const OVERSHOOT: f64 = 10.0;

const MOST_ITERATIONS: usize = 300;

/// The iterations that may pass without progress. A steep cost needs more.
const PATIENCE: usize = 20;
const STEEP_PATIENCE: usize = 40;

/// Where the fixed point starts.
#[derive(Clone, Copy)]
pub(super) enum Guess<'a> {
    Pilot(&'a Pilot),
    Tables(&'a Tables),
}

/// The Gaussian density of `sketch` at each node, no narrower than a cell.
fn gaussian(mesh: &Mesh, sketch: &Sketch) -> Vec<f64> {
    let mut density = vec![1.0; mesh.lattice.size()];
    let columns = mesh.nodes().chunks_exact(density.len());
    for (([mean, deviation], axis), column) in sketch.states.iter().zip(&mesh.lattice.0).zip(columns) {
        let width = deviation.max(axis.gap);
        let height = |x: f64| (-((x - mean) / width).powi(2) / 2.0).exp() / (width * std::f64::consts::TAU.sqrt());
        for (density, &x) in density.iter_mut().zip(column) {
            *density *= height(x);
        }
    }
    density
}

impl Guess<'_> {
    fn coupling(&self, mesh: &Mesh, observer: &dyn Observer) -> Result<Coupling> {
        let steepness = Steepness::of(mesh.problem);
        let nodes = mesh.nodes();
        let size = mesh.lattice.size();
        let duration = mesh.problem.setup().duration;
        let statistics = |&time: &f64| match self {
            Self::Tables(tables) => tables.statistics(time),
            Self::Pilot(pilot) => pilot.at(time / duration).statistics.clone(),
        };
        let density = |&time: &f64| match self {
            Self::Tables(tables) if steepness.on_the_way => tables.smooth_densities(time, nodes),
            Self::Tables(tables) => tables.densities(time, nodes).unwrap_or_default(),
            // A logarithm would turn a misplaced crowd into a steep hill. An even one gives no push.
            Self::Pilot(_) if steepness.on_the_way => vec![1.0 / (mesh.cell_volume() * size as f64); size],
            Self::Pilot(pilot) => gaussian(mesh, pilot.at(time / duration)),
        };
        let ending = match self {
            _ if !steepness.at_the_end => Vec::new(),
            Self::Tables(tables) => tables.values(duration, nodes).unwrap_or_default(),
            Self::Pilot(_) => vec![0.0; size],
        };
        let densities = mesh
            .times
            .iter()
            .map(|time| observer.go_on().map(|()| density(time)))
            .collect::<Result<_>>()?;
        Ok(Coupling {
            statistics: mesh.times.iter().map(statistics).collect(),
            densities,
            ending,
        })
    }

    /// The tables so far; from a pilot, those of players who believe it and steer by the terminal cost alone.
    pub(super) fn unsolved(&self, mesh: &Mesh) -> Result<Tables> {
        if let Self::Tables(tables) = self {
            return Ok((*tables).clone());
        }
        let coupling = self.coupling(mesh, &())?;
        let values = vec![mesh.ending(&coupling); mesh.slices + 1];
        let Coupling {
            statistics, densities, ..
        } = coupling;
        Ok(Tables {
            times: mesh.times.clone(),
            lattice: mesh.lattice.clone(),
            values,
            densities,
            statistics,
        })
    }
}

pub(super) fn iterate(mesh: &Mesh, guess: Guess, stop: StopRule, observer: &mut dyn Observer) -> Result<(Tables, Run)> {
    let mut unknowns = Unknowns::new(mesh);
    let coupling = unknowns.unpack(&unknowns.pack(&guess.coupling(mesh, observer)?));
    let reply = Reply::to(mesh, &coupling, observer)?;
    unknowns.scales.clone_from(&reply.sizes);
    let first = Rc::new(Visit::new(&unknowns, unknowns.pack(&coupling), &coupling, reply));
    let anderson = Anderson::new();
    let mut pacing = Pacing::up_to(MOST_ITERATIONS);
    pacing.patience = if unknowns.steepness.is_anywhere() {
        STEEP_PATIENCE
    } else {
        PATIENCE
    };
    pacing.thinning = 0.0;
    let mut fixed_point = FixedPoint {
        mesh,
        unknowns,
        anderson,
        current: first.clone(),
        kept: first,
    };
    let run = drive(&mut fixed_point, pacing, stop, observer)?;
    Ok((fixed_point.current.tables.clone(), run))
}

/// The best response to a coupling, and the population that it makes.
struct Reply {
    tables: Tables,
    made: Coupling,
    /// For each statistic, the largest root mean square of its formula over time.
    sizes: Vec<f64>,
}

impl Reply {
    fn to(mesh: &Mesh, coupling: &Coupling, observer: &dyn Observer) -> Result<Self> {
        let values = backward::sweep(mesh, coupling, observer)?;
        let at_slice = |formulas, slice: usize| {
            mesh.evaluate(
                formulas,
                slice as f64,
                &backward::gradient(mesh, &values[slice]),
                coupling,
            )
        };
        let densities = forward::sweep(mesh, |slice| at_slice(&mesh.motion, slice), observer)?;
        let mut sizes = vec![1e-12_f64; mesh.problem.statistics()];
        let mut statistics = vec![Vec::new(); mesh.slices + 1];
        for (slice, density) in densities.iter().enumerate().filter(|_| mesh.problem.statistics() > 0) {
            observer.go_on()?;
            let integrands = at_slice(&mesh.integrands, slice);
            for (column, size) in integrands.chunks_exact(density.len()).zip(&mut sizes) {
                let moment = |power: i32| {
                    let terms = column
                        .iter()
                        .zip(density)
                        .map(|(entry, density)| entry.powi(power) * density);
                    terms.sum::<f64>() * mesh.cell_volume()
                };
                statistics[slice].push(moment(1));
                *size = size.max(moment(2).sqrt());
            }
        }
        let tables = Tables {
            times: mesh.times.clone(),
            lattice: mesh.lattice.clone(),
            values,
            densities: densities.clone(),
            statistics: coupling.statistics.clone(),
        };
        Ok(Self {
            tables,
            made: Coupling {
                statistics,
                densities,
                ending: Vec::new(),
            },
            sizes,
        })
    }
}

/// An iterate, and what a pair of sweeps makes of it.
struct Visit {
    iterate: Vec<f64>,
    change: Change,
    tables: Tables,
}

impl Visit {
    fn new(unknowns: &Unknowns, iterate: Vec<f64>, expected: &Coupling, reply: Reply) -> Self {
        Self {
            change: unknowns.change(&iterate, expected, reply.made),
            iterate,
            tables: reply.tables,
        }
    }
}

struct FixedPoint<'a> {
    mesh: &'a Mesh<'a>,
    unknowns: Unknowns<'a>,
    anderson: Anderson,
    current: Rc<Visit>,
    kept: Rc<Visit>,
}

impl Iteration for FixedPoint<'_> {
    fn step(&mut self) -> Result<()> {
        self.step_observed(&())
    }

    fn step_observed(&mut self, observer: &dyn Observer) -> Result<()> {
        let next = self.anderson.next(
            &self.current.iterate,
            &self.current.change.step,
            &self.current.change.weights,
        );
        let expected = self.unknowns.unpack(&next);
        let visit =
            Reply::to(self.mesh, &expected, observer).map(|reply| Visit::new(&self.unknowns, next, &expected, reply));
        self.current = match visit {
            Ok(visit) if visit.change.size <= OVERSHOOT * self.kept.change.size => Rc::new(visit),
            Ok(_) | Err(Error::Diverged(_)) => {
                self.anderson.restart();
                self.kept.clone()
            }
            Err(error) => return Err(error),
        };
        Ok(())
    }

    fn measure(&mut self) -> Result<f64> {
        Ok(self.current.change.size)
    }

    fn keep(&mut self) {
        self.kept = self.current.clone();
    }

    fn restore(&mut self) {
        self.current = self.kept.clone();
    }

    /// Well below the grid's own error.
    fn target(&self) -> f64 {
        if self.mesh.problem.dimension() == 1 && !self.unknowns.steepness.is_anywhere() {
            1e-7
        } else {
            2e-5
        }
    }
}
