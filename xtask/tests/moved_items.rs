//! The items that `cargo xtask semver` excuses, because they moved to another crate.
//!
//! Each field, method and trait that they had in the last release is used here at its old path, with its old type.
//! The check is that this file compiles.

use std::fmt::Debug;
use std::panic::{RefUnwindSafe, UnwindSafe};

use mfg_core::continuous::{Feedback, Moments, Problem, Solution};
use mfg_core::jump::JumpGame;
use mfg_core::{Observer, Result, Run, StopRule};
use mfg_nn::Arrays;
use mfg_pde::FiniteDifference;
use mfg_sde::jump::{self, ForwardBackward, JumpCertificate, JumpSolution, Moment, Plan};
use mfg_sde::{Certificate, ParticleSystem, Particles, Scheme};
use serde::Serialize;
use serde::de::DeserializeOwned;

fn is_data<T: Debug + Clone + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static>() {}
fn is_comparable<T: PartialEq>() {}
fn is_setting<T: Default + Serialize + DeserializeOwned>() {}
fn is_copy<T: Copy>() {}

#[test]
fn arrays() {
    fn _get<'a>(arrays: &'a Arrays, name: &str, length: Option<usize>) -> Result<&'a [f64]> {
        arrays.get(name, length)
    }
    fn _counts(arrays: &Arrays, name: &str, length: Option<usize>, most: usize) -> Result<Vec<usize>> {
        arrays.counts(name, length, most)
    }
    fn _insert(arrays: &mut Arrays, name: &str, values: impl IntoIterator<Item = impl Into<f64>>) {
        arrays.insert(name, values)
    }
    is_data::<Arrays>();
    is_comparable::<Arrays>();
    let _: fn() -> Arrays = Default::default;
    let _: fn(&Arrays, &str) -> bool = Arrays::contains;
    let _: fn(&Arrays) -> Result<Vec<u8>> = Arrays::to_bytes;
    let _: fn(&[u8]) -> Result<Arrays> = Arrays::from_bytes;
}

#[test]
fn finite_difference() {
    fn _fields(method: FiniteDifference) {
        let _: Option<usize> = method.cells;
        let _: Option<usize> = method.slices;
    }
    is_data::<FiniteDifference>();
    is_comparable::<FiniteDifference>();
    is_setting::<FiniteDifference>();
    let _: fn(&Problem) -> Result<()> = FiniteDifference::supports;
    let _: fn(&FiniteDifference, &Problem) -> f64 = FiniteDifference::bytes;
    let _: fn(&FiniteDifference, &Problem, StopRule, &mut dyn Observer) -> Result<Solution> = FiniteDifference::solve;
}

#[test]
fn scheme() {
    fn is_eq<T: Eq>() {}
    is_data::<Scheme>();
    is_eq::<Scheme>();
    is_copy::<Scheme>();
    is_setting::<Scheme>();
    assert_eq!([Scheme::Euler as isize, Scheme::Heun as isize], [0, 1]);
}

#[test]
fn particle_system() {
    fn _fields(system: ParticleSystem) {
        let _: usize = system.particles;
        let _: usize = system.steps;
        let _: Scheme = system.scheme;
        let _: u64 = system.seed;
    }
    is_data::<ParticleSystem>();
    is_comparable::<ParticleSystem>();
    is_copy::<ParticleSystem>();
    let _: fn(usize, usize) -> ParticleSystem = ParticleSystem::new;
    let _: fn(&ParticleSystem, &Problem, &dyn Feedback) -> Result<Particles> = ParticleSystem::simulate;
}

#[test]
fn particles() {
    fn _fields(particles: Particles) {
        let _: f64 = particles.cost;
        let _: Vec<Moments> = particles.moments;
        let _: Vec<Vec<Vec<f64>>> = particles.paths;
    }
    is_data::<Particles>();
    is_comparable::<Particles>();
}

#[test]
fn certificate() {
    fn _fields(certificate: Certificate) {
        let _: f64 = certificate.cost;
        let _: f64 = certificate.exploitability;
        let _: f64 = certificate.exploitability_error;
        let _: f64 = certificate.cost_scale;
        let _: Vec<Moments> = certificate.moments;
        let _: Vec<Vec<Vec<f64>>> = certificate.paths;
    }
    is_data::<Certificate>();
    is_comparable::<Certificate>();
    let _: fn(&Certificate) -> bool = Certificate::is_poor;
    let _: fn(&Problem, &dyn Feedback, u64) -> Result<Certificate> = mfg_sde::certify;
}

#[test]
fn forward_backward() {
    fn _fields(method: ForwardBackward) {
        let _: usize = method.steps;
    }
    is_data::<ForwardBackward>();
    is_comparable::<ForwardBackward>();
    is_setting::<ForwardBackward>();
    let _: fn(&ForwardBackward, &dyn JumpGame, StopRule, &mut dyn Observer) -> Result<JumpSolution> =
        ForwardBackward::solve;
}

#[test]
fn jump_solution() {
    fn _fields(solution: JumpSolution) {
        let _: Plan = solution.plan;
        let _: Run = solution.run;
    }
    is_data::<JumpSolution>();
}

#[test]
fn plan() {
    fn _tabulate(game: &dyn JumpGame, steps: usize, controls: impl Fn(f64) -> Vec<f64>) -> Result<Plan> {
        Plan::tabulate(game, steps, controls)
    }
    is_data::<Plan>();
    is_comparable::<Plan>();
    let _: fn(&Plan, f64) -> Vec<f64> = Plan::at;
    let _: fn(&Plan) -> Arrays = Plan::arrays;
    let _: fn(&dyn JumpGame, &Arrays) -> Result<Plan> = Plan::load;
}

#[test]
fn moment() {
    fn _fields(moment: Moment) {
        let _: f64 = moment.time;
        let _: Vec<f64> = moment.masses;
        let _: Vec<f64> = moment.controls;
        let _: Vec<f64> = moment.values;
    }
    is_data::<Moment>();
    is_comparable::<Moment>();
}

#[test]
fn jump_certificate() {
    fn _fields(certificate: JumpCertificate) {
        let _: f64 = certificate.cost;
        let _: f64 = certificate.exploitability;
        let _: f64 = certificate.exploitability_error;
        let _: Vec<Moment> = certificate.moments;
    }
    is_data::<JumpCertificate>();
    is_comparable::<JumpCertificate>();
    let _: fn(&dyn JumpGame, &Plan) -> Result<JumpCertificate> = jump::certify;
}
