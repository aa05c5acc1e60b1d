//! The fixed point on the population's statistics, and on its density if the game reads that.
//! The density enters by its square root, so that any mix of iterates gives a positive one.

use mfg_core::continuous::Fields;
use mfg_core::simd::dot;
use mfg_core::{Error, Iteration, Observer, Pacing, Result, Run, StopRule, drive};
use mfg_sde::internal::Pilot;

use super::anderson::Anderson;
use super::mesh::{Coupling, Mesh};
use super::{Tables, backward, forward};

/// Keeps a logarithm finite in an empty cell, as a mass.
const EMPTY: f64 = 1e-18;

pub(super) enum Guess<'a> {
    Pilot(&'a Pilot),
    Tables(&'a Tables),
}

impl Guess<'_> {
    fn coupling(&self, mesh: &Mesh) -> Coupling {
        let (nodes, size) = (mesh.nodes(), mesh.lattice.size());
        let at_slice = |slice: usize| match self {
            Self::Tables(tables) => (
                tables.statistics(slice as f64 * mesh.interval()),
                tables.densities(slice as f64 * mesh.interval(), nodes).unwrap_or_default(),
            ),
            Self::Pilot(pilot) => {
                let (sketch, mut density) = (pilot.at(slice as f64 / mesh.slices as f64), vec![1.0; size]);
                for (([mean, deviation], axis), column) in
                    sketch.states.iter().zip(&mesh.lattice.0).zip(nodes.chunks_exact(size))
                {
                    let width = deviation.max(axis.gap);
                    density.iter_mut().zip(column).for_each(|(density, x)| {
                        *density *= (-((x - mean) / width).powi(2) / 2.0).exp() / (width * std::f64::consts::TAU.sqrt())
                    });
                }
                (sketch.statistics.clone(), density)
            }
        };
        let (statistics, densities) = (0..=mesh.slices).map(at_slice).unzip();
        Coupling { statistics, densities }
    }
}

pub(super) fn iterate(mesh: &Mesh, guess: Guess, stop: StopRule, observer: &mut dyn Observer) -> Result<(Tables, Run)> {
    let coupling = guess.coupling(mesh);
    let mut fixed_point = FixedPoint {
        mesh,
        scales: vec![0.0; mesh.problem.statistics()],
        anderson: Anderson::new(),
        current: Visit::default(),
        kept: Visit::default(),
    };
    fixed_point.find_scales(&coupling)?;
    fixed_point.current = fixed_point.visit(fixed_point.pack(&coupling))?;
    let mut pacing = Pacing::up_to(300);
    (pacing.patience, pacing.thinning) = (20, 0.0);
    let run = drive(&mut fixed_point, pacing, stop, observer)?;
    Ok((fixed_point.sweep(&fixed_point.unpack(&fixed_point.current.iterate))?.0, run))
}

/// An iterate, what a pair of sweeps changes in it, and that change's size.
#[derive(Clone, Default)]
struct Visit {
    iterate: Vec<f64>,
    residual: Vec<f64>,
    size: f64,
}

struct FixedPoint<'a> {
    mesh: &'a Mesh<'a>,
    /// Each statistic's size.
    scales: Vec<f64>,
    anderson: Anderson,
    current: Visit,
    kept: Visit,
}

impl FixedPoint<'_> {
    /// The tables of the best response to `coupling`, and by slice the mean and root mean square of each statistic's formula under them.
    fn sweep(&self, coupling: &Coupling) -> Result<(Tables, Vec<Vec<[f64; 2]>>)> {
        let mesh = self.mesh;
        let values = backward::sweep(mesh, coupling)?;
        let at_slice = |formulas, slice: usize| {
            mesh.evaluate(formulas, slice as f64, &backward::gradient(mesh, &values[slice]), coupling)
        };
        let densities = forward::sweep(mesh, |slice| at_slice(&mesh.motion, slice))?;
        let moments = |(slice, density): (usize, &Vec<f64>)| {
            let moment = |column: &[f64], power: i32| {
                column.iter().zip(density).map(|(entry, density)| entry.powi(power) * density).sum::<f64>()
                    * mesh.cell_volume()
            };
            at_slice(&mesh.integrands, slice)
                .chunks_exact(density.len())
                .map(|column| [moment(column, 1), moment(column, 2).sqrt()])
                .collect()
        };
        let moments = densities.iter().enumerate().map(moments).collect();
        Ok((
            Tables {
                duration: mesh.problem.setup().duration,
                lattice: mesh.lattice.clone(),
                values,
                densities,
                statistics: coupling.statistics.clone(),
            },
            moments,
        ))
    }

    fn find_scales(&mut self, guess: &Coupling) -> Result<()> {
        self.scales.fill(1.0);
        if !self.scales.is_empty() {
            let moments = self.sweep(&self.unpack(&self.pack(guess)))?.1;
            self.scales
                .iter_mut()
                .enumerate()
                .for_each(|(index, scale)| *scale = moments.iter().map(|slice| slice[index][1]).fold(1e-12, f64::max));
        }
        Ok(())
    }

    fn pack(&self, coupling: &Coupling) -> Vec<f64> {
        let (mut packed, volume) = (Vec::new(), self.mesh.cell_volume());
        for (statistics, density) in coupling.statistics.iter().zip(&coupling.densities) {
            packed.extend(statistics.iter().zip(&self.scales).map(|(statistic, scale)| statistic / scale));
            packed.extend(
                density.iter().filter(|_| self.mesh.problem.reads_density()).map(|density| (density * volume).sqrt()),
            );
        }
        packed
    }

    fn unpack(&self, packed: &[f64]) -> Coupling {
        let (width, volume) = (packed.len() / (self.mesh.slices + 1), self.mesh.cell_volume());
        let at_slice = |slice: usize| {
            let (statistics, roots) = packed[slice * width..][..width].split_at(self.scales.len());
            (
                statistics.iter().zip(&self.scales).map(|(statistic, scale)| statistic * scale).collect(),
                roots.iter().map(|root| (root * root + EMPTY) / volume).collect(),
            )
        };
        let (statistics, densities) = (0..=self.mesh.slices).map(at_slice).unzip();
        Coupling { statistics, densities }
    }

    fn visit(&self, iterate: Vec<f64>) -> Result<Visit> {
        let (tables, moments) = self.sweep(&self.unpack(&iterate))?;
        let statistics = moments.into_iter().map(|slice| slice.into_iter().map(|[mean, _]| mean).collect()).collect();
        let residual: Vec<f64> = self
            .pack(&Coupling { statistics, densities: tables.densities })
            .into_iter()
            .zip(&iterate)
            .map(|(new, old)| new - old)
            .collect();
        Ok(Visit { size: (dot(&residual, &residual) / (self.mesh.slices + 1) as f64).sqrt(), iterate, residual })
    }
}

impl Iteration for FixedPoint<'_> {
    fn step(&mut self) -> Result<()> {
        let next = self.anderson.next(&self.current.iterate, &self.current.residual);
        self.current = match self.visit(next) {
            Ok(visit) if visit.size <= 10.0 * self.kept.size => visit,
            // The step overshot: go back to the best iterate.
            Ok(_) | Err(Error::Diverged(_)) => {
                self.anderson.restart();
                self.kept.clone()
            }
            Err(error) => return Err(error),
        };
        Ok(())
    }

    fn measure(&mut self) -> Result<f64> {
        Ok(self.current.size)
    }

    fn keep(&mut self) {
        self.kept.clone_from(&self.current);
    }

    fn restore(&mut self) {
        self.current.clone_from(&self.kept);
    }

    /// Well below the grid's own error.
    fn target(&self) -> f64 {
        if self.mesh.problem.dimension() == 1 { 1e-7 } else { 2e-5 }
    }
}
