//! `mfg simulate` and `mfg cfr`: games of finitely many players.

use mfg::internal::{cfr_summary, simulation_summary};
use mfg::{Cfr, Estimate, Simulation, Solution, StopReason, short};

use crate::failure::{Failure, INTERRUPTED, Result};
use crate::progress::Progress;
use crate::terminal::{print, print_columns};
use crate::{arguments, interrupts};

fn row(name: &str, estimate: Estimate) -> Vec<String> {
    let mut text = short(estimate.mean, 5);
    if estimate.error > 0.0 {
        text += &format!(" ± {}", short(estimate.error, 2));
    }
    vec![name.into(), text]
}

pub(super) fn simulate(arguments: &arguments::Simulate) -> Result<()> {
    let solution = Solution::open(&arguments.dir)?;
    let mut simulation = Simulation::new(arguments.players);
    simulation.trials = arguments.trials;
    simulation.seed = arguments.seed;
    let report = solution.simulate(&simulation)?;
    let value = solution.figure("value");
    if arguments.json {
        return print(&simulation_summary(&solution, &simulation, &report).to_string());
    }
    let gain = if report.gain_is_exact {
        "exact"
    } else {
        "estimate of a lower bound"
    };
    print(solution.title())?;
    print(&format!(
        "{} players, {} trials; ± is one standard error.",
        simulation.players, simulation.trials
    ))?;
    print_columns(&[
        row("mean reward", report.reward),
        vec!["mean field value".into(), short(value.unwrap_or(f64::NAN), 5)],
        row("distance from the mean field", report.distance),
        row(&format!("gain by deviating ({gain})"), report.deviation_gain),
    ])
}

pub(super) fn cfr(arguments: &arguments::Cfr) -> Result<()> {
    let model = arguments.model.open()?;
    let mut method = Cfr::new(arguments.players);
    method.iterations = arguments.iterations;
    method.seed = arguments.seed;
    interrupts::catch_briefly();
    let solution = mfg::cfr(&model, &method, &mut Progress::new())?;
    let iterations = solution.run.iterations;
    let seconds = solution.run.history.last().map_or(0.0, |record| record.seconds);
    if arguments.json {
        print(&cfr_summary(&method, &solution).to_string())?;
    } else {
        let gap = match solution.nash_gap {
            Some(gap) => format!("{} (exact)", short(gap, 3)),
            None => "unknown: too many drivers to list all outcomes".into(),
        };
        print(model.title())?;
        print(&format!(
            "{} drivers, {iterations} iterations of CFR, in {}.",
            method.players,
            mfg::duration(seconds)
        ))?;
        print_columns(&[row("mean time and tolls", solution.cost), vec!["Nash gap".into(), gap]])?;
    }
    if solution.run.stop == StopReason::Cancelled {
        return Err(Failure {
            code: INTERRUPTED,
            message: "interrupted".into(),
        });
    }
    Ok(())
}
