//! Finds the domain, by solving on a coarse grid and widening it while there is a reason to.

use mfg_core::continuous::Problem;
use mfg_core::{Error, Observer, Result, StopRule};
use mfg_formula::analysis::Interval;

use super::fixed_point::{Guess, iterate};
use super::mesh::Mesh;
use super::tables::Tables;
use super::unknowns::Steepness;
use super::{domain, lookout, prospects};
use crate::pilot::Pilot;

/// How often the domain may grow because mass reaches its edge.
const MOST_WIDENINGS: usize = 8;

/// How often the lookout is asked for a better place beyond it.
const MOST_JOURNEYS: usize = 3;

/// Under a logarithm a fixed point takes many sweeps. This much change is enough for placing the domain.
const ROUGHLY: f64 = 1e-3;

pub(super) struct Survey {
    pub(super) domain: Vec<Interval>,
    /// The coarse solution on it.
    pub(super) tables: Tables,
}

pub(super) fn survey(
    problem: &Problem,
    pilot: &Pilot,
    cells: usize,
    slices: usize,
    observer: &dyn Observer,
) -> Result<Survey> {
    let mut stop = StopRule::default();
    stop.tolerance = Steepness::of(problem).is_anywhere().then_some(ROUGHLY);
    let solve = |domain: &[Interval], guess: Guess| {
        let mesh = Mesh::on(problem, domain, &vec![cells; domain.len()], slices);
        match iterate(&mesh, guess, stop, &mut Unrecorded(observer)) {
            Err(Error::Cancelled) => guess.unsolved(&mesh),
            solved => solved.map(|(tables, _)| tables),
        }
    };
    let mut domain = domain::first(problem, pilot);
    let mut tables = solve(&domain, Guess::Pilot(pilot))?;
    let mut surveyor = Surveyor {
        problem,
        pilot,
        observer,
        widenings: 0,
        journeys: 0,
        has_prospected: false,
    };
    while !observer.is_cancelled() {
        let Some(wider) = surveyor.propose(&domain, &tables) else {
            break;
        };
        // A wider grid may reach where the formulas are undefined. The narrower one then stands.
        let Ok(solved) = solve(&wider.domain, Guess::Tables(&tables)) else {
            break;
        };
        if wider.is_a_guess && domain::holds(&domain, &solved) {
            break;
        }
        domain = wider.domain;
        tables = solved;
    }
    Ok(Survey { domain, tables })
}

struct Proposal {
    domain: Vec<Interval>,
    /// A wider grid is a coarser one, so one that is only a guess must draw players to be kept.
    is_a_guess: bool,
}

/// Proposes wider domains, for each reason only so often.
struct Surveyor<'a> {
    problem: &'a Problem,
    pilot: &'a Pilot,
    observer: &'a dyn Observer,
    widenings: usize,
    journeys: usize,
    has_prospected: bool,
}

impl Surveyor<'_> {
    fn propose(&mut self, domain: &[Interval], tables: &Tables) -> Option<Proposal> {
        if self.widenings < MOST_WIDENINGS
            && let Some(wider) = domain::widened(self.problem, domain, tables)
        {
            self.widenings += 1;
            return Some(Proposal {
                domain: wider,
                is_a_guess: false,
            });
        }
        if self.journeys < MOST_JOURNEYS {
            self.journeys += 1;
            if let Ok(Some(places)) = lookout::journeys(self.problem, tables, domain, self.observer) {
                return Some(Proposal {
                    domain: domain::reaching(self.problem, self.pilot, domain, &places),
                    // The lookout cannot foresee the density, so it is often wrong about it.
                    is_a_guess: self.problem.reads_density(),
                });
            }
        }
        if self.has_prospected {
            return None;
        }
        self.has_prospected = true;
        let places = prospects::lowest_ground(self.problem, tables, domain)?;
        Some(Proposal {
            domain: domain::reaching(self.problem, self.pilot, domain, &places),
            is_a_guess: true,
        })
    }
}

/// Passes on only the wish to stop.
struct Unrecorded<'a>(&'a dyn Observer);

impl Observer for Unrecorded<'_> {
    fn is_cancelled(&self) -> bool {
        self.0.is_cancelled()
    }
}
